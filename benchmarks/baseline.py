"""The yardstick for speed: the paper's case at its fares, as a careful user of SimPy would write it.

There is one process a market and one event a shopper, and nothing is recorded but the revenue. Like railyield, it
draws every shopper who would buy at the lowest price allowed, as it must if policies are to be compared.
"""

import csv
import math
import random
from collections import defaultdict
from collections.abc import Iterator
from importlib.resources import files

import simpy

STOPS = ("SH", "WX", "CZ", "NJ", "XZ", "QF", "JN", "BJ")
SEATS, DAYS, TAU, ELASTICITY, THETA, FLOOR = 1015, 30, 3, 0.94, 0.012, 0.85
Train = tuple[list[tuple[str, int]], float, float]  # its legs, fare and passengers


def read_markets() -> list[list[Train]]:
    markets = defaultdict(list)
    table = files("railyield.scenarios.cases").joinpath("beijing-shanghai.csv").read_text("utf-8-sig")
    for row in csv.DictReader(table.splitlines()):
        start, end = STOPS.index(row["origin"]), STOPS.index(row["destination"])
        legs = [(row["train"], section) for section in range(start, end)]
        markets[start, end].append((legs, float(row["fare"]), float(row["passengers"])))
    return list(markets.values())


class Day:
    def __init__(self, markets: list[list[Train]], seed: int) -> None:
        self.clock, self.rng, self.revenue = simpy.Environment(), random.Random(seed), 0.0
        self.taken = defaultdict[tuple[str, int], int](int)
        for trains in markets:
            self.clock.process(self.shoppers(trains))
        self.clock.run()

    def shoppers(self, trains: list[Train]) -> Iterator[simpy.Event]:
        clock, rng, taken, growth = self.clock, self.rng, self.taken, math.expm1(DAYS / TAU)
        total, most = sum(train[2] for train in trains), math.exp(ELASTICITY * (1 - FLOOR))
        power, come = min(ELASTICITY / trains[0][1] / THETA, 1), rng.expovariate(total * most)
        while come < 1:
            yield clock.timeout(TAU * math.log1p(come * growth) - clock.now)
            on_sale = [train for train in trains if all(taken[leg] < SEATS for leg in train[0])]
            weights = [train[2] for train in on_sale]
            if rng.random() * most < (sum(weights) / total) ** power:
                legs, fare, _ = rng.choices(on_sale, weights)[0]
                self.revenue += fare
                for leg in legs:
                    taken[leg] += 1
            come += rng.expovariate(total * most)
