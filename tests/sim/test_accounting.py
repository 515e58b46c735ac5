"""Properties of any sale on any line, plain and with every feature on."""

import pickle

import cloudpickle
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import railyield as ry
from railyield.running.naming import make_policies, name_policies
from railyield.scenarios.scenario import model_of
from railyield.sim.arrivals.shoppers import generator
from railyield.sim.clock.experiment import Experiment
from railyield.sim.recording import records
from railyield.sim.selling import rule
from railyield.sim.selling.bundles import BOUGHT, CANCELLED, DENIED, DISPLACED, PRICED_OUT, TRAVELS
from tests.lines import Erratic, random_line, sales, sell

EVERYTHING = {
    "demand.cv": 0.3,
    "demand.market_cv": 0.3,
    "demand.groups": [0.6, 0.2, 0.0, 0.2],
    "demand.cancel_rate": 0.25,
    "demand.no_show_rate": 0.05,
    "demand.rebook": 0.7,
    "sale.refund": 0.8,
    "sale.overbooking": 0.15,
    "sale.denied_cost": 25,
    "segments.early": {"share": 0.6, "elasticity": 1.5, "booking_curve": [[10, 0.3], [25, 0.9]]},
    "segments.late": {"share": 0.4, "elasticity": 0.4, "value_of_time": 90, "classes": {"flex": 1}},
    "cabins": {"second": {"share": 4}, "first": {"seats": 6, "fare": 1.6}},
    "classes": {"flex": {}, "saver": {"fare": 0.7, "advance_days": 5}},
    "shocks": [
        {"kind": "demand", "factor": 1.6, "from_day": 20, "to_day": 29},
        {"kind": "elasticity", "factor": 2, "from_day": 24, "segments": ["early"], "announced": True},
        {"kind": "booking-curve", "factor": 1.5, "from_day": 15},
        {"kind": "capacity", "factor": 0.6, "from_day": 27},
        {"kind": "train-cancelled", "trains": ["T0"], "from_day": 28, "to_day": 29},
    ],
}


@st.composite
def cases(draw):
    overrides = {"demand.retry": draw(st.sampled_from([0, 0.5, 1]))} | draw(st.sampled_from([{}, EVERYTHING]))
    policy = draw(st.sampled_from([Erratic(), Erratic(), *ry.list_policies()]))
    return random_line(draw(st.integers(0, 10**6)), overrides=overrides), policy, draw(st.integers(0, 1000))


@given(cases())
@settings(max_examples=80)
def test_the_books_balance(case):
    inventory = sell(*case)
    model, bookings = inventory.setup.model, inventory.bookings
    network, fate, paid = model.network, bookings["fate"], bookings["price"] * bookings["party"]

    def load(which):
        return network.load(
            np.bincount(bookings["product"][which], bookings["party"][which], len(network.fare))
        )

    for day in bookings["day"]:
        held = (bookings["day"] <= day) & ((fate < CANCELLED) | (bookings["ends"] > day))
        assert (load(held) <= inventory.setup.sellable[model.timeline.spell(day)]).all()
    assert (load(fate == TRAVELS) <= model.timeline.seats[-1]).all()
    assert (load(fate < CANCELLED) + inventory.arrays.left == inventory.seats).all()

    price, fare = bookings["price"], network.fare[bookings["product"]]
    assert ((price >= 0.85 * fare) & (price <= 1.15 * fare)).all()
    assert (bookings["day"] < 30 - network.advance[bookings["product"]]).all()
    assert (
        network.pair[bookings["product"]]
        == inventory.arrays.shoppers["market"][bookings["shopper"]] % len(network.pairs)
    ).all()
    assert (
        sorted(bookings["shopper"][fate != DISPLACED])
        == np.flatnonzero(inventory.arrays.visits["outcome"] == BOUGHT).tolist()
    )

    rules = model.rules
    refunds = (
        rules.refund * paid[fate == CANCELLED].sum() + paid[(fate == DISPLACED) | (fate == DENIED)].sum()
    )
    revenue = paid.sum() - refunds - rules.denied_cost * bookings["party"][fate == DENIED].sum()
    assert inventory.revenue == pytest.approx(revenue, abs=1e-6)

    result = ry.run(case[0], case[1], replications=1, seed=case[2])
    row = result.summary.iloc[0]
    assert row["bought"] + row["priced_out"] + row["turned_away"] == len(inventory.arrays.shoppers)
    assert row["tickets"] + row["cancelled"] + row["displaced"] == bookings["party"].sum()
    assert 0 <= row["load_factor"] <= 1
    for found in (
        row["revenue"],
        result.table("market_periods")["revenue"].sum(),
        result.table("booking_curves")["revenue"].iloc[-1],
    ):
        assert found == pytest.approx(revenue, abs=1e-6)


@given(cases())
@settings(max_examples=60)
def test_batch_and_one_by_one_selling_are_identical(case):
    batch, single = sell(*case), sell(*case, one_by_one=True)
    assert sales(batch) == sales(single)
    assert batch.bookings["fate"].tolist() == single.bookings["fate"].tolist()
    ours, theirs = batch.arrays.visits, single.arrays.visits
    assert ours[["retries", "outcome"]].tolist() == theirs[["retries", "outcome"]].tolist()
    assert (ours["put_off"] == theirs["put_off"])[ours["outcome"] == PRICED_OUT].all()


@given(cases())
@settings(max_examples=30)
def test_kept_probabilities_sell_as_freshly_computed_ones_do(case):
    class Afresh(Erratic):
        def answer(self, request, state):
            return ry.Offer()  # makes the engine compute the market again for every shopper

    assert sales(sell(case[0], Erratic(), case[2])) == sales(sell(case[0], Afresh(), case[2]))


@pytest.mark.slow
@given(cases())
@settings(max_examples=5)
def test_the_first_replications_do_not_depend_on_the_total_or_the_other_policies(case):
    scenario, policy, seed = case
    few = ry.run(scenario, {"it": policy}, replications=3, seed=seed).table("replications")
    many = ry.run(scenario, {"other": Erratic, "it": policy}, replications=55, seed=seed).table(
        "replications"
    )
    assert many.query("policy == 'it' and replication < 3").reset_index(drop=True).equals(few)


@given(cases())
@settings(max_examples=2)
def test_results_are_identical_for_any_number_of_workers(case):
    scenario, policy, seed = case
    one, two = (ry.run(scenario, [Erratic, policy], replications=110, seed=seed, workers=n) for n in (1, 2))
    assert all(one.table(name).equals(two.table(name)) for name in one.table_names)


@pytest.mark.slow
@given(cases())
@settings(max_examples=30)
def test_kernels_that_skip_the_type_check_always_get_the_same_types(case):
    with pytest.MonkeyPatch.context() as patch:
        kernels = rule.serve.__wrapped__, records.count.__wrapped__
        patch.setattr(rule, "serve", kernels[0])
        patch.setattr(records, "count", kernels[1])
        experiment = Experiment(model_of(case[0]), make_policies(name_policies(case[1], case[0]), case[0]), 0)
        for each in (experiment, pickle.loads(cloudpickle.dumps(experiment))):
            each.run(0, 1)
    assert [len(kernel.signatures) for kernel in kernels] == [1, 1]


@given(
    st.integers(0, 2**32) | st.integers(0, 2**63), st.lists(st.integers(0, 99) | st.just(2**32), max_size=6)
)
def test_a_stream_is_numpy_s_own_for_its_seed_and_key(seed, key):
    expected = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
    assert generator(seed, *key).random(3).tolist() == expected.random(3).tolist()
