"""An export is read as its user means it, or the user is asked. All sales here are made up."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from railyield.scenarios.sales.export import Wanted
from railyield.scenarios.sales.so_far import candidates_for
from railyield.scenarios.scenario import model_of
from tests.lines import line
from tests.scenarios.sales.made_up import read

MONDAY = datetime.date(2026, 3, 2)


def sales():
    """Two trains on ten dates. Each sells parties of 1, 1, 2 and 3 on each of three days: 420 tickets at 40."""
    rows = [
        (train, "A", "C", time, str(date), str(date - datetime.timedelta(lead)), party, 40.0)
        for train, time in (("R1", "07:10"), ("R3", "17:40"))
        for date in (MONDAY + datetime.timedelta(d) for d in range(10))
        for lead in range(3)
        for party in (1, 1, 2, 3)
    ]
    names = ["train", "origin", "destination", "departs", "departure_date", "booking_date", "seats", "price"]
    return pd.DataFrame(rows, columns=names)


def totals(bookings):
    reading = bookings.reading
    return reading.tickets, reading.money, reading.dates, len(reading.trains)


SAME = {
    "money under Sales": lambda t: t.assign(Sales=t.seats * t.price).rename(columns={"seats": "Quantity"}),
    "only Sales and a price": lambda t: t.assign(Sales=t.seats * t.price).drop(columns="seats"),
    "only Sales and a count": lambda t: t.assign(Sales=t.seats * t.price).drop(columns="price"),
    "a total under Amount": lambda t: t.assign(Amount=t.seats * t.price).drop(columns="price"),
    "a price under Amount": lambda t: t.rename(columns={"price": "Amount"}),
    "a count under Sold": lambda t: t.rename(columns={"seats": "Sold"}),
    "a date under Sold": lambda t: t.rename(columns={"booking_date": "Sold"}),
    "of": lambda t: t.rename(columns={"departure_date": "Date of Journey", "seats": "No. of tickets"}),
    "a time of booking": lambda t: t.assign(**{"Booking Time": "10:15"}),
    "Time": lambda t: t.rename(columns={"departs": "Time"}),
    "dotted times": lambda t: t.assign(departs=t.departs.str.replace(":", ".")),
    "no train": lambda t: t.drop(columns="train"),
    "statuses": lambda t: t.assign(status=np.resize(["Issued", "Ticketed", "No-show"], len(t))),
    "harmless": lambda t: t.assign(
        id=range(len(t)), type=np.resize(["Single", "Return"], len(t)), cabin="2nd"
    ),
    "own offsets": lambda t: t.assign(departure_date=t.departure_date + "T" + t.departs + "+08:00").drop(
        columns="departs"
    ),
    "midnights in UTC": lambda t: t.assign(departure_date=t.departure_date + "T00:00:00Z"),
}


@pytest.mark.parametrize("change", SAME.values(), ids=SAME)
def test_the_same_sales_in_another_form(change):
    bookings, _ = read(change(sales()))
    assert totals(bookings) == (420, 16_800, 10, 2) and bookings.reading.returned == 0
    assert [(round(60 * s.departs), s.hours) for s in bookings.services] == [(430, None), (1060, None)]


QUESTIONS = {
    "files.only.operator=Us": lambda t: t.assign(operator=np.where(t.train == "R1", "Us", "Them")),
    "several currencies": lambda t: t.assign(unit=np.resize(["EUR", "CZK"], len(t))),
    "could each be the tickets": lambda t: t.assign(tickets=1),
    "could each be the price": lambda t: t.rename(columns={"price": "fare"}).assign(paid=35),
    "is this the number of tickets": lambda t: t.assign(Anzahl=np.resize([1, 1, 3], len(t))).drop(
        columns="seats"
    ),
    "'Pending' is not": lambda t: t.assign(**{"order status": np.resize(["Paid", "Pending"], len(t))}),
    "records refunds": lambda t: t.assign(refund_amount=np.resize([0, 40], len(t))),
    "files.timezone": lambda t: t.assign(departure_date=t.departure_date + " " + t.departs + "Z"),
    "when the train leaves, or how long": lambda t: t[t.train == "R1"].rename(columns={"departs": "Time"}),
}


@pytest.mark.parametrize("words", QUESTIONS)
def test_what_could_mean_two_things_is_asked(words):
    with pytest.raises(ry.InputError, match=words):
        read(QUESTIONS[words](sales()))


def test_the_cures_work():
    mixed = QUESTIONS["files.only.operator=Us"](sales())
    assert totals(read(mixed, only={"operator": "us"})[0]) == (210, 8400, 10, 1)
    bookings, notes = read(mixed, ignore="Operator")
    assert totals(bookings)[0] == 420 and "files.ignore" in notes
    assert totals(read(sales().assign(tickets=1), columns={"tickets": "tickets"})[0])[0] == 240


def test_seats_beside_tickets_are_the_train_s():
    bookings, _ = read(sales().rename(columns={"seats": "tickets"}).assign(seats=45))
    assert totals(bookings)[0] == 420 and [service.seats for service in bookings.services] == [45, 45]


@pytest.mark.parametrize("form", ["marked", "negative", "both", "typed"])
def test_a_refund_counts_once(form):
    table = sales()
    refunded = table.seats == 2
    rows = table[refunded].assign(booking_date="2026-04-01")  # after the journey
    marked = table.assign(status=np.where(refunded, "refunded", "sold"))
    forms = {
        "marked": [marked],
        "negative": [table, rows.assign(seats=-2)],
        "both": [marked, rows.assign(seats=-2, status="refunded")],
        "typed": [table.assign(kind="SALE"), rows.assign(kind="REFUND")],
    }
    bookings, _ = read(pd.concat(forms[form]))
    assert (bookings.reading.tickets, bookings.reading.returned, bookings.reading.money_returned) == (
        420,
        120,
        4800,
    )
    assert bookings.seats[~bookings.cancelled].sum() == 300


def test_utc_is_moved_across_a_change_of_clocks():
    table = sales().drop(columns="train")
    local = pd.to_datetime(table.pop("departure_date") + " " + table.pop("departs")) + pd.Timedelta(days=22)
    table["departure"] = local.dt.tz_localize("Europe/Berlin").dt.tz_convert("UTC")
    assert read(table, timezone="Europe/Berlin")[0].reading.trains == ["A-C 07:10", "A-C 17:40"]


@pytest.mark.parametrize("days_later", [0, 1])
def test_a_night_train_keeps_its_passengers_whichever_date_they_carry(days_later):
    first = sales().query("train == 'R1'").assign(departs="22:50")
    dates = pd.to_datetime(first.departure_date) + pd.Timedelta(days=days_later)
    later = first.assign(origin="B", departs="00:35", departure_date=dates.dt.date)
    bookings, _ = read(pd.concat([first, first.assign(destination="B"), later]))
    assert totals(bookings)[2:] == (10, 1) and bookings.services[-1].departs == pytest.approx(24 + 35 / 60)


def test_unnamed_tickets_share_a_train_unless_they_go_opposite_ways():
    table = sales().query("train == 'R1'").drop(columns="train")
    rides = [
        ("A", "C", "07:10", 40),
        ("A", "B", "07:10", 20),
        ("B", "C", "08:12", 22),
        ("B", "A", "08:12", 20),
    ]
    parts = [table.assign(origin=a, destination=b, departs=time, price=price) for a, b, time, price in rides]
    assert [s.train for s in read(pd.concat(parts))[0].services] == ["A 07:10"] * 3 + ["B-A 08:12"]


def test_a_fault_outside_the_dates_asked_for_does_not_matter():
    table = sales()
    table.loc[0, "price"] = np.nan
    assert totals(read(table, Wanted(span=(MONDAY.toordinal() + 1, np.inf)))[0])[0] == 378
    with pytest.raises(ry.InputError, match="row 2, column 'price'"):
        read(table)


def test_only_prices_that_are_both_rare_and_far_off_are_set_aside():
    table = sales()
    table.loc[[0, 1, 2], "price"] = 240, 8, 48
    assert set(read(table)[0].price) == {40, 48}


def test_free_tickets_pay_nothing_and_take_seats(cli):
    table = sales()
    table.assign(price=np.where(table.seats == 2, 0, 40)).to_csv("sales.csv", index=False)
    fit = ry.fit("sales.csv", overrides={"capacity": 60})
    assert (
        fit.scenario.passengers == pytest.approx(30, rel=0.02) and fit.scenario.get("trains.R1.seats") == 54
    )
    assert fit.to_dict()["read"]["free"] == 120 and str(fit).split("\n\n")[1].startswith(
        "How sales.csv was read\n"
    )


def level_after(text, **options):
    """What `plan` makes of the sales so far, as a multiple of the forecast."""
    Path("so-far.csv").write_text("train,origin,destination," + text)
    scenario = line(["T,A,B,1,50,400"], {"capacity": 300, "demand.cv": 0.2})
    notes = " ".join(
        ry.plan(scenario, "fixed", sales="so-far.csv", day=25, replications=2, **options).scenario.notes
    )
    return float(notes.split("to come at ")[1].split()[0])


@pytest.mark.slow
def test_plan_reads_sales_as_fit_does():
    right = level_after("tickets\nT,A,B,120")
    for text in ("sold\nT,A,B,120", "seats,sold\nT,A,B,300,120", "tickets,amount\nT,A,B,120,6000"):
        assert level_after(text) == right
    assert level_after("departure_date,tickets\nT,A,B,9/4/2026 7:10,50\nT,A,B,9/4/2026 17:40,70") == right
    two = 'departure_date,tickets\nT,A,B,"September 4, 2026",120\nT,A,B,"September 5, 2026",70'
    assert level_after(two, last="2026-09-04") == right
    with pytest.raises(ry.InputError, match="2 departure dates"):
        level_after(two)


@pytest.mark.slow
def test_fewer_sales_never_mean_more_demand():
    levels = [level_after(f"tickets\nT,A,B,{tickets}") for tickets in (5, 19, 38, 75, 150, 299, 300)]
    assert levels == sorted(levels)


def test_days_ahead_are_calendar_days_whatever_the_times():
    table = sales().head(2).assign(booking_date=["2026-03-01 23:00", "2026-02-28 00:00"])
    timed = table.drop(columns="departs").assign(departure_date="2026-03-02 07:10")
    assert sorted(read(timed)[0].lead) == [1, 2]
    assert sorted(read(table)[0].lead) == [1, 2]
    same_day = table.assign(booking_date="2026-03-02 06:30")
    assert read(same_day)[0].lead.tolist() == [0, 0]


def test_half_a_ticket_is_refused():
    with pytest.raises(ry.InputError, match="whole number"):
        read(sales().assign(seats=lambda t: t.seats + 0.5 * (t.index == 3)))


def test_large_numbers_with_a_row_a_day_are_counts_but_one_zero_makes_none():
    days = sales().drop_duplicates(["train", "departure_date", "booking_date"])
    assert read(days.rename(columns={"seats": "tickets"}).assign(tickets=8))[0].daily
    assert not read(sales().assign(seats=lambda t: t.seats * (t.index != 3)))[0].daily


@pytest.mark.parametrize(("header", "money"), [("price", 420 * 40), ("total", 240 * 40)])
def test_a_column_is_read_as_the_user_says(header, money):
    table = sales().rename(columns={"price": "Paid"})
    assert read(table, columns={header: "Paid"})[0].reading.money == money


def test_a_cancel_row_beside_sale_rows_takes_its_tickets_off():
    table = sales().assign(type="SALE")
    bookings, _ = read(pd.concat([table, table.tail(2).assign(type="CANCEL")]))
    assert (bookings.reading.tickets, bookings.reading.returned) == (420, 5)


def test_of_two_accounts_of_refunds_the_larger_stands_or_both_if_they_differ():
    table = sales().assign(cancelled=lambda t: np.where(t.index < 4, "yes", "no"))  # 7 tickets of one journey
    same, other = (rows.assign(seats=-rows.seats, cancelled="no") for rows in (table[1:4], table[-3:]))
    for refunds, returned in ((same, 7), (other, 13)):
        reading = read(pd.concat([table, refunds]))[0].reading
        assert (reading.tickets, reading.returned) == (420, returned)


def test_seats_far_below_the_tickets_are_not_the_train_s():
    with pytest.raises(ry.InputError, match="could each be the tickets"):
        read(sales().assign(tickets=lambda t: 10 * t.seats + 1, seats=12))


def test_parties_are_no_counts_whether_they_are_few_or_large():
    parties = sales().rename(columns={"seats": "tickets"})
    assert not read(parties.drop_duplicates(["train", "departure_date", "booking_date"]))[0].daily
    assert not read(parties.assign(tickets=parties.tickets + 4))[0].daily


def test_both_ends_of_the_dates_asked_for_are_read():
    span = (MONDAY.toordinal() + 2, MONDAY.toordinal() + 4)
    assert totals(read(sales(), Wanted(span=span))[0])[:3] == (126, 5040, 3)


def test_sales_without_train_names_are_matched_by_their_time():
    rows = ["R3,A,C,1,40,50,17:40", "R1,A,C,1,40,50,07:10"]
    Path("services.csv").write_text(
        "\n".join(["train,origin,destination,hours,fare,passengers,departs", *rows])
    )
    Path("line.toml").write_text('services = "services.csv"\ncapacity = 60')
    network = model_of(ry.load("line.toml")).network
    found = candidates_for(read(sales().drop(columns="train"))[0], network)
    assert [[network.products[j].train for j in products] for products in found] == [["R1"], ["R3"]]
