"""Run instances with logit choice and overlapping segments through railyield's engine and policies.

    python benchmarks/choice_rm.py FOLDER [--json]

`instances.csv` has the columns instance, network, no_purchase_weights (by segment), seats (by leg) and periods, and
may have cdlp and exact_dp. `NETWORK_products.csv` has product, fare and legs, and `NETWORK_segments.csv` has segment,
arrival_prob, product and weight. At most one shopper comes in a period. Not buying is a rival that never fills.
"""

import argparse
import csv
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from railyield.policies import build
from railyield.policies.optimisers.bound import fluid_optimum
from railyield.scenarios.files.sheets import text_sheet
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import Files
from railyield.sim.arrays import Floats, Records
from railyield.sim.arrivals.shoppers import SHOPPER, Arrivals, Stream, generator
from railyield.sim.clock.experiment import Experiment, Rival
from railyield.sim.model.curves import TableCurve
from railyield.sim.model.demand import DemandModel
from railyield.sim.model.model import Model, Rules
from railyield.sim.model.network import Network, Product, Resource
from railyield.sim.model.operators import parts_of
from railyield.sim.recording.counting import REVENUE

POLICIES = ("fixed", "emsr-b", "bid-price", "network-dp", "choice-dp")
NOBODY = "no purchase"


class OneShopperAPeriod(Arrivals):
    """At most one, in the middle of each period, who takes one of the products or the rival's."""

    def __init__(self, model: Model, chances: Floats) -> None:
        super().__init__(model)
        self._limits = chances.cumsum()

    def draw(self, seed: int, replication: int, level: float = 1.0, group: int = 0) -> Records:
        segment, taste = generator(seed, Stream.ARRIVALS, replication).random((2, self.model.demand.slots))
        segment = self._limits.searchsorted(segment, side="right")
        (period,) = np.nonzero(segment < len(self._limits))
        shoppers = np.zeros(len(period), SHOPPER)
        shoppers["day"], shoppers["market"], shoppers["taste"] = period + 0.5, segment[period], taste[period]
        shoppers["party"], shoppers["reluctance"] = 1, 0.5
        return shoppers


def table(path: Path) -> list[dict[str, str]]:
    header, *rows = (
        cells
        for _, cells in text_sheet(path.read_bytes(), path.name, Files(), Findings(), True).rows()
        if any(cells)
    )
    return [
        dict(zip((name.strip().lower() for name in header), map(str.strip, cells), strict=False))
        for cells in rows
    ]


def read_instance(folder: Path, row: dict[str, str]) -> tuple[Model, Floats]:
    """The model, and each segment's chance of coming in a period."""
    listed, wants = (table(folder / f"{row['network']}_{name}.csv") for name in ("products", "segments"))
    seats, periods = [int(each) for each in row["seats"].split()], int(row["periods"])
    resources = [Resource(f"leg {k + 1}", "", "a", "b", count, 1) for k, count in enumerate(seats)]
    products = [
        Product(
            p["product"],
            "a",
            "b",
            float(p["fare"]),
            0,
            tuple(sorted(int(leg) - 1 for leg in p["legs"].split())),
        )
        for p in listed
    ]
    if not all(0 <= leg < len(seats) for product in products for leg in product.resources):
        raise ValueError("a product uses a leg that has no seats")
    chances = {want["segment"]: float(want["arrival_prob"]) for want in wants}
    column = {p.train: j for j, p in enumerate(products)}
    weights = np.zeros((len(chances), len(products) + 1))
    weights[:, -1] = [float(each) for each in row["no_purchase_weights"].split()]
    for want in wants:
        weights[list(chances).index(want["segment"]), column[want["product"]]] = float(want["weight"])
    coming = np.array(list(chances.values()))
    if coming.sum() > 1 + 1e-9:
        raise ValueError("the arrival probabilities add up to more than 1")
    network = Network(
        [],
        [*resources, Resource(NOBODY, "", "a", "b", periods + 1, 1)],
        [*products, Product(NOBODY, "a", "b", 1, 0, (len(seats),))],
    )
    flows = periods * coming[:, None] * weights / weights.sum(axis=1, keepdims=True)
    zeros = np.zeros(len(chances))
    demand = DemandModel(
        tuple(chances),
        flows,
        zeros,
        zeros,
        1e-3,
        0,
        (TableCurve((0, periods), (0, 1)),) * len(chances),
        slots=periods,
    )
    operators = {"ours": frozenset(leg.train for leg in resources), NOBODY: frozenset([NOBODY])}
    return Model(network, demand, Rules(periods, (1,), (1, 1)), operators=operators), coming


def measure(model: Model, chances: Floats, runs: int) -> dict[str, Any]:
    """Each policy's mean is corrected by regression on what the same shoppers would pay with unlimited seats."""
    ours, arrivals = parts_of(model)[0].model, OneShopperAPeriod(model, chances)
    rivals = {NOBODY: Rival("fixed", build("fixed", {}, ""))}
    options = {"choice-dp": {"reviews": min(model.demand.slots, 100)}}
    policies = {name: build(name, options.get(name, {}), name) for name in POLICIES}
    earned = np.array(
        [
            block["totals"][:, REVENUE]
            for block in Experiment(model, policies, 0, arrivals, rivals).run(0, runs)
        ]
    )
    shares = model.timeline.base.share.cumsum(axis=1)
    everyone = (arrivals.draw(0, replication) for replication in range(runs))
    picked = ((shares[each["market"]] <= each["taste"][:, None]).sum(axis=1) for each in everyone)
    control = np.array([np.append(ours.network.fare, [0, 0])[each].sum() for each in picked])
    control -= ours.demand.passengers.sum(axis=0) @ ours.network.fare
    slopes = [
        np.cov(each, control)[0, 1] / control.var(ddof=1) if runs > 2 and control.var() else 0
        for each in earned
    ]
    revenue = earned.mean(axis=1) - np.array(slopes) * control.mean()
    return {
        "bound": fluid_optimum(ours).revenue,
        "revenue": dict(zip(POLICIES, revenue.tolist(), strict=True)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--runs", type=int, default=500)
    arguments, name = parser.parse_args(), "instances.csv"
    try:
        rows, instances = {row["instance"]: row for row in table(arguments.folder / name)}, {}
        for name, row in rows.items():
            instances[name] = read_instance(arguments.folder, row)
    except (OSError, ValueError, KeyError, csv.Error) as error:
        parser.error(f"{arguments.folder}, {name}: not an instance ({error!r})")
    results = {name: measure(*instance, max(arguments.runs, 1)) for name, instance in instances.items()}
    if arguments.json:
        json.dump(results, sys.stdout, indent=2)
        return
    print(f"{'':20}{'bound':>10}{'over cdlp':>11}", *(f"{name:>11}" for name in POLICIES), " as shares of")
    for name, found in results.items():
        best = float(rows[name].get("exact_dp") or 0)
        over = found["bound"] / float(rows[name].get("cdlp") or "nan") - 1
        shares = (f"{each / (best or found['bound']):11.2%}" for each in found["revenue"].values())
        print(
            f"{name:20}{found['bound']:10,.0f}{over:+11.4%}", *shares, " exact_dp" if best else " the bound"
        )


if __name__ == "__main__":
    main()
