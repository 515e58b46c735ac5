"""A live trial: its arms, its reading on sales whose truth is known, and the advice while it runs."""

import datetime
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from railyield.advising.schedule import Schedule, read_schedule
from railyield.estimation.trial.arms import draw_arms, groups_of
from railyield.estimation.trial.effect import miss_allowed, on_every_date
from railyield.estimation.trial.power import Rehearsal, Truth, rehearse, truth_from, weeks_needed
from railyield.estimation.trial.takings import Rows, takings_of
from railyield.scenarios.scenario import built_of
from tests.worlds import World

FIRST = datetime.date(2025, 3, 3)
WEEKS = 12
DATES = 7 * WEEKS
LAST = str(FIRST + datetime.timedelta(DATES - 1))
DAYS_BEFORE = 12
WORLD = World(dates=DATES, days=30, trains=2, flexible=0.5, drift=0.005, noise=0.1)
ARMS = draw_arms(1, DATES, 5, np.random.default_rng(0))


def line(*journeys):
    rows = [(train, origin, destination, 35, 380) for train, origin, destination in journeys]
    table = pd.DataFrame(rows, columns=["train", "origin", "destination", "fare", "passengers"])
    return ry.load(table, {"capacity": 520, "sale.days": 30})


@pytest.fixture
def scenario():
    """It is not fitted, and its demand is not the world's. A reading must not need that."""
    Path("trial").mkdir()
    Path("trial/trial.json").write_text(Schedule(FIRST, DAYS_BEFORE, [["T1", "T2"]], ARMS).as_text())
    return line(("T1", "Ayr", "Bute"), ("T2", "Ayr", "Bute"))


def export(rise=0.4, days_before=DAYS_BEFORE):
    return WORLD.export(WORLD.dearer(ARMS.treated[0], days_before, rise))


def read(scenario, sales, today=LAST):
    return ry.trial(scenario, trial="trial", sales=sales, today=today).to_dict()


def takings(world, factor=1.0):
    price, sold = world.sell(factor=factor)
    date, step, _ = np.indices(sold.shape).reshape(3, -1)
    tickets = 1.0 * sold.ravel()
    rows = Rows(
        0 * date, date, world.days - 1 - step, tickets, price.ravel(), tickets, tickets * price.ravel()
    )
    return takings_of(rows, 1, 0, world.dates, DAYS_BEFORE)


@pytest.mark.parametrize("block", [4, 5, 7, 14])
def test_every_date_is_treated_half_the_time_and_groups_are_drawn_apart(block):
    treated = draw_arms(2000, DATES, block, np.random.default_rng(1)).treated
    assert treated.mean(axis=0) == pytest.approx(0.5, abs=0.05)
    assert (treated.sum(axis=1) == DATES / 2).all()
    assert (treated[:, :block] == treated[:, :1]).all() and (treated[:, 0] != treated[:, block]).all()


def test_trains_that_share_a_journey_are_one_group():
    shared = line(("A", "P", "Q"), ("B", "P", "Q"), ("B", "Q", "R"), ("C", "Q", "R"), ("D", "R", "S"))
    network = built_of(shared).every_train.network
    group = dict(zip(network.trains, groups_of(network), strict=True))
    assert group["A"] == group["B"] == group["C"] != group["D"]


def test_passengers_who_only_change_date_are_not_counted_as_lost():
    """A treated date earns 5% more, but hands 4% and 2% to each untreated date one and two days away."""
    arm = ARMS.treated[0]
    revenue = 100 + 5.0 * arm
    for distance, moved in ((1, 4), (2, 2)):
        flow = moved * (1.0 * arm[:-distance] - arm[distance:])
        revenue[:-distance] -= flow
        revenue[distance:] += flow
    assert revenue[arm].mean() / revenue[~arm].mean() < 1.01
    found = takings(WORLD)
    flat = found._replace(
        early_tickets=0 * found.tickets, selling_days=0 * found.tickets, early_price=0 * found.tickets
    )
    estimate = on_every_date(revenue[None], flat, ARMS, found.has_rows).log_ratio()
    assert np.expm1(estimate) == pytest.approx(0.05, abs=0.004)


def test_what_foretells_a_date_is_blind_to_the_treatment():
    date, lead = np.indices((DATES, 30)).reshape(2, -1)
    sold = np.random.default_rng(0).poisson(20, len(date)).astype(float)
    usual = Rows(0 * date, date, lead, sold, 1 + sold / 100, sold, 35 * sold)
    factor = np.where(ARMS.treated[0, date] & (lead <= DAYS_BEFORE), 0.5, 1)
    treated = usual._replace(sold=sold * factor, price=usual.price / factor, tickets=sold * factor)
    before, after = (takings_of(rows, 1, 0, DATES, DAYS_BEFORE) for rows in (usual, treated))
    assert np.array(after.foretellers) == pytest.approx(np.array(before.foretellers))


