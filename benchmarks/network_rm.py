"""Run the hub-and-spoke instances of Topaloglu (2009) through railyield's engine and policies.

    python benchmarks/network_rm.py FILE... [--json]

An instance lists its time slots, its legs, its itineraries with their fares, and for each slot the chance that
its one request is for each itinerary. A `published.csv` beside the files adds the published figures.
"""

import argparse
import csv
import json
import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from railyield.policies import build
from railyield.policies.optimisers.lp import SeatProgramme
from railyield.scenarios.files.text import find_encoding
from railyield.scenarios.findings import Findings
from railyield.sim.arrays import Floats, Records
from railyield.sim.arrivals.shoppers import SHOPPER, Arrivals, Stream, generator
from railyield.sim.clock.experiment import Experiment
from railyield.sim.model.curves import TableCurve
from railyield.sim.model.demand import DemandModel
from railyield.sim.model.model import Model, Rules
from railyield.sim.model.network import Network, Product, Resource
from railyield.sim.recording.counting import TOTALS

# Five solves of the LP, as in the published results.
POLICIES: dict[str, dict[str, Any]] = {
    "fixed": {},
    "emsr-b": {},
    "bid-price": {"reviews": 5},
    "network-dp": {},
}


class OneRequestASlot(Arrivals):
    """At most one request in the middle of each slot, which always buys if it may."""

    def __init__(self, model: Model, chances: Floats) -> None:
        super().__init__(model)
        self._limits = chances.cumsum(axis=1)

    def draw(self, seed: int, replication: int, level: float = 1.0, group: int = 0) -> Records:
        slots, itineraries = self._limits.shape
        wanted = (generator(seed, Stream.ARRIVALS, replication).random((slots, 1)) >= self._limits).sum(
            axis=1
        )
        (slot,) = np.nonzero(wanted < itineraries)
        shoppers = np.zeros(len(slot), SHOPPER)
        shoppers["day"], shoppers["market"], shoppers["party"], shoppers["reluctance"] = (
            slot + 0.5,
            wanted[slot],
            1,
            0.5,
        )
        return shoppers


def read_instance(path: Path) -> tuple[Model, Floats]:
    """The model, and the chances (slots, itineraries). Raises ValueError, naming the line at fault."""
    data = path.read_bytes()
    text = data.decode(find_encoding(data, path.name, "latin-1", Findings()))
    lines = (
        (n, re.sub(r"[][]", " ", line.split("#")[0]).split()) for n, line in enumerate(text.splitlines(), 1)
    )
    rows = [(number, cells) for number, cells in lines if cells][::-1]
    number = 0

    def row() -> list[float]:
        nonlocal number
        number, cells = rows.pop()
        return [float(cell) for cell in cells]

    try:
        slots = int(row()[0])
        seats = {(a, b): int(count) for a, b, count in (row() for _ in range(int(row()[0])))}
        fares = {(a, b, c): fare for a, b, c, fare in (row() for _ in range(int(row()[0])))}
        legs, column = list(seats), {key: j for j, key in enumerate(fares)}
        routes = [[(a, b)] if (a, b) in seats else [(a, 0.0), (0.0, b)] for a, b, _ in fares]
        uses = [tuple(map(legs.index, route)) for route in routes]
        chances = np.zeros((slots, len(fares)))
        for slot in range(slots):
            for a, b, c, chance in np.reshape(row()[1:], (-1, 4)):
                chances[slot, column[a, b, c]] = chance
            if chances[slot].min() < 0 or not chances[slot].sum() <= 1 + 1e-6:
                raise ValueError("the chances must be 0 or more and add up to at most 1")
    except (ValueError, IndexError, KeyError) as error:
        raise ValueError(f"{path}, line {number}: not a network instance ({error})") from None

    # Each itinerary is a segment of its own that buys one product, so demand is independent.
    resources = [
        Resource(f"{a:g}-{b:g}", "", f"{a:g}", f"{b:g}", count, 1) for (a, b), count in seats.items()
    ]
    products = [
        Product(str(key), "any", "any", fare, 0, used)
        for (key, fare), used in zip(fares.items(), uses, strict=True)
    ]
    arrived = np.vstack([np.zeros(len(fares)), (chances + 1e-300).cumsum(axis=0)])
    curves = tuple(TableCurve(tuple(range(slots + 1)), tuple(each / each[-1])) for each in arrived.T)
    names, zeros = tuple(p.train for p in products), np.zeros(len(fares))
    demand = DemandModel(names, np.diag(chances.sum(axis=0)), zeros, zeros, 1, 0, curves, slots=slots)
    return Model(Network([], resources, products), demand, Rules(slots, (1,), (1, 1))), chances


def measure(model: Model, chances: Floats, runs: int) -> dict[str, Any]:
    bound = SeatProgramme(model.network).solve(chances.sum(axis=0), model.network.seats.astype(float))[0]
    found: dict[str, Any] = {"dlp_bound": bound, "revenue": {}, "seconds": {}}
    for name, options in POLICIES.items():
        started = time.perf_counter()
        experiment = Experiment(model, {name: build(name, options, name)}, 0, OneRequestASlot(model, chances))
        (block,) = experiment.run(0, runs)
        found["revenue"][name] = float(block["totals"][:, TOTALS.index("revenue")].mean())
        found["seconds"][name] = time.perf_counter() - started
    return found


def published(path: Path) -> dict[str, str]:
    if not (table := path.with_name("published.csv")).exists():
        return {}
    with table.open() as file:
        return next((row for row in csv.DictReader(file) if row["instance"] == path.stem), {})


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--runs", type=int, default=1000)
    arguments = parser.parse_args()
    try:
        instances = {path: read_instance(path) for path in arguments.files}
    except (OSError, ValueError) as error:
        parser.error(str(error))
    results = {path: measure(*instance, max(arguments.runs, 1)) for path, instance in instances.items()}
    if arguments.json:
        json.dump({path.stem: found for path, found in results.items()}, sys.stdout, indent=2)
        return
    headers = ("DLP bound", "published", *POLICIES, "DP seconds")
    print(f"{'':18}", *(f"{header:>10}" for header in headers))
    shares = []
    for path, found in results.items():
        theirs = published(path)
        numbers = (found["dlp_bound"], float(theirs.get("dlp_bound", "nan")), *found["revenue"].values())
        print(
            f"{path.stem:18}",
            *(f"{each:10,.0f}" for each in numbers),
            f"{found['seconds']['network-dp']:10.1f}",
        )
        if theirs:
            shares.append([value / float(theirs["lr_bound"]) for value in found["revenue"].values()])
    if shares:
        print(
            f"{'Mean share of the published LR bound':40}",
            *(f"{each:10.2%}" for each in np.mean(shares, axis=0)),
        )


if __name__ == "__main__":
    main()
