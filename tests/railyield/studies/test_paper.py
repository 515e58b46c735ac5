"""The case study, against the paper and a separate calculation on its tables."""

import json
from pathlib import Path

import numpy as np
import pytest

import railyield as ry
from railyield.scenarios.scenario import model_of
from railyield.studies.paper.bridge import revenue_without_chance
from railyield.studies.paper.equations import share_out
from railyield.studies.paper.leads import ROUNDED_TWICE
from tests.lines import line


@pytest.fixture(scope="module")
def paper():
    return ry.paper(replications=250, workers=1)


@pytest.fixture(scope="module")
def data(paper):
    return paper.to_dict()


def test_the_totals(data):
    assert data["baseline"] == {"published": 2_100_422, "from_tables": 2_151_370}
    assert [data["result"]["from_tables"], data["result"]["rounded_up"]] == pytest.approx(
        [2_146_945, 2_183_646], abs=1
    )
    assert all(data["result"]["constraints_met"].values())


def test_tables_8_to_10(paper, data):
    cells = paper.table("table8")
    prices = cells.query("quantity == 'price'")
    assert len(prices) == 72 and data["table8"]["max_price_error"] < 0.005
    assert data["table8"]["max_price_error"] == pytest.approx(
        (prices["difference"] / prices["published"]).abs().max()
    )
    assert cells.query("quantity == 'quota' and trip == 'full'")["difference"].abs().max() <= 2
    assert data["table9"]["max_difference"] < 0.02
    assert paper.table("table10").query("origin == 'SH' and destination == 'BJ'")[["published", "ours"]].iloc[
        0
    ].tolist() == [-71, -72]
    assert paper.table("table10")["published"].sum() == -32  # the table's own grand total


def test_carry_over_gives_the_quotas_of_the_two_full_trains(paper):
    quotas = paper.table("table8").query("quantity == 'quota' and period != 'VI'")
    gaps = (quotas["with_carry_over"] - quotas["published"]).abs().groupby(quotas["train"]).max()
    assert gaps[["G2", "G14"]].max() <= 1 and gaps.max() <= 3 < quotas["difference"].abs().max()


def test_rounding_each_market_up_brackets_the_result(paper):
    leads = paper.table("leads").set_index("reading")
    once, twice = leads.loc["Ramp prices, demand rounded up"], leads.loc[list(ROUNDED_TWICE.values())]
    assert twice["revenue"].min() < 2_201_818 < twice["revenue"].max()
    from_period_3 = leads.loc[ROUNDED_TWICE[2]]
    assert all(from_period_3[table] < 0.6 * once[table] for table in ("from_table9", "from_table10"))


def test_the_fits_give_the_constants_in_use(data):
    for name, used in (("full_trip_growth", 0.228), ("short_trip_growth", 0.17), ("elasticity", 0.94)):
        assert data["fits"][name]["estimate"] == pytest.approx(used, rel=0.01)


def test_equations_3_and_26(data):
    assert data["equation3"]["share_per_yuan"] == pytest.approx(np.exp(-0.04 * (553 + 36 * 5.125)))
    found = data["equation26"]
    assert found["max_difference_from_equation_23"] < 1e-6
    assert [found["lowest_full_trip_price"], found["highest_full_trip_price"]] == pytest.approx(
        [302, 323], abs=0.5
    )


def test_the_bridge_runs_from_the_published_uplift_to_the_simulated_one(paper):
    bridge = paper.table("bridge")
    simulated = ry.run(policies=["fixed", "two-stage-ramp", "two-stage"], replications=250).summary["uplift"]
    assert len(bridge) == 8 and bridge["change"].iloc[0] == pytest.approx(0.0483, abs=5e-5)
    assert bridge["change"].cumsum().tolist()[-2:] == pytest.approx(simulated.tolist()[1:])


def test_selling_without_chance_gives_the_tables_baseline():
    assert revenue_without_chance(ry.load(), "fixed") == pytest.approx(2_151_370, rel=1e-4)


def test_first_come_first_served_in_a_fluid():
    network = model_of(line(["T,A,B,1,1,1", "T,A,C,1,1,1", "T,B,C,1,1,1"])).network
    assert share_out(network, np.array([30.0, 10, 8]), np.array([20.0, 12])).tolist() == pytest.approx(
        [15, 5, 7]
    )


def test_the_ramp_wins_where_demand_is_high_or_inelastic(paper):
    wins = (
        paper.table("wins").query("policy == 'two-stage-ramp'").set_index(["elasticity", "scale"])["uplift"]
    )
    assert wins[0.5, 1.0] > 0 > wins[1.0, 1.0] and wins[1.0, 1.3] > 0
    assert (
        0.5
        < paper.table("break_even").query("policy == 'two-stage-ramp' and scale == 1")["elasticity"].item()
        < 1
    )


@pytest.mark.slow
def test_the_command_writes_its_report(cli):
    done = cli("paper", "-n", 2, "--json", "--out", "out")
    assert json.loads(done.out)["baseline"]["from_tables"] == 2_151_370
    assert Path("out/report.html").read_text("utf-8").count("<img") == 7
