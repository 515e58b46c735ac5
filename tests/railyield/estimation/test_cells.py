"""The dates, days and prices of an export's cells, and the line and seats beside them, worked by hand."""

import datetime

import numpy as np
import pandas as pd
import pytest

from railyield.estimation.history import opening
from railyield.estimation.history.cells import Cells, Frame
from railyield.estimation.history.line import Line, seats_key
from railyield.estimation.history.markets import Prices, market_of
from railyield.estimation.history.occupancy import Occupancy, uses_of
from railyield.estimation.history.pools import Pools, markets_of, thin_products
from railyield.estimation.history.seats import settle_seats
from railyield.scenarios.scenario import model_of
from railyield.sim.model.timing import band_centres
from tests.lines import line
from tests.railyield.estimation.exports import bookings_of, counts, day, evidence_of, rows_of

NAN = np.nan


def test_the_weekday_of_a_date_is_the_calendars():
    cells = evidence_of(counts(9, 2, lambda *_: 5)).cells
    assert cells.weekday.tolist() == [day(d).weekday() for d in range(9)]
    assert [datetime.date.fromordinal(date) for date in cells.dates] == [day(d) for d in range(9)]


def test_only_the_days_up_to_today_are_past():
    """The sale's last day is the eve of departure. Today is the eve of the second date."""
    sales = counts(4, 5, lambda d, lead, train: 10 * d + lead)
    cells = evidence_of(sales[sales.booking_date < sales.departure_date], today=day(0)).cells
    assert (cells.nearest, cells.steps, cells.edges.tolist()) == (1, 4, [0, 1, 2, 3, 4])
    assert cells.past.sum(axis=1).tolist() == [4, 4, 3, 2]
    assert cells.has_left.tolist() == [True, True, False, False]
    assert cells.sold.tolist() == [[4, 3, 2, 1], [14, 13, 12, 11], [24, 23, 22, 0], [34, 33, 0, 0]]
    assert (cells.recorded == cells.past).all()
    assert cells.booked_pace == pytest.approx(np.array([76, 72, 36, 12]) / 196)


def test_the_first_days_of_a_long_sale_make_one_step():
    cells = evidence_of(counts(1, 200, lambda *_: 1)).cells
    assert cells.edges.tolist() == [0, *range(21, 201)]
    assert cells.sold.tolist() == [[21] + [1] * 179]


def test_a_frame_adds_the_dates_and_trains_that_have_no_row_yet():
    sales = counts(2, 3, lambda *_: 5, trains="TU")
    known = evidence_of(sales).cells
    first = day(0).toordinal()
    runs = np.array([[False, True], [False, False]])
    cells = Cells(known.bookings, known.line, None, first + 1, Frame(0, 5, first + np.array([2, 3]), runs))
    assert (cells.dates - first).tolist() == [0, 1, 2]
    assert cells.runs.tolist() == [[True, True], [True, True], [False, True]]
    assert cells.by_date(cells.sold[:, 2]).tolist() == [[5, 5], [5, 5], [0, 0]]
    assert not cells.sold[:, :2].any()


def test_takings_count_what_was_kept_of_a_cancelled_ticket():
    sales = rows_of(("A", "B", 2, 3, 20), ("A", "B", 1, 2, 20), ("A", "C", 1, 1, 50), ("B", "C", 0, 1, 40))
    cancelled = sales.assign(status=["sold", "cancelled", "sold", "sold"], refund=[0, 30, 0, 0])
    cells = evidence_of(cancelled).cells
    assert cells.kept_tickets.tolist() == [[3, 1, 1]]
    assert cells.takings.tolist() == [[3 * 20 + 10, 50, 40]]
    assert cells.sold.sum(axis=1).tolist() == [5, 1, 1]
    assert cells.mean_fare == pytest.approx((60 + 50 + 40) / 5)
    assert not cells.prices_varied


