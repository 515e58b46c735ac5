"""The posted price is told from what was paid. All sales here are made up."""

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from railyield.reporting.sales_read import reading_grids
from railyield.scenarios.sales.prices import with_fares
from tests.scenarios.sales.made_up import DAY, JOURNEY, as_table, counts, day, read, share_right, tickets

FLEX = {"AB": 40.0, "BC": 52.0, "AC": 70.0}
MIXES = {  # name: (multiple, share)
    "children": {"Adult": (1, 0.9), "Child": (0.5, 0.1)},
    "railcards too": {"Adult": (1, 0.6), "Railcard": (0.66, 0.27), "Child": (0.5, 0.13)},
    "mostly railcards": {"Railcard": (0.66, 0.58), "Adult": (1, 0.42)},
    "returns": {"Single": (1, 0.7), "Return": (1.8, 0.2), "Child": (0.5, 0.1)},
    "flexible": {"Saver": (1, 0.75), "Flex": (None, 0.25)},
    "mostly flexible": {"Flex": (None, 0.55), "Saver": (1, 0.35), "Child": (0.5, 0.1)},
}


def mixed(mix, table=None):
    """An export with a column `kind`, and each row's posted price. Reduced fares are rounded to 5 cents."""
    table = tickets() if table is None else table
    kind = np.random.default_rng(1).choice(list(mix), len(table), p=[share for _, share in mix.values()])
    multiple = np.array([mix[name][0] for name in kind], float)
    paid = np.where(multiple == 1, table.price, (np.round(table.price * multiple * 20) / 20).round(2))
    paid = np.where(np.isnan(multiple), (table.origin + table.destination).map(FLEX), paid)
    return table.assign(price=paid, kind=kind), np.where(np.isnan(multiple), np.nan, table.price)


def assert_types(bookings, mix):
    found = bookings.reading.ticket_types
    assert [kind.multiple for kind in found] == [pytest.approx(m, abs=0.004) for m, _ in mix.values()]
    assert [kind.share for kind in found] == pytest.approx([share for _, share in mix.values()], abs=0.025)


@pytest.mark.parametrize("known_words", [True, False])
@pytest.mark.parametrize("name", MIXES)
def test_labelled_types_are_put_back_to_the_posted_price(name, known_words):
    if name == "mostly railcards" and not known_words:
        name = "children"  # nothing but its name could say which of two types is the full one
    export, posted = mixed(MIXES[name])
    if not known_words:
        export["kind"] = export.kind.map(lambda text: text[::-1])
    bookings, notes = read(export)
    assert share_right(bookings, export, posted) == 1 and not notes
    assert_types(bookings, MIXES[name])
    assert bookings.own_fare.sum() == np.isnan(posted).sum() and not bookings.untold.any()
    assert bookings.reading.money == pytest.approx(export.price.sum())
    assert bookings.reading.columns["kind"] == "ticket type"


@pytest.mark.parametrize("name", MIXES)
def test_unlabelled_types_are_found_by_their_ratios(name):
    export, posted = mixed(MIXES[name])
    bookings, notes = read(export.drop(columns="kind"))
    assert share_right(bookings, export, posted) > 0.99 and "read as ticket types" in notes
    assert_types(bookings, MIXES[name])
    assert with_fares(bookings)[1]["price_levels"] == with_fares(read(tickets())[0])[1]["price_levels"]


@pytest.mark.parametrize("labels", [True, False])
def test_a_child_alone_on_a_thin_day_is_still_a_child(labels):
    export, posted = mixed(MIXES["children"], tickets(dates=60, rate=0.5))
    bookings, _ = read(export if labels else export.drop(columns="kind"))
    assert share_right(bookings, export, posted) > (0.999 if labels else 0.99)


def test_children_are_found_among_prices_that_change_every_day():
    table = tickets()
    days = table.groupby(DAY).ngroup()
    table["price"] = (table.price * np.random.default_rng(0).lognormal(0, 0.04, days.max() + 1)[days]).round(
        1
    )
    export, posted = mixed(MIXES["children"], table)
    assert share_right(read(export.drop(columns="kind"))[0], export, posted) > 0.98


def test_two_columns_of_labels_multiply():
    table = tickets()
    rng = np.random.default_rng(2)
    is_child, has_card = rng.random(len(table)) < 0.15, rng.random(len(table)) < 0.3
    export = table.assign(
        price=(table.price * np.where(is_child, 0.5, 1) * np.where(has_card, 0.7, 1)).round(2),
        passenger=np.where(is_child, "Child", rng.choice(["Adult", "adult", "Adult."], len(table))),
        Railcard=np.where(has_card, "yes", "no"),
        channel=rng.choice(["web", "app"], len(table)),
    )
    bookings, _ = read(export)
    found = {kind.name: kind.multiple for kind in bookings.reading.ticket_types}
    assert found == {"Adult": 1, "Adult, Railcard": 0.7, "Child": 0.5, "Child, Railcard": 0.35}
    assert (
        share_right(bookings, export, table.price) == 1 and bookings.reading.columns["channel"] == "not used"
    )