def test_intervals_hold_the_truth_and_foretelling_cuts_the_noise():
    everywhere = WORLD.dearer(True, DAYS_BEFORE, 0.15)
    worlds = [replace(WORLD, seed=seed) for seed in range(60)]
    truth = (
        sum(takings(w, everywhere).revenue.sum() for w in worlds)
        / sum(takings(w).revenue.sum() for w in worlds)
        - 1
    )
    found, blind = [], []
    for world in worlds:
        arms = draw_arms(1, DATES, 5, np.random.default_rng([world.seed, 2]))
        sold = takings(world, world.dearer(arms.treated[0], DAYS_BEFORE, 0.15))
        found.append(on_every_date(sold.revenue, sold, arms, sold.has_rows).effect(arms.pairs).within(0.05))
        none = dict.fromkeys(["early_tickets", "selling_days", "early_price"], 0 * sold.revenue)
        blind.append(on_every_date(sold.revenue, sold._replace(**none), arms, sold.has_rows).log_ratio())
    mean, low, high = np.transpose(found)
    assert mean.mean() == pytest.approx(truth, abs=3 * mean.std() / np.sqrt(len(worlds)))
    assert ((low < truth) & (truth < high)).sum() >= 52  # a true 95% falls short of this once in 300
    assert mean.std() < 0.7 * np.std(blind)


@pytest.mark.parametrize("weeks", [4, 16, 52])
def test_all_the_readings_together_risk_one_false_win_in_twenty(weeks):
    assert sum(miss_allowed(read, weeks) for read in range(1, weeks + 1)) == pytest.approx(0.05)


def test_a_long_trial_detects_what_the_normal_tables_say():
    """z = 2.005 for a two-sided 4.5%, and 0.842 for a power of 80%."""
    rehearsed = Rehearsal(block=7, dates=700, groups=50, deviation=0.01, bias=0.0)
    assert rehearsed.detectable(100) == pytest.approx(0.01 * (2.005 + 0.842), rel=0.002)
    assert weeks_needed([rehearsed], 0.0286) == 100
    assert weeks_needed([rehearsed], 0.01) is None


def test_a_rehearsal_recovers_the_spill_and_has_no_bias_without_one():
    sold = takings(WORLD)
    truth = Truth(sold.revenue, 1.1 * sold.revenue, [0.06, 0.01])
    assert truth_from(truth.untreated, truth.treated, truth.under(ARMS), ARMS).spill == pytest.approx(
        [0.06, 0.01]
    )
    found = rehearse(sold, truth._replace(spill=()), 7, np.random.default_rng(0), 100)
    assert abs(found.bias) < 0.3 * found.deviation


def test_a_reading_names_the_loser_and_passes_its_checks(scenario):
    found = read(scenario, export())
    usual, dearer = WORLD.sell(), WORLD.sell(factor=WORLD.dearer(True, DAYS_BEFORE, 0.4))
    # One trial's estimate has a standard deviation of about 0.025.
    revenue = np.prod(dearer, axis=0).sum() / np.prod(usual, axis=0).sum() - 1
    assert found["effect"]["mean"] == pytest.approx(revenue, abs=0.07)
    assert found["tickets_effect"]["mean"] == pytest.approx(dearer[1].sum() / usual[1].sum() - 1, abs=0.07)
    assert found["winner"] == "control" and found["verdict"].startswith("The treatment earns less.")
    assert [check["passed"] for check in found["checks"]] == [True, True]
    assert read(scenario, export(), "2026-06-01")["effect"] == found["effect"]


def test_prices_that_were_never_loaded_or_were_changed_early_are_caught(scenario):
    unloaded = read(scenario, export(rise=0))
    assert unloaded["winner"] is None and "did not clearly differ" in unloaded["warnings"][0]
    assert read(scenario, export(days_before=30))["checks"][0]["passed"] is False


def test_an_early_reading_is_too_early_and_uses_only_finished_weeks(scenario):
    sales = export(rise=0.05)
    for today in ("2025-02-20", "2025-03-12"):
        early = ry.trial(scenario, trial="trial", sales=sales, today=today)
        assert early.to_dict()["effect"]["mean"] is None and "too early" in early.to_html()
    halfway = read(scenario, sales, "2025-04-23")
    assert halfway["weeks_read"] == 7 and "too early" in halfway["verdict"]
    stale = read(scenario, sales[sales["booking_date"] <= "2025-04-23"], "2025-05-05")
    assert stale["weeks_read"] == 7


def test_missing_dates_and_cancelled_trains_are_reported_and_left_out(scenario):
    sales = export()
    is_missing = sales["departure_date"] == "2025-03-20"
    is_cancelled = (sales["departure_date"] == "2025-04-02") & (sales["train"] == "T2")
    reading = ry.trial(scenario, trial="trial", sales=sales[~is_missing & ~is_cancelled], today=LAST)
    found = reading.to_dict()
    assert found["missing_dates"] == ["2025-03-20"]
    assert found["cancelled"] == [{"date": "2025-04-02", "train": "T2"}]
    assert (reading.table("dates")["state"] == "compared").sum() == DATES - 2
    assert found["effect"]["mean"] == pytest.approx(read(scenario, sales)["effect"]["mean"], abs=0.01)


