"""Each judgement that the reader makes of an export's rows, on either side of its limit."""

import datetime
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from railyield.scenarios.files.cells import Cells
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.services import Service
from railyield.scenarios.sales import amounts, cabins, days, repeats, so_far, trains
from railyield.scenarios.sales.export import Wanted
from railyield.scenarios.sales.trains import Call, Ride
from railyield.scenarios.scenario import model_of
from railyield.scenarios.schema import Settings
from tests.lines import line
from tests.scenarios.sales.made_up import day, ordinal, read

NAN = np.nan


def export(leads, dates=0, **columns):
    leads, dates = np.broadcast_arrays(leads, dates)
    when = {"departure_date": list(map(day, dates)), "booking_date": list(map(day, dates - leads))}
    table = pd.DataFrame({"train": "T", "origin": "A", "destination": "B", "price": 20} | when | columns)
    return table.dropna(axis=1, how="all")


@pytest.mark.parametrize(("header", "tickets"), [("demand", 100), ("passengers", 100), ("sales", 5)])
def test_round_numbers_of_passengers_are_not_taken_for_money(header, tickets):
    bookings, _ = read(export(range(12), **{header: 100}))
    assert bookings.seats.tolist() == [tickets] * 12


def test_the_totals_of_an_export():
    sales = export([3, 2, 1, 0], [0, 0, 1, 1], seats=[2, 3, 4, -1], price=[20, 30, 0, 10])
    reading = read(sales.assign(status=["sold", "cancelled", "sold", "sold"], refund=[0, 75, 0, 0]))[
        0
    ].reading
    assert (reading.rows, reading.tickets, reading.returned, reading.free) == (4, 9, 4, 4)
    assert (reading.money, reading.money_returned, reading.dates, reading.pairs) == (130, 85, 2, 1)
    assert (str(reading.first_sale), str(reading.last_sale)) == (day(-3), day(1))
    assert reading.columns["seats"] == "tickets in one booking" and reading.columns["status"] == "status"


@pytest.mark.parametrize("way", ["as read", "afterwards"])
@pytest.mark.parametrize(("today", "rows", "cancelled"), [(-4, 1, 0), (-3, 2, 0), (-2, 2, 1), (-1, 3, 1)])
def test_a_sale_and_a_cancellation_are_known_from_their_own_day(way, today, rows, cancelled):
    sales = export([4, 3, 1], cancellation_date=[day(-2), None, None], refund=[15, 0, 0])
    known = (
        read(sales, Wanted(today=ordinal(today)))[0]
        if way == "as read"
        else read(sales)[0].as_of(ordinal(today))
    )
    assert (len(known.seats), known.cancelled.sum(), known.kept.sum()) == (rows, cancelled, 5 * cancelled)
    np.testing.assert_equal(known.cancel_lead[0], 2 if cancelled else NAN)


@pytest.mark.parametrize(
    ("money", "fare", "are_totals"),
    [
        ([20, 40] * 5, NAN, True),
        ([20, 20] * 5, NAN, False),
        ([20, 33] * 5, NAN, True),
        ([20, 30] * 5, NAN, None),
        ([20, 28] * 5, NAN, False),
        ([20, 40] * 4, NAN, None),
        ([20, 40], 20, True),
        ([20, 22], 20, False),
    ],
)
def test_money_is_a_total_if_that_halves_the_scatter_of_prices(money, fare, are_totals):
    rows = len(money)
    found = amounts._shown_by_values(
        np.array(money), np.resize([1, 2], rows), np.zeros(rows, int), np.full(rows, fare)
    )
    assert found is are_totals


@pytest.mark.parametrize(
    ("money", "looks_like"), [([20, 40] * 5, ""), ([20, 20] * 5, "the price of one ticket"), ([20, 20], "")]
)
def test_totals_that_were_asked_for_are_doubted_only_if_they_look_like_prices(money, looks_like):
    sales = export(range(len(money)), seats=np.resize([1, 2], len(money)), price=money)
    _, notes = read(sales, Wanted(total_prices=True))
    assert notes.partition("as you said, but it looks like ")[2].partition(".")[0] == looks_like


@pytest.mark.parametrize(("total", "is_noted"), [(100.4, False), (100.6, True), (99.4, True)])
def test_a_total_is_checked_to_half_a_per_cent(total, is_noted):
    _, notes = read(export([0], seats=5, revenue=total))
    assert ("tickets times 'price' make 100," in notes) == is_noted


