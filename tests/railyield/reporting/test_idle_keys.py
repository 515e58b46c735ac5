"""A key takes effect, or the output says that it does not."""

from pathlib import Path

import pytest

import railyield as ry
from tests.lines import one_leg

CURVE = [[0, 0], [15, 0.3], [30, 1]]
SEGMENTS = {
    "early": {"share": 0.6, "elasticity": 1.5, "booking_curve": CURVE},
    "late": {"share": 0.4, "elasticity": 1},
}
SHADOWED = [
    ({"segments": SEGMENTS}, "demand.elasticity", 5),
    ({"segments": SEGMENTS}, "demand.eta", 0.1),
    ({"segments": SEGMENTS}, "segments.early.booking_tau", 9),
    ({"demand.eta": 0.02}, "demand.elasticity", 5),
    ({"demand.booking_curve": CURVE}, "demand.booking_tau", 9),
    ({"trains.T.seats": 20}, "capacity", 5),
]
IN_FORCE = [
    ({}, "demand.elasticity", 5),
    ({"segments": SEGMENTS}, "demand.booking_tau", 9),
    ({}, "capacity", 5),
]


def says_so(answer, key):
    return any(warning.startswith(f"{key} has no effect") for warning in answer.to_dict()["warnings"])


@pytest.mark.parametrize(("keys", "key", "value"), SHADOWED + IN_FORCE)
def test_the_warning_comes_just_when_a_key_changes_nothing(keys, key, value):
    scenario = one_leg(30, 20, keys)
    before, after = (
        ry.run(s, "load-factor", replications=3) for s in (scenario, scenario.override({key: value}))
    )
    is_idle = before.table("booking_curves").equals(after.table("booking_curves"))
    assert is_idle == ((keys, key, value) in SHADOWED)
    assert says_so(after, key) == is_idle
    assert (
        says_so(ry.sweep(scenario, "fixed", vary={key: [value, 2 * value]}, replications=2), key) == is_idle
    )


def test_every_output_has_the_warning(no_figures):
    scenario, words = (
        one_leg(30, 20, {"demand.eta": 0.02, "demand.elasticity": 5}),
        "demand.elasticity has no effect",
    )
    ry.run(scenario, "fixed", replications=2, out="out")
    for answer in (ry.check(scenario), ry.bound(scenario), ry.load_result("out")):
        assert " ".join(str(answer).split()).count(words) == 1
    assert words in Path("out/report.html").read_text("utf-8")
    for step in (ry.trace, ry.Sale, lambda scenario: ry.simulate_sales(scenario, departures=1)):
        with pytest.warns(UserWarning, match=words):
            step(scenario)


@pytest.mark.parametrize(("shoppers", "is_idle"), [("cheapest", True), ("constant-elasticity", False)])
def test_shoppers_who_ignore_the_elasticity_are_found_out(shoppers, is_idle):
    how = {"policies": "fixed", "replications": 2, "shoppers": shoppers}
    assert says_so(ry.run(one_leg(30, 20, {"demand.elasticity": 2}), **how), "demand.elasticity") == is_idle
    swept = ry.sweep(one_leg(30, 20), vary={"demand.elasticity": [1, 2]}, **how)
    assert says_so(swept, "demand.elasticity") == is_idle
