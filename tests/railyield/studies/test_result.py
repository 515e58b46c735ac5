"""Statistics, tables, figures and the verdict."""

from base64 import b64decode
from itertools import pairwise
from pathlib import Path
from re import findall
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import railyield as ry
from railyield.reporting.statistics import mean_of, uplift, worst_mean
from tests.lines import line, one_leg, totals


class Dearer(ry.Policy):
    markup = 1.1

    def review(self, state):
        return ry.Controls(prices=self.markup * state.forecast.fares)


@pytest.fixture(scope="module")
def result():
    return ry.run(policies=["fixed", "two-stage", "two-stage-ramp"], replications=70)


def test_intervals_are_students():
    values = np.random.default_rng(0).normal(size=12)
    assert mean_of(values)[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_intervals_cover_a_known_mean_95_times_in_100():
    # With seats to spare, revenue has the mean 30 × 50, and a price 10% higher multiplies it by 1.1·exp(−0.094).
    revenue = totals(ry.run(one_leg(30, 1000), ["fixed", Dearer], replications=12_000, workers=1))
    base, other = (revenue[name].to_numpy().reshape(400, 30) for name in ("fixed", "Dearer"))
    means, gains = map(mean_of, base), map(uplift, other, base)
    assert 0.92 <= np.mean([each.low <= 1500 <= each.high for each in means]) <= 0.98
    assert 0.92 <= np.mean([each.low <= 1.1 * np.exp(-0.094) - 1 <= each.high for each in gains]) <= 0.98


def test_the_worst_five_per_cent():
    assert worst_mean(np.arange(100.0)[::-1]) == 2
    assert worst_mean(np.array([7.0, 3.0])) == 3


def test_intervals_from_running_sums_equal_those_from_each_replication():
    result = ry.run(one_leg(30, 30), "two-stage", replications=130)
    market, summary = result.table("markets").iloc[0], result.summary.iloc[0]
    for name in ("revenue", "tickets", "mean_price", "priced_out", "turned_away"):
        for column in (name, f"{name}_low", f"{name}_high"):
            assert market[column] == pytest.approx(summary[column])
    assert result.table("legs")["load_factor_high"].item() == pytest.approx(summary["load_factor_high"])


def test_the_tables_add_up(result):
    for name in ("markets", "periods", "market_periods"):
        summed = result.table(name).groupby("policy")[["revenue", "tickets", "turned_away"]].sum()
        pd.testing.assert_frame_equal(summed, result.summary[summed.columns])
    assert result.table("trains").groupby("policy")["load_factor"].mean().tolist() == pytest.approx(
        result.summary["load_factor"].tolist()
    )


def test_the_bridge_finds_the_price_effect(result):
    bridge = result.table("revenue_bridge")
    assert bridge[["price", "volume", "mix", "after_sale"]].sum(axis=1).tolist() == pytest.approx(
        bridge["total"].tolist()
    )
    dearer = ry.run(one_leg(30, 1000), ["fixed", Dearer], replications=10)
    tickets, row = dearer.summary["tickets"], dearer.table("revenue_bridge").iloc[1]
    assert [row["price"], row["volume"], row["mix"]] == pytest.approx(
        [5 * tickets["Dearer"], 50 * tickets.diff()["Dearer"], 0]
    )


def test_price_paths_are_the_posted_prices(result):
    path = result.table("prices").query(
        "policy == 'two-stage-ramp' and train == 'G2' and origin == 'SH' and destination == 'BJ'"
    )
    assert sorted(set(path["price"].round(1))) == pytest.approx([497.5, 535, 576, 619, 636], rel=0.003)


def test_load_factor_uses_km_where_there_are_any():
    rows = ["T,A,B,1,10,1000", "T,B,C,1,10,0"]
    stations = [{"name": "A", "km": 0}, {"name": "B", "km": 30}, {"name": "C", "km": 100}]
    assert ry.run(line(rows), "fixed", replications=1).summary["load_factor"].item() == 0.5
    assert (
        ry.run(line(rows, {"stations": stations}), "fixed", replications=1).summary["load_factor"].item()
        == 0.3
    )


def test_the_verdict_says_when_it_cannot_tell(result):
    assert result.verdict.startswith("fixed earns the most, and two-stage-ramp comes closest")
    assert (
        "cannot tell fixed and Dearer apart"
        in ry.run(one_leg(30, 1000), ["fixed", Dearer], replications=30).verdict
    )
    assert ry.run(one_leg(300, 30), ["fixed", Dearer], replications=5).verdict.startswith(
        "Dearer earns the most, ahead of fixed by +10.00%"
    )


def test_every_figure_has_a_title_and_its_data(result):
    for name in result.figure_names:
        figure = result.figure(name)
        assert figure.get_suptitle() and len(figure.data)
    assert "SH–NJ" in result.figure("prices", market=("SH", "NJ")).get_suptitle()


def test_names_stay_text_everywhere():
    names = ["<b>", "$x^$", "[red]", "=1+1", "上海虹桥"]
    rows = [f"{train},{a},{b},1,50,20" for train in names[:4] for a, b in pairwise(names)]
    scenario = line(rows, {"name": "<script>[/]", "currency": "$"})
    result = ry.run(scenario, {"[bold]": "fixed", "@x": "two-stage"}, replications=3, out="out")
    assert "<script>[/]" in str(result) and "[bold]" in str(result)
    page = Path("out/report.html").read_text("utf-8")
    assert "<script>" not in page + result._repr_html_() and "&lt;script&gt;" in page
    drawn = {
        node.text
        for image in findall('base64,([^"]*)', page)
        for node in ElementTree.fromstring(b64decode(image)).iter()
    }
    assert set(names) <= drawn
    for path in Path("out").glob("*.csv"):
        cells = pd.read_csv(path).select_dtypes(exclude="number").stack().dropna()
        assert not any(str(cell).startswith(("=", "@")) for cell in cells), path
    assert ry.load_result("out").table("legs").equals(result.table("legs"))
