"""The fares and ladders of an export, and a scenario that holds them. All sales here are made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from railyield.scenarios.sales.posted.rounding import smallest_coin
from railyield.scenarios.sales.prices import with_fares
from railyield.scenarios.scenario import Scenario, model_of
from tests.lines import line
from tests.scenarios.sales.made_up import DAY, FARES, LADDER, day, read, tickets


def fitted(table):
    """The keys of [sale], and each service's fare and allowed prices in a scenario that has those keys."""
    services, sale = with_fares(read(table)[0])
    keys = {"sale": sale, "capacity": 100, "stations": ["A", "B", "C"]}
    model = model_of(Scenario(keys, "test", Path(), services))
    found = {}
    for j, product in enumerate(model.network.products):
        has_rungs = model.ladder and model.ladder.has_rungs[j]
        found[str(product)] = product.fare, sorted(set(model.ladder.rungs[:, j])) if has_rungs else None
    return sale, found


def amounts(fare, ladder=LADDER):
    return [round(fare * multiple, 2) for multiple in ladder]


def test_one_ladder_of_multiples_over_pairs_and_cabins():
    first = tickets(1, rate=1, fares={pair: 1.6 * fare for pair, fare in FARES.items()})
    sale, found = fitted(pd.concat([tickets().assign(cabin="Second"), first.assign(cabin="First")]))
    assert (
        sale["price_levels"] == LADDER.tolist()
        and sale["price_band"] == [0.7, 1.45]
        and "ladders" not in sale
    )
    assert found["T1 B–C Second"] == (31, amounts(31)) and found["T2 A–C First"] == (72, amounts(72))


@pytest.mark.parametrize("seed", range(4))
def test_rounded_amounts_come_back_to_the_cent(seed):
    fares = dict(zip(FARES, np.random.default_rng(seed).uniform(15, 90, 3).round(2).tolist(), strict=True))
    sale, found = fitted(tickets(fares=fares))
    assert len(sale["price_levels"]) == 5
    for (origin, destination), fare in fares.items():
        assert found[f"T1 {origin}–{destination}"][1] == amounts(fare)


@pytest.mark.parametrize("rungs", [[0], [4], [1, 2], [2, 3]])
def test_a_thin_journey_gets_its_fare_from_the_rungs_that_its_train_was_on(rungs):
    ladder = 1.25 ** np.arange(-2, 3)  # even steps, so that two rungs fit anywhere
    table = tickets(ladder=ladder, fares={("A", "B"): 32, ("B", "C"): 48, ("A", "C"): 64})
    thin = pd.concat(table[(table.origin == "B") & (table.price == 48 * ladder[k])].head(1) for k in rungs)
    _, found = fitted(pd.concat([table[table.origin == "A"], thin]))
    assert found[f"{thin.train.iloc[0]} B–C"] == (48, amounts(48, ladder))


def test_a_thin_journey_alone_on_its_train_goes_by_the_days_before_departure():
    table = tickets()
    early = pd.DataFrame([("T3", "B", "C", day(5), day(-6), 0.7 * 30)], columns=table.columns)
    assert fitted(pd.concat([table[table.origin == "A"], early]))[1]["T3 B–C"][0] == 30


def test_rungs_that_only_some_pairs_reached_are_joined():
    table = tickets()
    multiple = (
        table.price / [FARES[pair] for pair in zip(table.origin, table.destination, strict=True)]
    ).round(2)
    unseen = np.where(table.origin == "B", 0.7, 1.45)
    assert fitted(table[multiple != unseen])[1]["T1 A–B"][1] == amounts(24)


OWN = {("A", "B"): [9, 14, 19, 29], ("B", "C"): [12.5, 15, 22, 31, 48, 55], ("A", "C"): [25, 39, 59]}


def with_own_ladders():
    return pd.concat(tickets(fares={pair: 1}, ladder=np.array(prices)) for pair, prices in OWN.items())


def test_each_pair_may_have_a_ladder_of_its_own():
    sale, found = fitted(with_own_ladders())
    assert "price_levels" not in sale and len(sale["ladders"]) == 3
    for (origin, destination), prices in OWN.items():
        fare, rungs = found[f"T2 {origin}–{destination}"]
        assert rungs == prices and fare in prices[1:-1]