@pytest.mark.parametrize(("dearer", "varied"), [(20.1, False), (20.4, True)])
def test_prices_within_half_a_per_cent_have_not_varied(dearer, varied):
    evidence = evidence_of(counts(2, 2, lambda *_: 100, lambda d, lead, train: (dearer, 20)[lead]))
    assert evidence.cells.prices_varied == varied and evidence.prices_matter


def with_a_gap(missing_days):
    """The second date has no row for its middle day. The first has a row of no tickets."""
    sales = counts(2, 4, lambda d, lead, train: 0 if (d, lead) == (0, 3) else (8, 6, 4, 2)[lead])
    known = evidence_of(sales.drop(index=5)).cells
    return Cells(known.bookings, known.line, missing_days)


@pytest.mark.parametrize(
    ("given", "read_as", "closed", "recorded", "share"),
    [
        (None, "closed", 1, 7, 1),
        ("closed", "closed", 1, 7, 1),
        ("unrecorded", "unrecorded", 0, 7, 13 / 19),
        ("zero", "zero", 0, 8, 1),
    ],
)
def test_a_day_without_a_row(given, read_as, closed, recorded, share):
    """The days sell 1, 4, 6 and 8 on average, so a run that lacks the third has 13 in 19."""
    cells = with_a_gap(given)
    assert (cells.missing_days, cells.closed.sum(), cells.recorded.sum()) == (read_as, closed, recorded)
    assert cells.recorded_share == pytest.approx([1, share])
    assert bool(cells.evidence) == (given is None) and cells.opened.all()


def test_prices_matter_if_a_train_was_off_sale():
    sales = counts(2, 4, lambda d, lead, train: 5 * (lead < 3))
    assert not evidence_of(sales).prices_matter
    with_gap = evidence_of(sales.drop(index=5))
    assert with_gap.prices_matter and np.argwhere(~with_gap.is_open).tolist() == [[1, 2]]
    late = evidence_of(sales.drop(index=7))
    assert late.prices_matter and np.argwhere(~late.is_open).tolist() == [[1, 0]]


def test_gaps_across_which_the_price_changes_are_unrecorded_days():
    def judged(runs, changing):
        price = np.tile([1, 1, NAN, 1, 1], (runs, 1))
        price[:changing, 3:] = 1.2
        return opening.judge_gaps(np.isnan(price), price)

    assert judged(20, 7) == (
        "unrecorded",
        "the price changes across 35% of one-day gaps, and 0% of other days",
    )
    assert judged(20, 6)[0] == judged(19, 19)[0] == "closed"
    restless = np.tile([1, 1.1, NAN, 1.3, 1.3], (20, 1))  # half of all days change
    assert opening.judge_gaps(np.isnan(restless), restless)[0] == "closed"


def single_tickets(dates, days, tickets):
    sales = counts(dates, days, tickets)
    return sales.loc[sales.index.repeat(sales.pop("demand"))]


@pytest.mark.parametrize(("a_day", "opened_late"), [(1, False), (3, True)])
def test_a_sale_opened_late_if_too_many_bookings_are_missing_before_its_first(a_day, opened_late):
    """The third date lacks its first five days: about 4 bookings, or about 13."""
    cells = evidence_of(single_tickets(8, 10, lambda d, lead, train: a_day * (d != 2 or lead < 5))).cells
    assert np.argwhere(~cells.opened).tolist() == [[2, step] for step in range(5)] * opened_late


@pytest.mark.parametrize(("a_day", "lacking"), [(1, False), (4, True)])
def test_a_calendar_day_is_lacking_if_too_many_bookings_are(a_day, lacking):
    """Five dates were on sale on the silent day."""
    cells = evidence_of(single_tickets(12, 5, lambda d, lead, train: a_day * (d - lead != 4))).cells
    assert np.argwhere(~cells.recorded).tolist() == [[4 + lead, 4 - lead] for lead in range(5)] * lacking
    assert cells.opened.all()


