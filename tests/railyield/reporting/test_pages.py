"""The layout of a report, and figures that once showed nothing."""

import re

import numpy as np

import railyield as ry
from railyield.outcomes.run.day_figures import _spaced
from railyield.reporting.display import Grid
from railyield.reporting.pages import OPEN_FIGURES, page
from railyield.studies.sale.figures import _colour_range


def test_the_answer_comes_first_and_every_link_leads_to_a_section():
    result = ry.run("single-leg", ["fixed", "emsr-b"], replications=3)
    figures = {name: result.figure(name) for name in ("uplift", "revenue", "loads")}
    html = page("report.html", result._outcome.parts(), figures, more=["More."], description="")
    assert re.search(r"<h1>.*which policy earns most\?</h1>", html)
    assert html.index('class="verdict"') < html.index("<nav>") < html.index("<table>")
    links = re.findall(r'href="#(.*?)"', html)
    assert len(links) >= 5 and set(links) <= set(re.findall(r'id="(.*?)"', html))
    assert html.count("<details open>") == OPEN_FIGURES


def test_a_long_table_is_folded_and_keeps_every_row():
    grid = Grid("Long", ["Name"], [[f"row {k}."] for k in range(25)])
    parts = ry.check("single-leg")._outcome.parts() | {"grids": [grid]}
    shown, folded = page("report.html", parts, {}, more=[], description="").split("<summary>15 more rows")
    assert (shown.count(">row "), folded.count(">row ")) == (10, 15)


def test_a_steady_policy_has_a_histogram_of_many_bins_beside_a_far_one():
    result = ry.run("beijing-shanghai", ["fixed", "two-stage"], replications=49)
    for outline in result.figure("revenue").axes[0].patches:
        assert len(set(outline.get_data().values)) > 2


def test_the_terminus_is_named_even_if_the_stop_before_it_is_close():
    assert _spaced({"A": 0, "B": 50, "C": 99, "D": 100}) == ["A", "B", "D"]


def test_the_colours_of_a_sale_s_map_span_its_loads():
    assert _colour_range(np.array([42.0, 57.0])) == (40, 60)
    assert _colour_range(np.zeros(2)) == (0, 10) and _colour_range(np.full(2, 100.0)) == (90, 100)
