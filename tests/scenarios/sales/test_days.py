"""When tickets were sold and cancelled, and what was known by a day. All sales here are made up."""

import datetime

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from railyield.scenarios.sales.bookings import PUBLIC_HOLIDAY, SCHOOL_HOLIDAY
from railyield.scenarios.sales.days import longest_lead
from railyield.scenarios.sales.export import Wanted
from railyield.scenarios.scenario import settings_of
from tests.scenarios.sales.made_up import DAY, JOURNEY, as_table, counts, day, ordinal, read, tickets


def few(**columns):
    """Tickets at 40 for the departure of day 10, sold on day 0, with these columns."""
    usual = {
        "train": "T",
        "origin": "A",
        "destination": "C",
        "departure_date": day(10),
        "booking_date": day(0),
    }
    return pd.DataFrame(usual | {"price": 40} | columns)


@pytest.mark.parametrize("form", ["together", "apart", "objects"])
def test_times_of_sale_give_an_order_and_leave_the_days_alone(form):
    table = tickets()
    seconds = np.random.default_rng(0).integers(0, 86_400, len(table))
    moments = pd.to_datetime(table.booking_date) + pd.to_timedelta(seconds, "s")
    timed = table.assign(departure_date=table.departure_date + " 07:10", booking_date=moments)
    if form == "apart":
        timed = table.assign(booking_time=moments.dt.time).rename(columns={"booking_time": "time of booking"})
    if form == "objects":
        assert ry.read_sales(timed)["first_sale"] == day(-11)
    found = as_table(read(timed)[0], "order")
    true = table.assign(order=seconds / 86_400).sort_values([*DAY, "order"])
    assert (found[DAY].to_numpy() == true[DAY].to_numpy()).all()
    assert found.order.to_numpy() == pytest.approx(true.order.to_numpy(), abs=1e-7)
    assert not read(table)[0].order.any()


def test_many_times_in_utc_fall_on_their_local_days():
    table = tickets()
    seconds = np.random.default_rng(0).integers(0, 86_400, len(table))
    local = (pd.to_datetime(table.booking_date) + pd.to_timedelta(seconds, "s")).dt.tz_localize(
        "Asia/Kolkata"
    )
    bookings, _ = read(table.assign(booking_date=local.dt.tz_convert("UTC")), timezone="Asia/Kolkata")
    assert (as_table(bookings).to_numpy() == table.sort_values(DAY)[DAY].to_numpy()).all()


@pytest.mark.parametrize("leads", [[186], [14], [15, 19, 26, 40, 75, 2000]])
def test_a_few_early_bookings_count_on_the_first_day_of_sale(leads):
    table = tickets()
    dates = np.arange(len(leads))
    early = table[: len(leads)].assign(
        departure_date=list(map(day, dates)), booking_date=list(map(day, dates - leads))
    )
    bookings, notes = read(pd.concat([table, early]))
    assert bookings.lead.max() == 11 and f"up to {max(leads):,} days before" in notes
    assert bookings.lead[np.isnan(bookings.price)].tolist() == [11] * len(leads)


def test_an_early_booking_waits_until_its_sale_opens():
    table = tickets()
    bookings, notes = read(
        pd.concat([table, table[:1].assign(departure_date=day(200))]), Wanted(today=ordinal(19))
    )
    assert len(bookings.lead) == len(table) and "has not opened yet" in notes


def opening(lead, departure=None, sold=None):
    rows = np.arange(len(lead))
    return longest_lead(
        rows, rows if departure is None else departure, lead, np.ones(len(lead)) if sold is None else sold
    )


@pytest.mark.parametrize(("mean", "size"), [(16, 400), (16, 50_000), (3, 20_000), (30, 3_000)])
def test_a_tail_that_thins_out_is_the_sale_s_own(mean, size):
    leads = [np.random.default_rng(seed).exponential(mean, size).astype(int) for seed in range(10)]
    leads = [lead[lead < 120] for lead in leads]
    moved = [(lead > opening(lead)).sum() for lead in leads]
    # Where the tail gives out before the sale opens, its last one or two may stand apart.
    assert max(moved) <= (0 if size * np.exp(-120 / mean) > 10 else 2)
    assert all(opening(np.append(lead, 400)) <= lead.max() for lead in leads)