def test_the_opening_price_is_the_first_of_the_day_or_the_last_before_it():
    sales = rows_of(*[("A", "B", lead, 1, price) for lead, price in ((3, 20), (3, 22), (1, 22), (1, 24))])
    cells = evidence_of(pd.concat([sales, rows_of(("A", "B", 0, 1, 24))])).cells
    fare = cells.network.fare.item()
    assert cells.multiple[0] * fare == pytest.approx([21, 22, 23, 24])
    prices = Prices(cells.multiple, cells.at_opening(cells.multiple))
    assert prices.opening[0] * fare == pytest.approx([20, 22, 22, 24])
    market = market_of(cells, 0, prices, cells.opened, cells.recorded, None)
    assert market.opening_markup.ravel() == pytest.approx(np.array([20, 22, 22, 24]) / fare - 1)

    steady = evidence_of(rows_of(("A", "B", 2, 1, 20), ("A", "B", 2, 1, 20), ("A", "B", 0, 1, 24))).cells
    assert steady.at_opening(steady.multiple) is steady.multiple


def test_a_market_is_laid_out_by_date_day_and_train():
    """T does not run on the second date, so U takes its place there."""
    sales = counts(
        2,
        2,
        lambda d, lead, train: {"T": 30, "U": 5}[train],
        lambda d, lead, train: {"T": (22, 18), "U": (56, 44)}[train][lead],
        trains="TU",
    )
    sales["departs"] = sales.train.map({"T": "07:00", "U": "09:00"})
    cells = evidence_of(sales.drop(index=[4, 6])).cells
    market = market_of(cells, 0, Prices(cells.multiple, cells.multiple), cells.opened, cells.recorded, 2.0)
    assert market.product.tolist() == market.run.clip(max=1).tolist() == [[0, 1], [1, -1]]
    assert market.mean_fare == pytest.approx((60 * 20 + 20 * 50) / 80)
    assert market.markup * 27.5 == pytest.approx(np.array([[[-2, -6], [2, 6]], [[-6, 0], [6, 0]]]))
    assert market.sold[:, 0].tolist() == [[30, 5], [5, 0]]
    assert market.is_open[:, 0].tolist() == [[True, True], [True, False]]
    assert market.by_run(market.sold).tolist() == cells.sold.tolist()
    assert market.placed(np.array([7.0, 8, 9])).tolist() == [[7, 8], [9, 0]]
    pull = np.exp(-np.abs(band_centres(7, 9, 2.0) - 9) / 2)
    assert market.bands[0, 1] == pytest.approx(pull / pull.sum())


def test_an_undated_cancellation_is_spread_over_the_rest_of_the_sale():
    sales = rows_of(("A", "B", 3, 8, 20), ("A", "B", 1, 4, 20), ("A", "B", 0, 1, 20))
    evidence = evidence_of(sales.assign(status=["cancelled", "cancelled", "sold"]), {"capacity": 12})
    assert evidence.occupancy.held.tolist() == [[0, 6, 4, 4]]
    # A day needs what it took, half a seat, what was held, and 3 · √(cancelled / 4): 12.7 on the first.
    assert evidence.at_risk(None).all()
    for seats, at_risk in ((13, [False, False, True, True]), (14, [False] * 4)):
        found = evidence.occupancy.at_risk(np.array([[seats]]), 1.0, None)
        assert found[0].tolist() == at_risk


def test_a_refund_frees_a_seat_and_a_free_ticket_takes_one():
    sales = rows_of(("A", "B", 3, 5, 20), ("A", "B", 2, 2, 0), ("A", "B", 1, -3, 20), ("A", "B", 0, 1, 20))
    assert evidence_of(sales, {"capacity": 7}).occupancy.held.tolist() == [[0, 5, 7, 4]]