def test_an_export_from_before_the_trial_gives_no_answer(scenario):
    sales = export()
    for column in ("departure_date", "booking_date"):
        sales[column] -= pd.Timedelta(days=DATES)
    assert read(scenario, sales, "2025-03-02")["weeks_read"] == 0
    with pytest.raises(ry.InputError, match="after the last sale"):
        read(scenario, sales)


def test_advice_is_for_treated_departures_whose_treatment_has_begun(scenario):
    today = FIRST + datetime.timedelta(DATES - 22)
    advice = ry.plan(
        scenario, sales=replace(WORLD, dates=DATES + 7).export(), today=today, trial="trial", workers=1
    )
    advised = set()
    for row in advice.to_dict()["departures"]:
        place = (datetime.date.fromisoformat(row["date"]) - FIRST).days
        assert row["treated"] == (place < DATES and ARMS.treated[0, place])
        if row["treated"] and row["days_left"] - 1 <= DAYS_BEFORE:
            assert row["reason"] != "left to the operator"
            advised.add(row["date"])
        else:
            assert row["reason"] == "left to the operator" and row["price_advised"] == row["price_now"]
    assert advised and set(map(str, advice.table("plan")["date"])) == advised
    advice.save("advice")
    sheet = pd.read_excel("advice/plan.xlsx", "departures", engine="openpyxl")
    for date, arm in zip(sheet["Date"].dt.date, sheet["In the trial"], strict=True):
        place = (date - FIRST).days
        assert arm == ("outside" if place >= DATES else "treated" if ARMS.treated[0, place] else "control")


def test_a_design_is_saved_and_read_back(cli):
    rows = "train,origin,destination,fare,passengers\nOut,Ayr,Bute,35,40\nOn,Bute,Crail,35,40\n"
    Path("line.csv").write_text(rows)
    design = "trial", "line.csv", "--set", "capacity=50", "--from", FIRST, "--weeks", 8, "--out", "trial"
    found = json.loads(cli(*design, "--json").out)
    schedule = read_schedule("trial")
    assert sorted(found["groups"]) == [["On"], ["Out"]] and len(found["arms"]) == 2 * 56
    for trains, treated in zip(schedule.groups, schedule.arms.treated, strict=True):
        assert [row["treated"] for row in found["arms"] if row["train"] in trains] == treated.tolist()
    assert found["too_small"] and found["detectable"] > 0.03 and "simulated noise" in found["warnings"][0]
    assert cli(*design).status == 2


@pytest.mark.slow
def test_a_design_promises_its_share_of_the_gain_that_the_fit_found(no_figures):
    fit = ry.fit(replace(WORLD, dates=35, by_hand=0.1).export(), overrides={"capacity": 520}, workers=1)
    found = fit.to_dict()["gains"][0]["uplift"]["mean"]
    whole_sale = fit.scenario.get("sale.days")
    design = ry.trial(fit.scenario, first="2026-03-02", weeks=8, days_before=int(whole_sale))
    assert abs(found) > 0.005 and design.to_dict()["promised"]["mean"] == pytest.approx(found)


def test_a_fit_keeps_its_noise_for_the_design(no_figures):
    fit = ry.fit(replace(WORLD, dates=49).export(), overrides={"capacity": 520}, policies=[], out="fitted")
    assert ry.load("fitted").get("fitted.trial_noise") == fit.scenario.get("fitted.trial_noise") > 0


def test_a_design_that_would_have_to_start_in_the_past_says_when_it_can(scenario):
    def warnings(first):
        known = scenario.override({"fitted.last_sale": "2026-02-25"})
        return " ".join(ry.trial(known, first=first, weeks=8, days_before=10).to_dict()["warnings"])

    assert "--from 2026-03-08 or later" in warnings("2026-03-02")
    assert "--from" not in warnings("2026-03-08")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "later release"),
        ({"block": 0}, "block must be"),
        ({"first": "soon"}, "damaged"),
        ({"groups": [{"trains": ["T1"], "arms": "T-T"}]}, "whole weeks"),
        ({"groups": [{"trains": ["X"], "arms": "TTTT---"}]}, "other trains"),
    ],
)
def test_a_schedule_at_fault_is_refused(scenario, change, message):
    path = Path("trial/trial.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ry.InputError, match=message):
        read(scenario, export())


def test_arguments_at_fault_are_refused(scenario):
    with pytest.raises(ry.InputError, match="give --from and --weeks"):
        ry.trial(scenario, first=FIRST, weeks=8, trial="trial")
    with pytest.raises(ry.InputError, match="weeks: must be"):
        ry.trial(scenario, first=FIRST, weeks=1)
    with pytest.raises(ry.InputError, match="goes with --today"):
        ry.plan(scenario, trial="trial")
    with pytest.raises(ry.InputError, match="holds a trial's design"):
        ry.trial(scenario, trial="trial", sales=export(), today=LAST, out="trial", overwrite=True)