def test_trains_with_different_fares_on_one_pair_keep_them():
    slow, fast = (tickets(fares={("A", "C"): fare}) for fare in (40, 50))
    _, found = fitted(pd.concat([slow[slow.train == "T1"], fast[fast.train == "T2"]]))
    assert found == {"T1 A–C": (40, amounts(40)), "T2 A–C": (50, amounts(50))}
    other = tickets(fares={("A", "C"): 1}, ladder=np.array([30, 37, 66]))
    _, found = fitted(pd.concat([slow[slow.train == "T1"], other[other.train == "T2"]]))
    assert [rungs for _, rungs in found.values()] == [amounts(40), [30, 37, 66]]


@pytest.mark.parametrize("make", [tickets, with_own_ladders])
def test_slips_and_a_short_promotion_do_not_hide_the_ladder(make):
    table = make().reset_index(drop=True)
    export = table.copy()
    export.loc[[5, 900, 2500], "price"] += [0.1, 1.7, -0.9]
    export.loc[(export.departure_date == day(8)) & (export.booking_date == day(0)), "price"] = 20.99
    assert fitted(export) == fitted(table)


def test_a_top_rung_that_one_date_reached_is_kept():
    table = tickets(fares={("A", "C"): 40})
    is_top = (table.departure_date == day(3)) & (table.booking_date == day(3))
    assert fitted(table.assign(price=np.where(is_top, 70, table.price)))[1]["T1 A–C"][1] == [*amounts(40), 70]


def continuous(table):
    days = table.groupby(DAY).ngroup()
    return table.assign(
        price=(table.price * np.random.default_rng(0).uniform(0.9, 1.1, len(table))[days]).round(2)
    )


def test_continuous_prices_have_no_ladder():
    table = continuous(tickets())
    sale, found = fitted(table)
    assert list(sale) == ["price_band"]
    own = table[(table.train == "T1") & (table.origin == "B")]
    assert found["T1 B–C"] == (
        pytest.approx(own.groupby("departure_date").price.mean().median(), rel=1e-5),
        None,
    )
    fares = [found[f"{row.train} {row.origin}–{row.destination}"][0] for row in table.itertuples()]
    low, high = (table.price / fares).agg(["min", "max"])
    assert low - 0.001 < sale["price_band"][0] <= low and high <= sale["price_band"][1] < high + 0.001


def test_one_continuous_market_leaves_the_others_their_ladder():
    table = tickets()
    _, found = fitted(pd.concat([table[table.origin == "A"], continuous(table[table.origin == "B"])]))
    assert found["T1 B–C"][1] is None and found["T1 A–B"] == (24, amounts(24))


def test_trains_that_each_have_one_price_are_no_ladder():
    table = tickets(fares={("A", "C"): 1}, ladder=np.ones(1))
    trains = pd.concat(table.assign(train=f"T{price}", price=price) for price in (30, 40, 55))
    sale, found = fitted(trains)
    assert sale == {"price_band": [0.85, 1.15]} and found["T55 A–C"] == (55, None)


@pytest.mark.parametrize(
    ("prices", "coin"),
    [([17.65, 20.65, 112.65], 0.05), ([1680, 2170], 70), ([19.99, 1234.56], 0.01), ([1, np.pi, np.e], 0)],
)
def test_the_smallest_coin(prices, coin):
    assert smallest_coin(np.array(prices, float)) == coin


ROWS = ["T,A,B,1,20,200", "T,B,C,1,30,200", "T,A,C,2,40,200", "U,A,B,1,20,100"]
LADDERS = [
    {"origin": "a", "destination": "b", "prices": [27, 15, 19.5]},
    {"origin": "A", "destination": "B", "train": "U", "prices": [16, 22]},
]


def with_ladders(ladders=LADDERS, **sale):
    keys = {"ladders": ladders, "price_band": [0.7, 1.5], **sale}
    return line(ROWS, {"capacity": 150} | {f"sale.{key}": value for key, value in keys.items()})


def test_a_pair_s_ladder_replaces_the_levels_and_a_short_one_repeats_its_top():
    model = model_of(with_ladders(price_levels=[0.8, 1]))
    rungs = dict(zip(map(str, model.network.products), model.ladder.rungs.T.tolist(), strict=True))
    assert rungs == {
        "T A–B": [15, 19.5, 27],
        "U A–B": [16, 22, 22],
        "T B–C": [24, 30, 30],
        "T A–C": [32, 40, 40],
    }


