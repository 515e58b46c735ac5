"""What is read does not depend on how the same made-up sales are written down."""

import numpy as np
import pandas as pd
import pytest

from railyield.scenarios.sales.export import Wanted
from railyield.scenarios.sales.prices import with_fares
from tests.scenarios.sales.made_up import DAY, FARES, as_table, counts, day, ordinal, read, tickets

TODAY = 9
NAMES = {"A": "Zed", "B": "Mo", "C": "Abe", "T1": "Y9", "T2": "X1"}
DATES = ["departure_date", "booking_date", "cancel_date"]
MONEY = ["price", "paid"]


def random_export(rng):
    """With some of: children, labels, a flexible fare, a promotion, a slip, an early booking and cancellations."""
    fares = {pair: round(rng.uniform(12, 80), rng.integers(3)) for pair in FARES}
    table = tickets(
        rng.integers(1000), dates=18, days=rng.integers(6, 12), rate=rng.uniform(0.6, 3), fares=fares
    )
    draw = rng.random(len(table))
    is_child = draw < rng.choice([0, 0.12])
    is_flexible = draw > rng.choice([1, 0.75])
    flexible = table.groupby(["origin", "destination"]).price.transform("max").round() + 9
    table["price"] = np.where(is_flexible, flexible, (table.price * np.where(is_child, 0.5, 1)).round(2))
    if rng.random() < 0.5:
        table["kind"] = np.select([is_child, is_flexible], ["Child", "Flex"], "Adult")
    if rng.random() < 0.5:
        table.loc[(table.departure_date == day(4)) & (table.booking_date == day(1)), "price"] = 1.9
        table.loc[7, "price"] = 999
        table.loc[9, "booking_date"] = day(-200)
    cancelled_on = pd.to_datetime(table.booking_date) + pd.to_timedelta(rng.integers(0, 4, len(table)), "D")
    table["cancel_date"] = cancelled_on.astype(str).where(rng.random(len(table)) < 0.1, "")
    return table.assign(capacity=np.where(table.departure_date == day(3), 200, 100))


def known_today(table):
    known = table[table.booking_date <= day(TODAY)]
    return known.assign(cancel_date=known.cancel_date.where(known.cancel_date <= day(TODAY), ""))


def understood(table, unit=1, names=None):
    """All that the reader makes of an export, in the first names and the first unit of money."""
    bookings, _ = read(table, Wanted(today=ordinal(TODAY)))
    rows = as_table(bookings, *MONEY, "own_fare", "cancelled", "cancel_lead", "capacity", "seats")
    services, sale = with_fares(bookings)
    rows["fare"] = np.array([service.fare for service in services])[bookings.service]
    rows["untold"] = bookings.untold[bookings.service]
    rows[[*MONEY, "fare"]] = (rows[[*MONEY, "fare"]] / unit).round(6)
    rows = rows.replace(names or {})
    summed = rows.groupby(list(rows.columns.drop("seats")), dropna=False).seats.sum().reset_index()
    ladders = sorted(np.round(np.array(one["prices"]) / unit, 6).tolist() for one in sale.get("ladders", ()))
    keys = sale["price_band"], np.round(sale.get("price_levels", []), 9).tolist(), ladders
    return summed, keys, bookings.reading.ticket_types


def in_other_dates(table, form):
    return table.assign(**{name: pd.to_datetime(table[name]).dt.strftime(str(form)) for name in DATES})


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(k, marks=pytest.mark.slow) for k in range(4, 60))]
)
def test_the_same_sales_read_the_same(seed):
    rng = np.random.default_rng(seed)
    whole = random_export(rng)
    table = known_today(whole)
    later = whole[whole.booking_date > day(TODAY)]
    wild = later.assign(price=rng.uniform(1, 500, len(later)).round(2), capacity=7, train="New")
    rows, keys, types = understood(table)
    others = {
        "names": understood(table.replace(NAMES), names={new: old for old, new in NAMES.items()}),
        "row order": understood(table.sample(frac=1, random_state=seed)),
        "cents": understood(table.assign(price=(100 * table.price).round()), unit=100),
        "thousands": understood(table.assign(price=(table.price / 1000).round(5)), unit=0.001),
        "dates": understood(
            in_other_dates(table, rng.choice(["%d.%m.%Y", "%m/%d/%y", "%d %b %Y", "%Y%m%d"]))
        ),
        "counts": understood(counts(table)),
        "later rows": understood(pd.concat([whole, wild])),
    }
    for change, (other_rows, other_keys, other_types) in others.items():
        pd.testing.assert_frame_equal(other_rows, rows, obj=change)
        assert (other_keys, other_types) == (keys, types), change


def test_row_order_changes_no_array_and_no_spelling():
    table = random_export(np.random.default_rng(1))
    table.loc[0, "origin"] = "a"
    one, other = read(table)[0], read(table[::-1])[0]
    assert one.services == other.services and one.reading == other.reading and one.services[0].origin == "A"
    for name, values in vars(one).items():
        if isinstance(values, np.ndarray):
            np.testing.assert_array_equal(values, getattr(other, name), name)
    assert as_table(one).equals(as_table(one).sort_values(DAY))