def test_a_date_that_truly_opened_early_lengthens_the_sale():
    lead = np.append(np.tile(np.arange(12), 1000), np.arange(12, 90))
    departure = np.append(np.arange(12_000) // 12, np.zeros(78, int))
    assert opening(lead, departure) == 89
    assert opening(lead) == 11  # the same leads, each on a date of its own
    assert opening(lead, sold=1 * (lead < 89)) == 89  # a day with a row of no tickets was on sale


def test_a_few_sales_after_departure_count_on_its_day():
    table = tickets(dates=5)
    late = table[:6].assign(booking_date=day(1))
    bookings, notes = read(pd.concat([table, late]))
    assert (
        bookings.lead[np.isnan(bookings.price)].tolist() == [0] * 6 and "6 tickets were sold after" in notes
    )
    for wrong in (late.assign(booking_date=day(60)), table[:200].assign(booking_date=day(9))):
        with pytest.raises(ry.InputError, match="the booking is after its departure"):
            read(pd.concat([table, wrong]))


@pytest.mark.parametrize("way", ["as_of", "today"])
def test_later_cancellations_do_not_leak_into_what_was_known(way):
    table = few(
        price=[10, 11, 12, 13, 0],
        cancel_date=["", day(4) + " 23:59", day(5), day(12), day(5)],
        refund_amount=[0, 8, 9, 13, 0],
    )

    def known(today):
        wanted = Wanted(today=ordinal(today) if way == "today" else None)
        return read(table, wanted)[0].as_of(ordinal(today)) if way == "as_of" else read(table, wanted)[0]

    early = known(4)  # rows are in the order of their prices
    assert early.cancelled.tolist() == [False, False, True, False, False]
    assert early.kept.tolist() == [0, 0, 3, 0, 0] and early.free.tolist() == [1, 0, 0, 0, 0]
    assert np.nan_to_num(early.cancel_lead, nan=-1).tolist() == [-1, -1, 6, -1, -1]
    assert known(11).cancelled.tolist() == [True, False, True, True, False] and not known(11).free.any()
    assert known(12).cancel_lead[-1] == 0


def test_a_refund_after_the_journey_is_not_known_on_its_day():
    bookings, _ = read(few(seats=[2, -1], booking_date=[day(0), day(13)]))
    assert bookings.as_of(ordinal(12)).seats.sum() == 2 and bookings.as_of(ordinal(13)).seats.sum() == 1


def test_cancellations_without_a_date_count_whatever_later_rows_there_are():
    table = few(status=["Issued", "Cancelled", "Issued"], booking_date=[day(0), day(1), day(2)])
    bookings, notes = read(table, Wanted(today=ordinal(1)))
    assert bookings.cancelled.tolist() == read(table)[0].as_of(ordinal(1)).cancelled.tolist() == [False, True]
    assert f"The 1 rows from after {day(1)} are not used." in notes and "does not say when" in notes
    assert [str(bookings.reading.first_sale), str(bookings.reading.last_sale)] == [day(0), day(2)]
    with pytest.raises(ry.InputError, match="before the first sale"):
        read(table, Wanted(today=ordinal(-1)))


@pytest.mark.parametrize(
    "never", ["9999-12-31T23:59:59Z", "0001-01-01T00:00:00Z", "1900-01-01", "0000-00-00"]
)
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Lima", "UTC"])
def test_a_date_that_stands_for_never_is_no_cancellation(never, zone):
    bookings, _ = read(few(cancelled=[day(3) + "T09:00:00Z", never]), timezone=zone)
    assert bookings.cancelled.tolist() == [False, True] and bookings.cancel_lead[1] == 7


@pytest.mark.parametrize(
    ("column", "kept"),
    [
        ({"refund_amount": [0, 0, 30, 80]}, [0, 10, 40, 0]),
        ({"refund_amount": ["", "", -30, -40]}, [0, 10, 40, 0]),  # for one ticket of the party
        ({"refund_amount": [5, 0, 40, 60]}, [0, 0, 40, 10]),
        ({"cancellation fee": [0, 40, 10, 6]}, [0, 10, 40, 3]),
    ],
)
def test_money_that_was_not_returned_is_kept_and_the_seat_is_freed(column, kept):
    bookings, notes = read(few(status=["Issued", *["Cancelled"] * 3], seats=[1, 1, 1, 2], **column))
    assert bookings.kept.tolist() == kept and bookings.seats[~bookings.cancelled].sum() == 1
    assert bookings.reading.money_returned == 160 - np.dot(kept, [1, 1, 1, 2])
    assert ("are not cancelled" in notes) == (column.get("refund_amount", [0])[0] == 5)


def numbered(table, per_party=False):
    return table.assign(booking_ref=table.groupby(DAY).ngroup() if per_party else range(len(table)))


@pytest.mark.parametrize("cut", ["booking_date", "departure_date"])
@pytest.mark.parametrize("form", [numbered, lambda table: numbered(table, True), counts, lambda table: table])
def test_the_overlap_of_two_exports_counts_once(form, cut):
    table = form(tickets())
    bookings, notes = read(pd.concat([table[table[cut] <= day(8)], table[table[cut] >= day(5)]]))
    assert bookings.reading.tickets == len(tickets()) and f"from {day(5)} to {day(8)} is repeated" in notes


def test_an_overlap_that_ends_in_mid_day_and_knows_a_later_cancellation():
    table = numbered(tickets()).assign(status="Issued")
    first = table[(table.booking_date < day(8)) | ((table.booking_date == day(8)) & (table.train == "T1"))]
    second = table[table.booking_date >= day(5)]
    second = second.assign(status=np.where(second.booking_ref % 10 == 0, "Cancelled", "Issued"))
    reading = read(pd.concat([first, second]))[0].reading
    assert (reading.tickets, reading.returned) == (len(table), (second.status == "Cancelled").sum())


def test_a_party_s_rows_may_share_a_reference():
    table = numbered(tickets(), per_party=True)
    bookings, notes = read(table)
    assert bookings.reading.tickets == len(table) and "further tickets of a party" in notes
    twice = read(pd.concat([tickets()] * 2))
    assert twice[0].reading.tickets == 2 * len(table) and "every row is there at least twice" in twice[1]
    assert read(pd.concat([table] * 2))[0].reading.tickets == len(table)


@pytest.mark.parametrize("money", ["price", "total"])
def test_running_totals_are_asked_about_and_then_read(money):
    table = counts(tickets())
    totals = table.assign(tickets=table.groupby(JOURNEY).tickets.cumsum())
    if money == "total":
        totals = totals.assign(
            total=(table.price * table.tickets).groupby([table[k] for k in JOURNEY]).cumsum()
        )
        totals = totals.drop(columns="price")
    with pytest.raises(ry.InputError, match=r"files\.running_totals=true"):
        read(totals)
    bookings, _ = read(totals.sample(frac=1, random_state=0), running_totals=True)
    assert bookings.seats.tolist() == table.tickets.tolist() and bookings.daily
    assert bookings.paid == pytest.approx(table.price.to_numpy())
    assert read(totals, running_totals=False)[0].reading.tickets == totals.tickets.sum()


def test_counts_that_rise_smoothly_are_each_a_day_s():
    table = counts(tickets(rate=9))
    table["tickets"] = (3 * 1.2 ** table.groupby(JOURNEY).cumcount()).round()
    bookings, notes = read(table)
    assert bookings.reading.tickets == table.tickets.sum() and "hardly ever fall" in notes


def seats_by_date(bookings):
    return (
        as_table(bookings, "capacity")
        .groupby(["train", "departure_date"])
        .capacity.unique()
        .map(list)
        .to_dict()
    )


def test_seats_may_differ_by_date_and_the_last_word_on_a_date_counts():
    table = tickets(dates=4)
    doubled = (table.train == "T1") & (table.departure_date == day(2)) & (table.booking_date >= day(-1))
    table["capacity"] = np.where(doubled, 200, np.where(table.train == "T1", 100, 80))
    table.loc[table.departure_date == day(3), "capacity"] = 0
    bookings, notes = read(table)
    assert [seats_by_date(bookings)["T1", day(date)] for date in range(4)] == [[100], [100], [200], [100]]
    assert [service.seats for service in bookings.services] == [100] * 3 + [80] * 3
    assert "The seats of T1 differ by date" in notes
    assert seats_by_date(read(table, Wanted(today=ordinal(-2)))[0])["T1", day(2)] == [100]


def test_seats_may_come_from_a_table_of_their_own(tmp_path):
    rows = ["train;date;cabin;seats", "t1;;;300", "T1;;First;40", f"T1;{day(1)};Second;600", "T9;;;5"]
    (tmp_path / "seats.csv").write_text("\n".join(rows))
    table = pd.concat([tickets(dates=3).assign(cabin=cabin) for cabin in ("First", "Second")])
    bookings, notes = read(table, seats=str(tmp_path / "seats.csv"))
    found = seats_by_date(bookings)
    assert [found["T1", day(date)] for date in range(3)] == [[40, 300], [40, 600], [40, 300]]
    assert np.isnan(found["T2", day(0)]).all() and "seats for t9" in notes
    assert [service.seats for service in bookings.services[:2]] == [40, 300]

    bookings, notes = read(table.assign(capacity=70), seats=str(tmp_path / "seats.csv"))
    assert seats_by_date(bookings)["T2", day(0)] == [70] and "for T1 First, T1 Second." in notes
    for row, fault in (
        ("T1;;;301", "row 6: an earlier row"),
        ("T2;soon;;5", "not a date"),
        ("T2;;;5.5", "whole"),
    ):
        (tmp_path / "seats.csv").write_text("\n".join([*rows, row]))
        with pytest.raises(ry.InputError, match=fault):
            read(table, seats=str(tmp_path / "seats.csv"))


def test_a_table_of_seats_is_found_beside_the_scenario(tmp_path):
    folder = tmp_path / "line"
    folder.mkdir()
    (folder / "seats.csv").write_text("train,seats\nT,300")
    (folder / "services.csv").write_text("train,origin,destination,hours,fare,passengers\nT,A,C,1,40,50")
    (folder / "scenario.toml").write_text(
        'services = "services.csv"\ncapacity = 9\nsales.seats = "seats.csv"'
    )
    named = settings_of(ry.load(folder / "scenario.toml")).sales.seats
    assert read(few(seats=[1]), seats=named)[0].capacity.tolist() == [300]


def test_holidays_of_the_departure_date_are_kept_apart_by_kind():
    table = tickets(dates=4)
    date = table.departure_date.map(lambda text: datetime.date.fromisoformat(text).toordinal() - ordinal(0))
    both = PUBLIC_HOLIDAY | SCHOOL_HOLIDAY
    for public in (
        {"public_holiday": 1 * (date == 1)},
        {"Holiday": np.where(date == 1, "Easter", "")},
        {"days_to_holiday": date - 1},
    ):
        bookings, _ = read(table.assign(**public, Schulferien=np.where(date.isin([1, 2]), "ja", "nein")))
        found = as_table(bookings, "holiday").groupby("departure_date").holiday.unique().map(list).tolist()
        assert bookings.holidays_given and found == [[0], [both], [SCHOOL_HOLIDAY], [0]]
    of_the_sale = read(table.assign(is_holiday=table.booking_date == day(-3)))[0]
    assert not of_the_sale.holidays_given and not of_the_sale.holiday.any()


def test_the_departures_between_two_dates_keep_their_own_services():
    table = tickets(dates=6)
    table = table[(table.train == "T2") | (table.departure_date == day(0))]
    some = read(table)[0].between(ordinal(2), ordinal(3))
    wanted = table[table.departure_date.isin([day(2), day(3)])].sort_values(DAY)
    assert as_table(some, "price").to_numpy().tolist() == wanted.to_numpy().tolist()
    assert len(some.services) == len(some.untold) == 3


def test_a_refund_before_the_journey_cancels_no_booking():
    bookings, _ = read(few(seats=[2, -1], booking_date=[day(0), day(3)]))
    assert np.isnan(bookings.cancel_lead).all() and bookings.lead.tolist() == [10, 7]
