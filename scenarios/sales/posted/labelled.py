"""Ticket types that an export names, such as Adult, Child and Flex.

Each type is compared with those already known to pay the posted price, on the same train, journey and day:

- One that is sold *instead* of them, on other days, is another rung of the same ladder. It pays the posted price.
- One that is sold *beside* them at a steady ratio pays that multiple.
- Any other has a fare of its own.
"""

import numpy as np

from railyield.scenarios.files.cells import Cells
from railyield.scenarios.files.spare import is_ignored
from railyield.scenarios.files.tables import BLANKS, NO, YES, Column, Table, cell_text
from railyield.scenarios.sales.grouping import commonest, count_of, nearest_in_group, numbered, one_of_each
from railyield.scenarios.sales.posted.rounding import slack_of
from railyield.scenarios.sales.posted.sightings import Sales
from railyield.scenarios.sales.posted.words import FLEXIBLE, REDUCED
from railyield.sim.arrays import Bools, Floats, Ints, Records, ratio, sum_by

MOST_LABELS = 60  # in one column of types
TELLING = 0.1  # by so much more often must two tickets differ in price when their labels differ
FEWEST_PAIRS = 5  # of tickets on one train and day, to judge by
STEADY = 0.7  # of a type's tickets are at its usual ratio, if it has one
BESIDE = 0.5  # of the meetings that chance would give, from which two types are on sale together
FIXED = (
    0.25  # a fare is fixed if it changes during a sale at most this often, next to the type that changes most
)
UNNAMED = "No label"


def read_labels(table: Table, sales: Sales, is_paid: Bools, by_class: bool) -> Cells[str]:
    """Each row's type, from every column whose labels go with the price. `sales` are the rows that are `is_paid`."""
    fields = [field for field in ("class", "type in cabin") if field in table and not by_class]
    parts = []
    for column in [*map(table.column, fields), *table.spare]:
        if not 1 < len(column.cells.values) <= MOST_LABELS or is_ignored(column.header, table.files):
            continue
        labels = _labels(column)
        if _goes_with_price(labels, labels.codes[is_paid], sales):
            parts.append(labels)
            if column in table.spare:
                table.use(column, f"ticket type {len(parts)}")
    if not parts:
        return Cells.all("", len(table))
    kind = numbered(*(part.codes for part in parts))
    names = [", ".join(filter(None, (part[row] for part in parts))) for row in one_of_each(kind).tolist()]
    return Cells([name or UNNAMED for name in names], kind.astype(np.int32)).sorted()


def _labels(column: Column) -> Cells[str]:
    """One spelling for each. A yes becomes the header, as in Railcard, and a no becomes nothing."""
    texts = column.cells.map(lambda cell: cell_text(cell).rstrip("."))
    spelling = {label.casefold(): label for label in sorted(texts.values, reverse=True)}
    if set(spelling) <= YES | NO | BLANKS and not set(spelling) <= YES:
        spelling = {label: column.header if label in YES else "" for label in spelling}
    spelling |= dict.fromkeys(BLANKS, "")
    return texts.map(lambda text: spelling[text.casefold()]).sorted()


def _goes_with_price(labels: Cells[str], label: Records, sales: Sales) -> bool:
    """Whether two tickets of one train and day differ in price more often when their labels do."""

    def pairs(*keys: Records) -> float:
        tickets = np.bincount(numbered(sales.day, *keys), sales.tickets)
        return float(tickets @ (tickets - 1) / 2)

    same_label = pairs(label)
    other_label = pairs() - same_label
    if other_label < FEWEST_PAIRS:
        return any(REDUCED.search(name) or FLEXIBLE.search(name) for name in labels.values)
    same_both = pairs(label, sales.paid)
    differ_within = float(ratio(same_label - same_both, same_label))
    differ_across = 1 - (pairs(sales.paid) - same_both) / other_label
    return differ_across - differ_within >= TELLING


