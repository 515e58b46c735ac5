"""Counting one finished sale, compiled."""

from typing import NamedTuple

from railyield.sim.arrays import Floats, Ints, Places, as_int, as_place
from railyield.sim.jit import inlined, inner, kernel, one_signature
from railyield.sim.selling.bundles import (
    BOUGHT,
    BOUGHT_RIVALS,
    DENIED,
    DISPLACED,
    NO_SHOW,
    PRICED_OUT,
    TRAVELS,
    TURNED_AWAY,
    SaleArrays,
)

MEASURES = (
    "bought",  # this and the next two count shoppers, in the period of their first visit
    "priced_out",
    "turned_away",
    "tickets",  # this and the rest count seats or money, in the period of the sale
    "takings",  # what `tickets` sold for
    "revenue",
    "no_shows",
    "denied",
    "cancelled",
    "displaced",
    "rebooked",
)
TOTALS = (*MEASURES, "load_factor")
TICKETS, TAKINGS, REVENUE, NO_SHOWS, DENIALS, CANCELS, DISPLACES, REBOOKS = range(3, len(MEASURES))


class Grid(NamedTuple):
    """Where things are counted. M is the number of our markets, with all the bands of a day as one."""

    days: Floats  # (D + 1,) from 0 to departure
    period: Ints  # (D,) of each step
    row: Places  # (S·P,) of each market among ours; M for one that we do not serve
    operator: Places  # (J,)
    spell_ends: Floats
    surplus: Floats  # (spells, S·P) of one ticket
    denied_cost: float


class Counts(NamedTuple):
    """The tally of one sale; with a first axis of replications, of a block of them."""

    cells: Floats  # (periods, M + 1, MEASURES)
    # (J, 4) of every operator: tickets, takings, passengers on board, and fees less compensation
    products: Floats
    put_off: Floats  # (M + 1,) shoppers priced out who would have bought at the fares
    flow: Floats  # (D, 3) net tickets, net revenue and shoppers turned away in each step of the grid
    surplus: Floats  # (1,)


@one_signature
@kernel
def count(sale: SaleArrays, grid: Grid, counts: Counts) -> None:
    _count_shoppers(sale, grid, counts)
    irregular = _count_sales(sale, grid, counts)
    for b in range(sale.counters[0]["bookings"] if irregular else 0):
        if sale.bookings[b]["fate"] != TRAVELS:
            _amend(sale, grid, counts, b)
    for period in range(counts.cells.shape[0]):
        for row in range(counts.cells.shape[1]):
            counts.cells[period, row, REVENUE] += counts.cells[period, row, TAKINGS]


@inlined
def _count_shoppers(sale: SaleArrays, grid: Grid, counts: Counts) -> None:
    i, ours = as_place(0), len(counts.put_off) - 1
    for step in range(len(grid.period)):
        cells = counts.cells[grid.period[step]]
        end = grid.days[step + 1]
        turned_away = 0
        while i < len(sale.shoppers) and sale.shoppers[i]["day"] < end:
            outcome, row = sale.visits[i]["outcome"], grid.row[sale.shoppers[i]["market"]]
            cells[row, outcome] += outcome != BOUGHT_RIVALS
            turned_away += (outcome == TURNED_AWAY) & (row < ours)
            if sale.visits[i]["put_off"] & (outcome == PRICED_OUT):
                counts.put_off[row] += 1
            i = as_place(i + 1)
        counts.flow[step, 2] = turned_away


@inlined
def _count_sales(sale: SaleArrays, grid: Grid, counts: Counts) -> bool:
    """Count every booking as if it travelled. Returns whether any did not."""
    b = as_place(0)
    count = sale.counters[0]["bookings"]
    spell = as_place(0)
    surplus = 0.0
    irregular = False
    for step in range(len(grid.period)):
        cells = counts.cells[grid.period[step]]
        end = grid.days[step + 1]
        tickets = 0.0
        takings = 0.0
        while b < count and sale.bookings[b]["day"] < end:
            booking = sale.bookings[b]
            market, seats = sale.shoppers[booking["shopper"]]["market"], float(booking["party"])
            paid = booking["price"] * seats
            counts.products[booking["product"], 0] += seats
            counts.products[booking["product"], 1] += paid
            while booking["day"] >= grid.spell_ends[spell]:
                spell = as_place(spell + 1)
            if booking["fate"] <= NO_SHOW:  # on any operator's train, if the seat was there to take
                surplus += seats * grid.surplus[spell, market]
            if grid.operator[booking["product"]] == 0:
                cells[grid.row[market], TICKETS] += seats
                cells[grid.row[market], TAKINGS] += paid
                tickets, takings = tickets + seats, takings + paid
            irregular, b = irregular | (booking["fate"] != TRAVELS), as_place(b + 1)
        counts.flow[step, 0], counts.flow[step, 1] = tickets, takings
    for product in range(len(counts.products)):
        counts.products[product, 2] = counts.products[product, 0]
    counts.surplus[0] = surplus
    return irregular


@inner
def _amend(sale: SaleArrays, grid: Grid, counts: Counts, b: int) -> None:
    """Take back what was counted for a booking that did not travel. `REVENUE` gets only fees and costs."""
    booking = sale.bookings[b]
    ours = grid.operator[booking["product"]] == 0
    row = (
        as_int(grid.row[sale.shoppers[booking["shopper"]]["market"]])
        if ours
        else as_int(len(counts.put_off) - 1)
    )
    cell = counts.cells[grid.period[_step_of(grid, booking["day"])], row]
    product = counts.products[booking["product"]]
    fate = booking["fate"]
    seats = booking["party"]
    paid = booking["price"] * seats
    product[2] -= seats
    if fate == NO_SHOW:
        cell[NO_SHOWS] += seats
    elif fate == DENIED:
        cell[DENIALS] += seats
        cell[REVENUE] -= paid + grid.denied_cost * seats
        product[3] -= paid + grid.denied_cost * seats
        counts.flow[-1, 1] -= ours * (paid + grid.denied_cost * seats)
    else:
        refund = paid if fate == DISPLACED else paid * sale.counters[0]["refund"]
        cell[DISPLACES if fate == DISPLACED else CANCELS] += seats
        cell[REBOOKS] += seats * (fate == DISPLACED and sale.visits[booking["shopper"]]["outcome"] == BOUGHT)
        cell[TICKETS], cell[TAKINGS] = _less(cell[TICKETS], cell[TAKINGS], seats, paid)
        product[0], product[1] = _less(product[0], product[1], seats, paid)
        cell[REVENUE] += paid - refund
        product[3] += paid - refund
        counts.flow[_step_of(grid, booking["ends"]), 0] -= ours * seats
        counts.flow[_step_of(grid, booking["ends"]), 1] -= ours * refund


@inlined
def _less(tickets: float, takings: float, seats: int, paid: float) -> tuple[float, float]:
    """No tickets means exactly no takings: a rounding error left as a baseline would give a wild uplift."""
    return tickets - seats, takings - paid if tickets > seats else 0.0


@inlined
def _step_of(grid: Grid, day: float) -> int:
    step = len(grid.period) - 1
    while grid.days[step] > day:
        step -= 1
    return step