def test_a_surcharge_that_is_no_multiple_is_a_fare_of_its_own():
    table = tickets()
    is_plus = np.arange(len(table)) % 4 == 0
    bookings, _ = read(
        table.assign(price=table.price + 10 * is_plus, kind=np.where(is_plus, "Plus", "Basic"))
    )
    assert [(kind.name, kind.multiple) for kind in bookings.reading.ticket_types] == [
        ("Basic", 1),
        ("Plus", None),
    ]


def test_a_type_that_never_meets_another_is_compared_with_the_days_beside_it():
    table = tickets(ladder=np.ones(1)).drop_duplicates()
    is_child = np.arange(len(table)) % 7 == 0
    export = table.assign(
        price=table.price * np.where(is_child, 0.5, 1), who=np.where(is_child, "Child", "Adult")
    )
    assert share_right(read(export)[0], export, table.price) == 1


def stepped(step):
    """Each journey goes up a rung after every 8 tickets, and so mostly in the middle of a day."""
    table = tickets(ladder=np.ones(1))
    rung = (table.groupby(JOURNEY).cumcount() // 8).clip(upper=3)
    return table.assign(price=(table.price * step**rung).round(2)), rung


@pytest.mark.parametrize("step", [1.12, 2, 1 / 1.5])
def test_a_step_of_the_ladder_within_a_day_is_no_type(step):
    export, rung = stepped(step)
    for table in (export, export.assign(fare_class=np.array(list("QMBY"))[rung])):
        bookings, notes = read(table)
        assert (bookings.price == bookings.paid).all() and not bookings.reading.ticket_types and not notes


def test_children_are_found_among_steps_within_a_day():
    export, posted = mixed(MIXES["children"], stepped(1.12)[0])
    bookings, _ = read(export.drop(columns="kind"))
    assert_types(bookings, MIXES["children"])
    assert share_right(bookings, export, posted) > 0.99


def test_a_posted_price_that_cannot_be_told_is_not_guessed():
    table = tickets()
    is_muddled = (table.train == "T2") & (table.origin == "B")
    paid = table.price * np.where(is_muddled, np.random.default_rng(0).uniform(0.5, 1, len(table)), 1)
    bookings, notes = read(table.assign(price=paid.round(2)))
    assert [str(s) for s, untold in zip(bookings.services, bookings.untold, strict=True) if untold] == [
        "T2 B–C"
    ]
    assert np.isnan(bookings.price).sum() == is_muddled.sum() and "cannot be told for T2 B–C." in notes
    assert (
        with_fares(bookings)[0][-1].fare == with_fares(bookings)[0][2].fare
    )  # that of T1 on the same journey


def test_a_journey_with_only_flexible_tickets_has_no_posted_price():
    export, _ = mixed(MIXES["flexible"])
    bookings, _ = read(export[(export.kind == "Flex") | (export.origin == "A")])
    assert bookings.untold.tolist() == [False, False, True] * 2
    assert with_fares(bookings)[0][2].fare == FLEX["BC"]


@pytest.mark.parametrize("header", ["ticket_type", "cabin", "class", "Angebot"])
def test_a_type_in_a_cabin_s_name_makes_no_cabin(header):
    export, posted = mixed(MIXES["flexible"])
    export[header] = "Standard " + export.pop("kind")
    bookings, notes = read(export)
    assert {service.cabin for service in bookings.services} == {""} and "share their cabin's seats" in notes
    assert share_right(bookings, export, posted) == 1


def test_cabins_stay_apart_whatever_types_they_have():
    table = tickets(dates=4)
    names = ["First Class Saver", "First Class - Flex", "Standard Saver", "Standard Premium Saver"]
    bookings, _ = read(table.assign(product=np.resize(names, len(table))))
    assert {service.cabin for service in bookings.services} == {"First Class", "Standard", "Standard Premium"}
    bookings, _ = read(table.assign(fare_type=np.resize(["Saver", "Standard", "Premium"], len(table))))
    assert {service.cabin for service in bookings.services} == {""}


@pytest.mark.parametrize("form", [counts, lambda table: table])
def test_a_promotion_is_the_posted_price_and_leaves_the_ladder_alone(form):
    table = tickets()
    is_offer = (table.departure_date == day(9)) & (table.booking_date == day(-1))
    bookings, notes = read(form(table.assign(price=np.where(is_offer, 4.9, table.price))))
    assert bookings.seats[bookings.price == 4.9].sum() == is_offer.sum() and "promotions" in notes
    assert with_fares(bookings)[1] == with_fares(read(table)[0])[1]


def test_staff_tickets_and_slips_are_no_posted_prices():
    table = tickets(rate=1)
    alone = table.index[~table.duplicated(DAY, keep=False)][::100]
    among_others = table.index[table.duplicated(DAY)][::300]
    export = table.copy()
    export.loc[alone, "price"] = 2
    export.loc[among_others, "price"] = 999
    bookings, notes = read(export)
    assert share_right(bookings, export, table.price.mask(table.index.isin(alone))) == 1
    assert "(2, 999; tickets: " in notes and bookings.reading.money == pytest.approx(export.price.sum())


def test_free_tickets_and_refunds_show_no_posted_price():
    table = tickets(dates=3).assign(seats=1)
    bookings, _ = read(pd.concat([table, table[:2].assign(price=0), table[2:5].assign(seats=-1)]))
    rows = as_table(bookings, "price", "seats", "free")
    assert (
        rows[rows.price.isna()][["seats", "free"]].sum().tolist() == [-3, 2] and rows.price.isna().sum() == 5
    )


def test_the_types_are_shown_and_are_in_the_json():
    export = pd.concat(
        [tickets(dates=3).assign(who="Adult")] * 2 + [tickets(dates=3).assign(who="Flex", price=99)]
    )
    child = tickets(dates=3).assign(who="Child", price=lambda table: table.price / 2)
    export = pd.concat([export, child])
    assert ry.read_sales(export)["ticket_types"] == [
        {"name": "Adult", "share": 0.5, "multiple": 1},
        {"name": "Child", "share": 0.25, "multiple": 0.5},
        {"name": "Flex", "share": 0.25, "multiple": None},
    ]
    assert [row[1:] for row in reading_grids(read(export)[0].reading)[-1].rows] == [
        ["the posted price", "50.0%"],
        ["0.5 times the posted price", "25.0%"],
        ["a fare of its own", "25.0%"],
    ]


@pytest.mark.parametrize("name", ["mostly railcards", "returns"])
def test_common_types_are_told_apart_where_most_days_sell_one_ticket(name):
    export, posted = mixed(MIXES[name], tickets(dates=100, rate=0.5))
    bookings, _ = read(export.drop(columns="kind"))
    assert_types(bookings, MIXES[name])
    assert share_right(bookings, export, posted) > 0.99


def test_four_types_in_whole_euros_over_many_fares():
    rng = np.random.default_rng(0)
    fares = {("A", f"S{k}"): fare for k, fare in enumerate(range(12, 100, 7))}
    table = tickets(dates=10, rate=1, fares=fares, ladder=np.ones(1))
    multiple = rng.choice([1, 0.5, 0.66, 1.5], len(table), p=[0.45, 0.25, 0.2, 0.1])
    export = table.assign(price=(table.price * multiple).round())
    bookings, _ = read(export)
    assert [kind.multiple for kind in bookings.reading.ticket_types] == pytest.approx(
        [1, 0.5, 0.66, 1.5], abs=0.02
    )
    assert share_right(bookings, export, table.price) > 0.98


def test_prices_scattered_at_random_make_no_types():
    table = tickets()
    paid = table.price * np.random.default_rng(0).uniform(0.5, 1, len(table))
    bookings, _ = read(table.assign(price=paid.round(2)))
    assert bookings.untold.all() and not bookings.reading.ticket_types


def test_a_ladder_that_steps_both_ways_within_a_day_makes_no_type():
    table = tickets(ladder=np.ones(1), rate=4)
    rung = table.groupby(JOURNEY).cumcount() // 12
    bookings, _ = read(table.assign(price=table.price * 1.25 ** np.where(table.train == "T1", rung, -rung)))
    assert not bookings.reading.ticket_types and (bookings.price == bookings.paid).all()


def test_two_tickets_on_one_day_are_too_few_to_make_a_type():
    table = tickets(dates=2).drop_duplicates()
    odd = table[:2].assign(price=table.price[:2] * 0.8, channel="web")
    assert read(pd.concat([table.assign(channel="app"), odd]))[0].reading.columns["channel"] == "not used"


def test_a_thin_journey_is_untold_where_the_busy_ones_are():
    table = tickets()
    table = pd.concat([table, table[:1].assign(train="T3")])
    paid = table.price * np.random.default_rng(0).uniform(0.5, 1, len(table))
    assert read(table.assign(price=paid.round(2)))[0].untold.tolist() == [True] * 7