def multiples_of(names: list[str], label: Ints, sales: Sales, coin: float) -> Floats:
    """For each name, the multiple of the posted price that it pays; NaN for a fare of its own."""
    tickets = sum_by(label, sales.tickets, len(names))
    is_fixed = _are_fixed(label, sales, len(names))
    is_reduced = np.array([bool(REDUCED.search(name)) for name in names])
    is_flexible = np.array([bool(FLEXIBLE.search(name)) for name in names])
    # The posted price is that of the commonest type whose price moves, and whose name does not speak against it.
    first, *others = np.lexsort((-tickets, is_flexible, is_reduced, is_fixed, tickets == 0))

    multiples = np.where(tickets > 0, np.nan, 1.0)
    multiples[first] = 1.0
    for kind in (kind for kind in others if tickets[kind]):
        own = label == kind
        is_known = np.isfinite(multiples[label])
        posted = sales.paid / multiples[label]
        met, expected = _meetings(sales, own, is_known)
        if is_flexible[kind] and (is_fixed[kind] or not met) and not is_flexible[first]:
            continue
        is_beside = expected >= FEWEST_PAIRS and met >= BESIDE * expected
        if not (is_beside or is_reduced[kind] or is_flexible[kind]):
            multiples[kind] = 1.0
        elif is_fixed[first] or not is_fixed[kind]:
            multiples[kind] = _steady_ratio(sales, own, np.where(is_known, posted, np.nan), coin)
    return multiples


def _are_fixed(label: Ints, sales: Sales, labels: int) -> Bools:
    """By label, whether two of its tickets on one departure hardly ever differ in price. One with few is not."""

    def pairs(*keys: Records) -> Floats:
        group = numbered(label, sales.journey, *keys)
        tickets = np.bincount(group, sales.tickets)
        return sum_by(label[one_of_each(group)], tickets * (tickets - 1) / 2, labels)

    every_pair = pairs()
    differ = ratio(every_pair - pairs(sales.paid), every_pair)
    most = differ[every_pair >= FEWEST_PAIRS].max(initial=0)
    return np.asarray((differ <= FIXED * most) & ((every_pair * most >= FEWEST_PAIRS) | (most == 0)))


def _meetings(sales: Sales, own: Bools, is_known: Bools) -> tuple[float, float]:
    """How often a ticket of the type had a known one for company on its day, and how often it would by chance."""
    days = count_of(sales.day)
    company = np.bincount(sales.day, sales.tickets) - 1
    own_tickets = sum_by(sales.day, sales.tickets * own, days)
    known_tickets = sum_by(sales.day, sales.tickets * is_known, days)
    met = own_tickets @ ratio(known_tickets, company)
    return float(met), float(own_tickets[company > 0].sum() * known_tickets.sum() / sales.tickets.sum())


def _steady_ratio(sales: Sales, own: Bools, posted: Floats, coin: float) -> float:
    """The ratio of the type's price to the `posted` one of its day, or else of the nearest day; NaN if it varies."""
    of_the_day = commonest(sales.day, posted, count_of(sales.day), sales.tickets)
    rows = np.flatnonzero(own & np.isfinite(of_the_day[sales.day]))
    against = of_the_day[sales.day[rows]]
    if not len(rows):
        rows = np.flatnonzero(own)
        known = np.flatnonzero(np.isfinite(posted))
        day = sales.day.astype(float)
        near = nearest_in_group(sales.journey[rows], day[rows], sales.journey[known], day[known])
        rows = rows[near >= 0]
        against = posted[known[near[near >= 0]]]
    if not len(rows):
        return np.nan
    ratios = sales.paid[rows] / against
    usual = np.quantile(ratios, 0.5, weights=sales.tickets[rows], method="inverted_cdf")
    fits = np.abs(ratios / usual - 1) <= slack_of(sales.paid[rows], coin)
    if np.average(fits, weights=sales.tickets[rows]) < STEADY:
        return np.nan
    return float(f"{np.average(ratios[fits], weights=sales.tickets[rows][fits]):.3g}")