def test_a_pair_without_a_ladder_stays_free():
    model = model_of(with_ladders())
    allowed = dict(
        zip(map(str, model.network.products), model.allowed(1.013 * model.network.fare), strict=True)
    )
    assert allowed == pytest.approx({"T A–B": 19.5, "U A–B": 22, "T B–C": 30.39, "T A–C": 40.52})


@pytest.mark.parametrize("policy", ["fixed", "two-stage", "load-factor", "adaptive"])
def test_every_policy_keeps_to_a_pair_s_ladder(policy):
    sales = ry.trace(with_ladders(), policy).dropna(subset="price")
    short = sales[(sales.origin == "A") & (sales.destination == "B")]
    assert set() < set(short[short.train == "T"].price) <= {15, 19.5, 27}
    assert set() < set(short[short.train == "U"].price) <= {16, 22}


def test_a_faulty_ladder_is_named():
    with pytest.raises(ry.InputError, match=r"0\.75 to 1\.35 times their fares, which is outside"):
        with_ladders(price_band=[0.8, 1.5])
    with pytest.raises(ry.InputError, match=r"sale\.ladders\.2: A–B has a ladder already"):
        with_ladders([*LADDERS, LADDERS[0]])
    assert "C–A, which no train sells" in " ".join(
        with_ladders([{"origin": "C", "destination": "A", "prices": [9]}]).notes
    )


def test_the_levels_of_a_single_pair_are_exact_multiples():
    sale, found = fitted(tickets(fares={("A", "C"): 1}, ladder=np.array([20, 23, 30, 37, 41])))
    assert np.multiply(sale["price_levels"], found["T1 A–C"][0]) == pytest.approx(
        [20, 23, 30, 37, 41], rel=1e-9
    )


@pytest.mark.parametrize("coin", [0.5, 1])
def test_one_ladder_is_seen_through_coarse_rounding(coin):
    fares = {("A", "B"): 22, ("B", "C"): 18, ("A", "C"): 52}
    first = tickets(1, fares={pair: 1.6 * fare for pair, fare in fares.items()})
    table = pd.concat([tickets(fares=fares).assign(cabin="Second"), first.assign(cabin="First")])
    table["price"] = np.floor(table.price / coin + 0.5) * coin
    sale, found = fitted(table)
    assert np.divide(sale["price_levels"], sale["price_levels"][2]) == pytest.approx(LADDER, abs=0.02)
    for (origin, destination, cabin), own in table.groupby(["origin", "destination", "cabin"]):
        fare, rungs = found[f"T1 {origin}–{destination} {cabin}"]
        assert rungs == sorted(set(own.price)) and fare == rungs[sale["price_levels"].index(1)]


def test_ladders_of_their_own_have_their_fares_on_like_rungs():
    """One journey sells mostly late, so that its own mean price is a rung above the others'."""
    table = tickets(rate=6)
    rung = np.searchsorted(
        LADDER,
        table.price / [FARES[pair] for pair in zip(table.origin, table.destination, strict=True)] - 0.01,
    )
    ladders = {
        ("A", "B"): [10, 14, 15, 21, 22],
        ("B", "C"): [20, 21, 30, 31, 45],
        ("A", "C"): [30, 41, 52, 54, 57],
    }
    table["price"] = [ladders[a, b][k] for a, b, k in zip(table.origin, table.destination, rung, strict=True)]
    _, found = fitted(table[(table.origin == "A") | (rung == 4) | (np.arange(len(table)) % 5 == 0)])
    places = [ladder.index(found[f"T1 {a}–{b}"][0]) for (a, b), ladder in ladders.items()]
    assert len(set(places)) == 1


def test_amount_paid_is_a_total_if_it_grows_with_the_party_however_prices_climb():
    table = tickets()
    party = 1 + (np.arange(len(table)) % 5 == 0)
    bookings, _ = read(table.drop(columns="price").assign(Pax=party, **{"Amount Paid": table.price * party}))
    assert bookings.paid @ bookings.seats == pytest.approx(table.price @ party)
    bookings, _ = read(table.drop(columns="price").assign(Pax=party, **{"Amount Paid": table.price}))
    assert bookings.paid @ bookings.seats == pytest.approx(table.price @ party)