def test_parties_widen_the_margin_of_a_day():
    """With 9 expected in parties of 4, a day needs 9 + 3 · √36 seats."""
    occupancy = evidence_of(counts(1, 2, lambda d, lead, train: lead), {"capacity": 50}).occupancy
    found = [occupancy.at_risk(np.array([[seats]]), 4.0, np.full((1, 2), 9.0)) for seats in (26, 27, 28)]
    assert np.concatenate(found).tolist() == [[True, True], [False, True], [False, False]]


def test_loads_put_back_the_days_that_the_export_lacks():
    loads = Occupancy(with_a_gap("unrecorded")).loads(np.full((2, 1), 100.0))
    assert loads[1] == pytest.approx(np.array([0.01, 0.04, 0.06, 0.10]) * 19 / 13)


ROWS = ["T,A,B,1,10,1", "T,A,C,2,20,1", "T,A,D,3,30,1", "T,B,C,1,10,1", "T,C,D,1,10,1", "U,A,D,3,30,1"]


def by_name(network, values):
    names = [product.train + product.origin + product.destination for product in network.products]
    return np.array([values.get(name, 0.5) for name in names]), np.array(names)


def test_a_pair_is_thin_by_the_mean_of_its_trains():
    network = model_of(line(ROWS)).network
    tickets, names = by_name(network, {"TAD": 0.2, "UAD": 2})
    assert set(names[~thin_products(network, tickets)]) == {"TAD", "UAD"}
    assert thin_products(network, by_name(network, {"TAD": 0.2, "UAD": 1.6})[0]).all()
    assert not thin_products(network, by_name(network, {"UAD": 2, "TAB": 1})[0]).any()  # three are too few
    busy, _ = by_name(network, dict.fromkeys(names, 5) | {"UAD": 9})
    assert set(names[~thin_products(network, busy, most_alone=2)]) == {"TAD", "UAD"}


def test_a_pool_has_the_mean_fare_and_all_the_legs_of_its_journeys():
    network = model_of(line(ROWS)).network
    tickets, names = by_name(network, {"UAD": 2, "TAB": 0.1, "TAC": 0.7, "TBC": 0.1, "TCD": 0.1})
    pools = Pools(network, tickets)
    pool = pools.network.products[-1]
    assert (pools.count, pool.fare, len(pool.resources)) == (3, pytest.approx(17), 3)
    assert pools.share[names == "TAC"] == pytest.approx(0.7)
    assert markets_of(pools.network).tolist() == [0, 0, 1]
    uses = uses_of(pools.network, np.array([2, 1]))
    assert (uses.owner.tolist(), uses.starts.tolist()) == ([0, 0, 0, 1], [0, 3])
    assert uses.resource.tolist() == [0, 1, 2, 3]


def test_the_habits_of_passengers_are_counted():
    sales = rows_of(*[("A", "B", 2, seats, 20) for seats in (1, 1, 1, 3, 4)], ("A", "B", 1, -1, 20))
    sales["status"] = ["sold", "sold", "sold", "sold", "cancelled", "sold"]
    sales.loc[5, "departure_date"] = day(1)
    keys = Line(bookings_of(sales), {}, []).keys["demand"]
    assert keys == {"cancel_rate": 0.5, "groups": [0.6, 0, 0.2, 0.2]}
    assert Line(bookings_of(counts(2, 2, lambda *_: 5)), {}, []).keys["demand"] == {}


@pytest.mark.parametrize(("given", "seats", "is_noted"), [(None, 80, False), (80, 80, False), (90, 90, True)])
def test_seats_that_are_given_replace_those_of_the_export(given, seats, is_noted):
    notes = []
    found = Line(
        bookings_of(counts(2, 2, lambda *_: 5).assign(capacity=80)),
        {"capacity": given} if given else {},
        notes,
    )
    assert found.model.network.seats.tolist() == [seats] and bool(notes) == is_noted
    assert (seats_key("T", ""), seats_key("T", "First")) == ('trains."T".seats', 'trains."T".seats."First"')


