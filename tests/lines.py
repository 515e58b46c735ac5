"""Made-up lines for tests."""

import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import railyield as ry
from railyield.running.study import single_day

HEADER = "train,origin,destination,hours,fare,passengers"


def line(rows, overrides=None, header=HEADER):
    """A scenario from rows of a services table, with 100 seats a train unless overridden."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "line.csv"
        path.write_text("\n".join([header, *rows]), encoding="utf-8")
        return ry.load(path, {"capacity": 100, **(overrides or {})})


def one_leg(passengers, seats, overrides=None):
    return line([f"T,A,B,1,50,{passengers}"], {"capacity": seats, **(overrides or {})})


def random_line(seed, seats=30, overrides=None, load=None):
    """Up to four trains with their own stops on up to six stations, near or over their seats."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 7)
    km = np.cumsum(rng.uniform(30, 200, count))
    rows = []
    for train in range(rng.integers(1, 5)):
        stops = np.sort(rng.choice(count, rng.integers(2, count + 1), replace=False))
        trips = list(combinations(stops, 2))
        weights = rng.gamma(1.0, size=len(trips))
        fullest = max(
            sum(w for w, (a, b) in zip(weights, trips, strict=True) if a <= s < b) for s in stops[:-1]
        )
        weights *= seats * (load or rng.uniform(0.5, 1.8)) / fullest
        for (a, b), flow in zip(trips, weights, strict=True):
            length = km[b] - km[a]
            rows.append(f"T{train},S{a},S{b},{length / 200:.2f},{10 + length**0.9:.1f},{flow:.2f}")
    return line(rows, {"capacity": seats, "stations": [f"S{i}" for i in range(count)], **(overrides or {})})


def sell(scenario, policy="fixed", seed=0, replication=0, one_by_one=False):
    """The inventory at the end of one sale."""
    made = ry.make_policy(policy, scenario) if isinstance(policy, str) else policy
    experiment = single_day(scenario, {"policy": made}, seed)
    shoppers = experiment.arrivals.draw(seed, replication)
    return experiment.sale(experiment.sellers[0], shoppers, replication, one_by_one).run()


def sales(inventory):
    """Who bought what, when and at what price."""
    return inventory.bookings[["day", "shopper", "product", "price", "party"]].tolist()


def totals(result, measure="revenue"):
    """A measure by replication, one column a policy."""
    return result.table("replications").pivot(index="replication", columns="policy", values=measure)


def within_noise(values, expected, errors=4):
    """Whether the mean of `values` is within so many standard errors of `expected`."""
    values = np.asarray(values, dtype=float)
    return abs(values.mean() - expected) <= errors * values.std(ddof=1) / len(values) ** 0.5 + 1e-9


class Erratic(ry.Policy):
    """Uses every kind of control, at random."""

    def review_days(self, forecast):
        return [*forecast.period_starts, *forecast.day_at([0.05, 0.5, 0.9])]

    def review(self, state):
        f, rng = state.forecast, state.rng
        products, resources = len(f.fares), len(f.seats)
        return ry.Controls(
            prices=state.lowest + rng.random(products) * 0.3 * (f.ceiling - state.lowest),
            closed=rng.random(products) < 0.15,
            limits=rng.integers(0, 12, products),
            quotas=[ry.Quota(rng.random(products) < 0.5, rng.integers(0, 6, resources))],
            bid_prices=rng.random((resources, rng.choice([1, 8]))) * f.fares.min(),
            protected=rng.integers(0, 3, (products, resources)) if rng.random() < 0.5 else None,
        )


def one_price_optimum(scenario):
    """By a general solver, from the forecast's demand alone. Prices hold throughout, and excess demand is refused."""
    told = ry.Sale(scenario).state.forecast
    flows, count = told.demand(), len(told.fares)
    scale = flows @ told.fares

    def spare(x):
        return np.append(
            1 - told.load(x[count:] * flows) / told.seats,
            told.demand(x[:count] * told.fares) / flows - x[count:],
        )

    found = minimize(
        lambda x: -100 * (x[:count] * told.fares) @ (x[count:] * flows) / scale,
        np.append(np.ones(count), np.full(count, 0.5)),
        method="SLSQP",
        bounds=[*zip(told.floor / told.fares, told.ceiling / told.fares, strict=True), *[(0, None)] * count],
        constraints={"type": "ineq", "fun": spare},
        options={"maxiter": 300},
    )
    return -found.fun * scale / 100
