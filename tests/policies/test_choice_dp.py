"""Seat control with choice, against the choice-based LP and the exact optimum, both by enumeration."""

import importlib.util
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

# A made-up network: two legs, the connection over both, and a direct train beside it.
FARES = np.array([40.0, 70, 45, 80, 75, 130, 90, 140])
LEGS = ["1", "1", "2", "2", "1 2", "1 2", "3", "3"]
WEIGHTS = np.array(
    [[8, 3, 0, 0, 0, 0, 0, 0], [0, 0, 6, 4, 0, 0, 0, 0], [0, 0, 0, 0, 9, 2, 7, 1], [0, 0, 0, 0, 2, 4, 3, 6]]
)
CHANCES, NO_PURCHASE, SEATS, PERIODS = np.array([0.2, 0.2, 0.3, 0.15]), np.array([2, 3, 4, 2]), (9, 8, 6), 50
USES = np.array([[str(leg) in legs for legs in LEGS] for leg in (1, 2, 3)], dtype=int)
SETS = np.array(list(product((0, 1), repeat=len(FARES))))
BUYS = np.array([CHANCES @ (WEIGHTS * each / (NO_PURCHASE + WEIGHTS @ each)[:, None]) for each in SETS])


def exact_optimum():
    value = np.zeros([each + 1 for each in SEATS])
    for _ in range(PERIODS):
        margins = np.full((len(FARES), *value.shape), -1e9)
        for j, uses in enumerate(USES.T):
            have, after = tuple(slice(u, None) for u in uses), tuple(slice(None, -u or None) for u in uses)
            margins[j][have] = FARES[j] - value[have] + value[after]
        value = value + np.tensordot(BUYS, margins, 1).max(axis=0)
    return value[SEATS]


def test_the_bound_is_the_choice_based_lp_and_choice_dp_nears_the_optimum():
    spec = importlib.util.spec_from_file_location(
        "choice_rm", Path(__file__).parents[2] / "benchmarks/choice_rm.py"
    )
    spec.loader.exec_module(benchmark := importlib.util.module_from_spec(spec))
    products = [f"{j},{fare},{legs}" for j, (fare, legs) in enumerate(zip(FARES, LEGS, strict=True))]
    wants = [f"{s},{CHANCES[s]},{j},{WEIGHTS[s, j]}" for s, j in np.argwhere(WEIGHTS)]
    Path("n_products.csv").write_text("\n".join(["product,fare,legs", *products]))
    Path("n_segments.csv").write_text("\n".join(["segment,arrival_prob,product,weight", *wants]))
    row = {"network": "n", "no_purchase_weights": "2 3 4 2", "seats": "9 8 6", "periods": PERIODS}
    found = benchmark.measure(*benchmark.read_instance(Path(), row), 300)
    lp = linprog(-BUYS @ FARES, np.vstack([USES @ BUYS.T, np.ones(len(SETS))]), [*SEATS, PERIODS])
    assert found["bound"] == pytest.approx(-lp.fun, rel=1e-4)
    assert 0.98 < found["revenue"]["choice-dp"] / exact_optimum() < 1.01
    assert found["revenue"]["choice-dp"] > 1.02 * found["revenue"]["network-dp"]