def test_stops_whose_order_is_open_follow_the_fares():
    notes = []
    found = Line(bookings_of(rows_of(("A", "B", 1, 1, 50), ("A", "C", 0, 1, 20))), {}, notes)
    assert found.keys["trains"]["T"]["stops"] == ["A", "C", "B"] and "A → C → B" in notes[0]
    assert not found.is_timed


@pytest.mark.parametrize(
    ("times", "fault"),
    [
        (["07:00", "09:00", "08:00"], "contradict each other"),
        (["07:00", "07:00", "08:00"], ""),
        (["07:00", "07:00", None], "are incomplete"),
    ],
)
def test_times_of_day_are_used_only_if_whole(times, fault):
    sales = rows_of(("A", "B", 1, 1, 20), ("A", "C", 0, 1, 50), ("B", "C", 0, 1, 30))
    notes = []
    assert Line(bookings_of(sales.assign(departs=times)), {}, notes).is_timed == (not fault)
    assert notes == [f"The times of day {fault}, and are not used."] * bool(fault)


def test_without_seats_every_train_gets_room_for_the_fullest():
    seats = evidence_of(
        counts(3, 2, lambda d, lead, train: {"T": 200 - 10 * d, "U": 8}[train], trains="TU")
    ).seats
    assert seats.keys == {"capacity": 500, "made_up": ["seats"]} and (seats.to_use == 500).all()
    assert not seats.any_known and seats.warnings[0].startswith("The seats were not given")


def test_a_train_without_seats_is_named():
    sales = counts(3, 2, lambda *_: 8, trains="TU")
    seats = evidence_of(sales.assign(capacity=sales.train.map({"T": 100}))).seats
    assert seats.keys == {'trains."U".seats': 32, "made_up": ["seats of U"]}
    assert seats.to_use[0].tolist() == [100, 32] and "never to fill: U." in seats.warnings[0]


def test_the_most_oversold_train_is_named():
    sales = counts(2, 1, lambda d, lead, train: {"T": 300, "U": 90, "V": 15}[train] - d, trains="TUV")
    seats = evidence_of(sales, {"trains.T.seats": 200, "trains.U.seats": 30, "trains.V.seats": 10}).seats
    assert len(seats.warnings) == 1 and seats.warnings[0].startswith("U has 30 seats, but sold 90 on one leg")


@pytest.mark.parametrize(
    ("most", "dates_at_it", "seats", "is_said"),
    [(60, 5, 100, True), (60, 4, 100, False), (60, 5, 63, False), (29, 5, 100, False), (30, 5, 100, True)],
)
def test_a_train_that_often_stops_short_of_its_seats_is_reported(most, dates_at_it, seats, is_said):
    sales = counts(20, 1, lambda d, *_: most - (d >= dates_at_it))
    said = f"T stops at about {most} on 5 dates, which looks like a sell-out and contradicts the 100 seats given."
    assert evidence_of(sales, {"capacity": seats}).seats.warnings == [said] * is_said


def test_free_tickets_take_their_mean_seats_off_the_train():
    sales = counts(2, 2, lambda d, lead, train: (10, 4 + 4 * d)[lead], lambda d, lead, train: (20, 0)[lead])
    notes = []
    seats = settle_seats(evidence_of(sales, {"capacity": 100}).cells, False, notes)
    assert seats.keys == {'trains."T".seats': 94} and seats.all_known
    assert notes[0].startswith("12 free tickets") and notes[0].endswith("not for sale: 6 on T.")


def test_a_date_with_other_seats_is_named():
    sales = counts(3, 1, lambda *_: 5).assign(capacity=[100, 200, 100])
    notes = []
    settle_seats(evidence_of(sales).cells, True, notes)
    assert notes[0].startswith("The seats differ from the usual for T on 2025-03-04.")