def test_without_a_count_the_tickets_are_the_total_over_the_price():
    assert read(export([2, 1], revenue=[60, 20]))[0].seats.tolist() == [3, 1]
    assert read(export([2, 1], revenue=[50, 20]))[0].seats.tolist() == [1, 1]


@pytest.mark.parametrize(("sold", "is_money"), [([44, 66, 21], True), ([44, 66, 121], False)])
def test_sales_beside_a_count_are_money_if_they_are_near_price_times_count(sold, is_money):
    sales = export([2, 1, 0], quantity=[2, 3, 1], sales=sold)
    if is_money:
        assert read(sales)[0].seats.tolist() == [2, 3, 1]
    else:
        with pytest.raises(ry.InputError, match="'sales' and 'quantity'"):
            read(sales)


@pytest.mark.parametrize(
    ("header", "values", "is_asked"),
    [
        ("heads", [1, 1, 1, 3, 1, 2], True),
        ("heads", [1, 1, 1, 2, 1, 2], False),
        ("heads", [4, 5, 4, 3, 1, 2], False),
        ("coach", [1, 1, 1, 3, 1, 2], False),
    ],
)
def test_a_column_that_is_mostly_ones_may_be_the_count(header, values, is_asked):
    sales = export([2, 2, 1, 1, 0, 0], **{header: values})
    if is_asked:
        with pytest.raises(ry.InputError, match="is this the number of tickets"):
            read(sales)
    else:
        assert read(sales)[0].reading.tickets == 6


def test_a_number_for_each_day_may_be_the_count_unless_it_is_a_serial():
    assert read(export(range(4), heads=[11, 12, 13, 15]))[0].reading.tickets == 4
    with pytest.raises(ry.InputError, match="is this the number of tickets"):
        read(export(range(4), heads=[11, 25, 13, 40]))


@pytest.mark.parametrize(("rows", "seats", "is_capacity"), [(5, 10, True), (4, 10, False), (5, 9, False)])
def test_seats_that_never_change_are_the_trains(rows, seats, is_capacity):
    bookings, _ = read(export(range(rows), seats=seats))
    assert (bookings.services[0].seats, bookings.seats[0]) == ((seats, 1) if is_capacity else (None, seats))


@pytest.mark.parametrize(
    ("times", "hours"), [([922, 922], 9 + 22 / 60), ([965, 965], 16 + 5 / 60), ([9, 9], 9)]
)
def test_a_number_for_a_time_of_day(times, hours):
    assert read(export([1, 0], departs=times))[0].services[0].departs == pytest.approx(hours)


def test_a_retimed_train_keeps_the_time_of_most_dates():
    sales = export(0, [0, 0, 0, 1, 2], departs=["07:00"] * 3 + ["07:30"] * 2)
    bookings, notes = read(sales)
    assert bookings.services[0].departs == 7.5 and "usual time: T (07:30)" in notes
    assert "retimed" not in read(sales[:3])[1]


def test_the_time_of_sale_is_a_share_of_its_day():
    sales = export([1, 1, 0], booking_time=["06:00", "18:00", "12:00"])
    assert read(sales)[0].order.tolist() == [0.25, 0.75, 0.5]
    start = datetime.datetime.fromisoformat(day(-2))
    moments = [start + datetime.timedelta(seconds=41 * k) for k in range(2001)]
    found = read(export([2] * 2001, booking_date=moments))[0].order
    assert found == pytest.approx(41 * np.arange(2001) / 86_400, abs=1e-7)


@pytest.mark.parametrize(
    ("late", "is_refused"), [([-31], False), ([-32], True), ([-1, -1], False), ([-1, -1, -1], True)]
)
def test_one_sale_in_twenty_may_be_up_to_a_month_after_departure(late, is_refused):
    sales = export([1] * 40 + late)
    if is_refused:
        with pytest.raises(ry.InputError, match="after its departure"):
            read(sales)
    else:
        assert np.isnan(read(sales)[0].price).sum() == len(late)


