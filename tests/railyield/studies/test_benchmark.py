"""The benchmark's scores, against values worked by hand."""

import pytest

import railyield as ry
from railyield.reporting.statistics import Estimate
from railyield.studies.benchmark import sets
from railyield.studies.benchmark.outcome import BenchmarkOutcome, Scored


def gain(mean, half):
    return Estimate(mean, mean - half, mean + half)


def scored(policies=("mine", "other"), failing=()):
    """The margins of `mine` are 3% and 4%, so that of their mean is √(3² + 4²) / 2 = 2.5%."""
    first = {"mine": gain(0.10, 0.03), "other": gain(0.05, 0.01), "emsr-b": gain(0.12, 0.06)}
    second = {"mine": gain(0.20, 0.04), "other": gain(0.01, 0.01), "planned": gain(0.30, 0.08)}
    second = {name: found for name, found in second.items() if name not in failing}
    cases = [
        Scored("one", first, "emsr-b", {}),
        Scored("two", second, "planned", dict.fromkeys(failing, "Why.")),
    ]
    return BenchmarkOutcome("tiny", ry.load("single-leg"), policies, cases)


def test_a_score_is_the_mean_gain_with_the_error_of_a_mean():
    found = scored()
    assert found.to_dict()["scores"]["mine"] == pytest.approx({"mean": 0.15, "low": 0.125, "high": 0.175})
    summary = found.summary.set_index("policy")
    assert summary.loc["best built-in"].tolist() == pytest.approx([0.21, 0.16, 0.26])
    assert found.verdict == (
        "mine scores +15.00% (95% interval +12.5% to +17.5%), its mean gain over fixed. The best built-in for each "
        "case scores +21.00%."
    )
    assert found.table("cases").query("best_built_in")["policy"].tolist() == ["emsr-b", "planned"]


def test_the_table_has_intervals_for_up_to_two_policies():
    (grid,) = scored().grids()
    assert grid.headers == ["Case", "mine", "95% interval", "other", "95% interval", "Best built-in", "Which"]
    assert grid.rows[0] == [
        "one",
        "+10.0%",
        "+7.00% to +13.00%",
        "+5.0%",
        "+4.00% to +6.00%",
        "+12.0%",
        "emsr-b",
    ]
    assert [grid.rows[-1][k] for k in (0, 1, 3, 5)] == ["Score", "+15.0%", "+3.0%", "+21.0%"]
    (grid,) = scored(["mine", "other", "planned"]).grids()
    assert grid.rows[0] == ["one", "+10.0%", "+5.0%", "failed", "+12.0%", "emsr-b"]


def test_a_policy_that_fails_once_has_no_score():
    assert scored(failing=["mine"]).verdict.startswith("other scores +3.00%")
    assert scored(failing=["mine"]).warnings() == ["mine failed on 'two', so it has no score. Why."]
    assert scored(failing=["mine", "other"]).verdict.startswith("There is no score")


def test_the_figure_is_in_per_cent():
    (axes,) = scored().figure("cases").axes
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([12, 30])
    assert axes.lines[0].get_xdata() == pytest.approx([10, 20])
    assert axes.lines[0].get_ydata() == pytest.approx([0, 1], abs=0.3)
    assert axes.collections[0].get_segments()[0][:, 0] == pytest.approx([7, 13])


class Dear(ry.Policy):
    def review(self, state):
        return ry.Controls(prices=state.forecast.ceiling)


@pytest.mark.parametrize("departures", [None, 2])
def test_a_case_is_the_run_or_season_that_it_describes(monkeypatch, departures):
    """`Dear` earns more than either built-in, but is none."""
    keys, policies = {"demand.scale": 3}, ["fixed", "load-factor", "emsr-b", Dear]
    case = sets.Case("busy", "beijing-shanghai", keys, 2, "load-factor", departures, "constant-elasticity")
    monkeypatch.setitem(sets.SETS, "tiny", (case,))
    found = ry.benchmark(["emsr-b", Dear], cases="tiny", workers=1, out="out").to_dict()["cases"]["busy"]

    how = {"replications": 2, "seed": 2026, "shoppers": "constant-elasticity", "workers": 1}
    study = ry.season if departures else ry.run
    uplifts = study(
        ry.load(overrides=keys), policies, **how, **({"departures": 2} if departures else {})
    ).summary["uplift"]
    assert {name: own["uplift"]["mean"] for name, own in found["policies"].items()} == uplifts.drop(
        "fixed"
    ).to_dict()
    assert (
        uplifts.idxmax() == "Dear" and found["best_built_in"] == uplifts[["load-factor", "emsr-b"]].idxmax()
    )


def test_by_default_it_scores_the_built_ins_that_need_nothing_more(monkeypatch):
    monkeypatch.setitem(sets.SETS, "tiny", (sets.Case("classes", "single-leg", {}, 2, "emsr-b"),))
    policies = set(ry.benchmark(cases="tiny", workers=1).policies)
    assert {"emsr-b", "adaptive"} <= policies and not policies & {"fixed", "match", "price-table"}
    with pytest.raises(ry.InputError, match="There is no set 'tinny'"):
        ry.benchmark(cases="tinny")
