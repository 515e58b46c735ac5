"""The generated line of 120 trains."""

from pathlib import Path

import pytest

import railyield as ry


@pytest.mark.slow
def test_it_is_the_size_it_says_and_everything_runs_on_it():
    scenario = ry.load("beijing-shanghai-full")
    checked = ry.check(scenario)
    assert (len(scenario.trains), len(checked.to_dict()["stations"])) == (120, 24)
    assert scenario.passengers == pytest.approx(250_000, rel=1e-3) and "demand" in scenario.made_up
    assert checked.table("legs").groupby("train")["length"].sum().max() == 1318
    assert len({tuple(stops) for stops in checked.to_dict()["stops"].values()}) > 100

    sure = scenario.override({"demand.cv": 0, "demand.retry": 0})
    result = ry.run(sure, ["fixed", "adaptive"], replications=2, out="out")
    assert result.summary["revenue"]["adaptive"] / result.bound.revenue == pytest.approx(1, abs=0.01)
    assert Path("out/report.html").stat().st_size < 5e6
    assert ry.load_result("out").to_dict() == result.to_dict()


def test_a_table_of_fares_replaces_the_generated_ones():
    Path("fares.csv").write_text("from,to,fare\nShanghai Hongqiao,Beijing South,999\n")
    assert ry.Sale(ry.load("beijing-shanghai-full", {"fares": "fares.csv"})).state.forecast.fares.max() == 999