@pytest.mark.parametrize(
    ("by_lead", "beyond", "is_opening"),
    [
        ([0] * 5 + [1] * 6, [30], True),
        ([0] * 5 + [1] * 6, [29], False),
        ([30] * 11, [11] * 4, True),
        ([30] * 11, [11] * 5, False),
        ([60] * 10 + [30], [11] * 2, True),
        ([60] * 10 + [30], [11] * 3, False),
        ([10] * 11, [12] * 2, True),
        ([10] * 11, [12] * 3, False),
    ],
)
def test_a_sale_opens_at_a_long_gap_or_a_cliff(by_lead, beyond, is_opening):
    """A cliff needs seven times fewer sales than the days inside lead one to expect: 30, 15, or two thirds of 30."""
    leads = np.append(np.repeat(np.arange(11), by_lead), beyond)
    assert days._is_opening(leads, 10) == is_opening


def running(*journeys):
    return np.concatenate(journeys), np.concatenate([np.arange(len(one)) == 0 for one in journeys])


@pytest.mark.parametrize(
    ("journeys", "seldom_fall"),
    [
        ([[9] + [1] * 45 + [-1] * 5 + [0] * 9], True),
        ([[9] + [1] * 44 + [-1] * 6 + [0] * 20], False),
        ([[9] + [1] * 49 + [0] * 9], False),
        ([[9, 1, 1, 1, 1]] * 20, True),
        ([[9, 1, 1, 1]] * 20, False),
    ],
)
def test_running_totals_fall_in_at_most_a_tenth_of_fifty_changes(journeys, seldom_fall):
    assert repeats._seldom_fall(*running(*journeys)) == seldom_fall


@pytest.mark.parametrize(
    ("rises", "is_rough"), [([8, 10] * 3, False), ([8, 11] * 3, True), ([1, 5, 9, 13], False)]
)
def test_rises_are_rough_if_they_bend_like_counts(rises, is_rough):
    """Bends of 4 and 6 give the variances 2.7 and 6, against 0.3 of the mean rise, which is 2.7 and 2.85."""
    assert repeats._are_rough(*running([500, *rises], [900, *rises])) == is_rough


def test_days_are_pasted_as_often_as_divides_all_their_rows():
    found = repeats._times_pasted(np.array([1, 1, 2, 2, 3, 3, 4]), np.array([2, 4, 3, 3, 2, 1, 2]), 4)
    assert found.tolist() == [2, 2, 3, 3, 1, 1, 1]
    assert repeats._place_among_copies(np.array([0, 1, 0, 0]), np.array([0, 0, 0, 1], bool)).tolist() == [
        1,
        0,
        2,
        0,
    ]


def test_copies_are_counted_in_their_notes():
    once = export(np.arange(60) % 3, np.arange(60) // 3)
    bookings, notes = read(pd.concat([once, once]))
    assert bookings.reading.tickets == 120 and "every row is there at least twice" in notes
    numbered = once.assign(ticket_id=[f"X{k}" for k in range(60)])
    bookings, notes = read(pd.concat([numbered, numbered[30:31], numbered[30:31]]))
    assert bookings.reading.tickets == 62 and ": 2 rows repeat another" in notes
    bookings, notes = read(pd.concat([numbered, numbered]))
    assert bookings.reading.tickets == 60 and "The 60 copies" in notes


@pytest.mark.parametrize(("rows", "is_left_out"), [(2, True), (3, False)])
def test_a_cabin_with_one_row_in_fifty_is_left_out(rows, is_left_out):
    bookings, notes = read(export([0] * 100, cabin=["First"] * rows + ["Second"] * (100 - rows)))
    assert len(bookings.seats) == 100 - rows * is_left_out and ("(2, for First)" in notes) == is_left_out


@pytest.mark.parametrize(
    ("header", "labels", "are_cabins"),
    [
        ("class", ["1", "2"], True),
        ("class", ["First Sleeper", "Second"], True),
        ("class", ["Saver", "Flex"], False),
        ("ticket type", ["Adult First", "Adult Standard"], True),
        ("ticket type", ["Adult First", "Adult"], False),
        ("accommodation", ["Upper", "Lower"], True),
        ("remark", ["First", "Second"], True),
        ("remark", ["First time on this line", "Second time on this line"], False),
    ],
)
def test_cabins_are_found_by_their_header_or_their_names(header, labels, are_cabins):
    assert len(read(export([1, 0], **{header: labels}))[0].services) == 1 + are_cabins


def test_a_label_is_parted_into_cabin_and_type():
    assert cabins._parted("Saver - First Class", False) == ("First Class", "Saver")
    assert cabins._parted("First Quiet", False) == ("First Quiet", "")
    assert cabins._parted("First Quiet", True) == ("First", "Quiet")
    assert [cabins._parted(label, False) for label in ("Flex", "Upper")] == [("", "Flex"), ("Upper", "")]


@pytest.mark.parametrize(
    ("refunds", "kept"), [([20, 10], [0, 10]), ([40, 20], [0, 10]), ([30, 10], [5, 15]), ([0, 0], [20, 20])]
)
def test_a_partys_refund_is_for_all_its_tickets_unless_it_is_never_more_than_one(refunds, kept):
    sales = export(
        [2, 1, 0], seats=[2, 2, 1], status=["cancelled", "cancelled", "sold"], refund=[*refunds, 4]
    )
    bookings, notes = read(sales)
    assert bookings.kept.tolist() == [*kept, 0]
    assert f"{2 * sum(kept):.2f} was not returned" in notes and "1 rows have a 'refund'" in notes


def call(origin, departs):
    return Call(origin, departs, frozenset("BC"))


@pytest.mark.parametrize(("leaves", "is_linked"), [(0.5, True), (0.8, True), (0.9, False), (0.4, False)])
def test_a_later_stop_is_within_twenty_minutes_of_the_arrival(leaves, is_linked):
    found = trains._by_running_time([call("A", 23)], [call("B", leaves)], {Ride("", "A", "B", 23): 1.5})
    assert found == ({call("B", leaves): call("A", 23)} if is_linked else {})


@pytest.mark.parametrize(
    ("onward", "are_linked"),
    [
        ([8, 19], True),
        ([8, 19.5], True),
        ([8, 19.6], False),
        ([15, 2], True),
        ([15.5, 2.5], False),
        ([7, 18], False),
        ([8], False),
    ],
)
def test_without_running_times_every_train_must_be_followed_about_as_long_after(onward, are_linked):
    arriving, later = [call("A", 7), call("A", 18)], [call("B", hour) for hour in onward]
    assert trains._by_order(arriving, later) == (
        dict(zip(later, arriving, strict=True)) if are_linked else {}
    )


def test_a_train_is_named_for_its_first_call():
    rides = [Ride("", "A", "B", 7), Ride("", "A", "C", 7), Ride("", "B", "C", 8), Ride("", "B", "A", 8)]
    sizes = {("A", "B"): 20, ("B", "A"): 20, ("B", "C"): 30, ("A", "C"): 45}
    findings = Findings()
    assert trains.name_trains(rides, {}, sizes, findings) == ["A 07:00"] * 3 + ["B-A 08:00"]
    assert "the 08:00 from B is the 07:00 from A" in findings.notes[0]
    findings = Findings()
    assert trains.name_trains(rides[:3], {}, sizes | {("B", "C"): 50}, findings)[:2] == [
        "A-B 07:00",
        "A-C 07:00",
    ]
    findings = Findings()
    trains.name_trains([*rides[:2], Ride("", "B", "C", 20)], {}, sizes, findings)
    assert "Departures from B may be later stops" in findings.notes[0]


@pytest.mark.parametrize(
    ("times", "passed"), [((22, 1, 3), [1, 1]), ((22, 17, 23), [0, 0]), ((22, 15, 2), [1, 2])]
)
def test_a_stop_over_six_hours_earlier_in_the_day_is_after_midnight(times, passed):
    rides = [Ride("T", a, b, hour) for (a, b), hour in zip(("AB", "BC", "CD"), times, strict=True)]
    assert [trains.midnights_passed(rides).get(("T", stop), 0) for stop in "BC"] == passed


def test_the_likely_stops_follow_the_running_times_before_the_fares():
    services = [Service("T", "A", "B", hours=1, fare=50), Service("T", "A", "C", hours=2, fare=20)]
    assert trains.likely_stops(services) == ["A", "B", "C"]
    assert trains.likely_stops([replace(one, hours=None) for one in services]) == ["A", "C", "B"]


def read_so_far(sales, **settings):
    sales.to_csv("sales.csv", index=False)
    network = model_of(line(["T,A,B,1,20,50", "U,A,B,1,40,50"])).network
    assert so_far.mean_fares(network) == {("a", "b"): 30}
    return so_far.read_so_far(Path("sales.csv"), network, Settings(**settings), Wanted(), Findings())


def test_the_sales_so_far_by_product():
    sales = export([3, 2, 1], seats=[1, 3, 2], price=[20, 24, 0], status=["sold", "cancelled", "sold"])
    np.testing.assert_equal(np.array(read_so_far(sales)[1:]), [[3, 0], [4, 0], [23, NAN], [24, NAN]])
    with pytest.raises(ry.InputError, match="2 departure dates"):
        read_so_far(export(0, [0, 1]))


@pytest.mark.parametrize(("price", "is_refused"), [(4.9, True), (5, False), (60, False), (61, True)])
def test_prices_beyond_twice_the_band_are_in_other_units(price, is_refused):
    sales, band = export([1, 0], price=price), {"price_band": [0.5, 1.5]}
    if is_refused:
        with pytest.raises(ry.InputError, match=f"{price / 20:.3g} times the fares"):
            read_so_far(sales, sale=band)
    else:
        assert read_so_far(sales, sale=band).mean_price[0] == price


def test_prices_in_another_currency_are_refused():
    assert read_so_far(export([0], currency="EUR"), currency="€").sold[0] == 1
    with pytest.raises(ry.InputError, match="prices are in GBP"):
        read_so_far(export([0], currency="GBP"), currency="€")


def test_many_times_of_sale_in_a_workbook_keep_their_minutes_and_seconds():
    start = datetime.datetime.fromisoformat(day(-2))
    moments = [start + datetime.timedelta(seconds=41 * k) for k in range(2001)]
    table = SimpleNamespace(columns={"booking_date": Cells.of(moments)})
    assert days.by_the_hour(table) * 86_400 == pytest.approx(41 * np.arange(2001) % 3600)
    assert table.columns["booking_date"][100] == start + datetime.timedelta(hours=1)


def test_a_ticket_bought_after_midnight_for_a_later_stop_is_not_late():
    first = export([3, 2], departs="22:00", destination="C")
    later = export([1, -1], departs="01:00", origin="B", destination="C")
    bookings, notes = read(pd.concat([first, first.assign(destination="B"), later]))
    assert "after their train had left" not in notes and np.isfinite(bookings.price).all()


@pytest.mark.parametrize(
    ("header", "values", "fault"),
    [("carrier name", ["Red", "Blue"], "several operators"), ("unit", ["EUR", "GBP"], "several currencies")],
)
def test_operators_and_currencies_are_found_under_any_header(header, values, fault):
    sales = export([1, 0], **{header: values})
    with pytest.raises(ry.InputError, match=fault):
        read(sales)
    assert read(sales, ignore=[header])[0].reading.tickets == 2
    assert read(sales, only={header: values[:1]})[0].reading.tickets == 1


def test_times_in_utc_need_a_time_zone():
    sales = export([1, 0], **{"departure time UTC": "06:00"})
    with pytest.raises(ry.InputError, match="the times are in UTC"):
        read(sales)
    assert read(sales, timezone="Europe/Berlin")[0].services[0].departs == 7


def test_trains_that_leave_together_are_named_for_their_furthest_stops():
    rides = [Ride("", "B", stop, 7) for stop in "ACD"]
    sizes = {("B", "A"): 10, ("B", "C"): 10, ("B", "D"): 20, ("A", "C"): 20, ("A", "D"): 30}
    assert trains.name_trains(rides, {}, sizes, Findings()) == ["B-A 07:00", "B-D 07:00", "B-D 07:00"]


@pytest.mark.parametrize(("early_dates", "longest"), [([0, 1, 2, 3, 4], 9), ([0] * 5, 104)])
def test_early_sales_open_the_sale_only_if_one_date_has_five_days_of_them(early_dates, longest):
    date, lead = np.indices((60, 10)).reshape(2, -1)
    date, lead = np.append(date, early_dates), np.append(lead, np.arange(100, 105))
    assert days.longest_lead(0 * date, date, lead, np.ones(len(date), int)) == longest


def test_a_copy_on_the_day_that_an_export_was_cut_counts_once():
    once = export(0, np.arange(200) // 10, ticket_id=[f"X{k}" for k in range(200)])
    bookings, notes = read(pd.concat([once[:95], once[50:]]))
    assert bookings.reading.tickets == 200 and "The 45 copies" in notes
