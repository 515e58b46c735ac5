"""From what a live policy does to a table that a reservation system can load.

The policy sells to shoppers drawn from the forecast. The sale is cut into a few stages of whole days. In each, a
product has the policy's median price at each of a few loads, on the ladder. Where the policy often holds a product
back, the table limits that product to what it had sold by then.

A table knows less than the policy, so its best prices are not quite the policy's. What a `Choice` holds is settled by
simulating a few tables on the same shoppers.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from railyield.policies.advice.policy import Advice
from railyield.policies.price_table import PriceTable
from railyield.policies.table_rules import Row
from railyield.sim.arrays import Floats, Ints, ratio
from railyield.sim.clock.experiment import Experiment, Rival
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy
from railyield.sim.recording.counting import REVENUE

SALES = 60
STAGES = 10  # at most, each with about as many passengers
MOMENTS = 4  # in each stage, at which the policy's prices are looked at
STEPS = ((1, 0.0), (2, 0.0), (4, 0.0), (4, 0.25), (4, 0.5))  # of load in a stage, and how much steeper
LIFTS = (1.0, 0.97, 1.03, 1.06, 1.1)
OFTEN = (0.1, 0.3, 0.6)
GENEROUS = (0.5, 0.75)
LEAST_STEP = 0.005  # of a price that is worth a row
WORTH_A_STEP = 0.0005  # of the revenue, that a table with more steps must add


class Choice(NamedTuple):
    often: float = 1.0  # the share of the time for which a product must be held back, to get a limit
    generous: float = 1.0  # the quantile of its sales that the limit is
    steps: int = 1
    steeper: float = (
        0.0  # the power of (the usual seats left / the seats left) that multiplies a step's price
    )
    lift: float = 1.0  # on all the prices


class Observed(NamedTuple):
    """By sale, stretch between reviews, and product."""

    days: Floats  # on which the stretches start
    prices: Floats
    sold: Floats  # by the end of the stretch
    held_back: Floats  # 1 if it was then closed though it had seats


def fixed_rows(
    world: Model, name: str, policy: Policy, rivals: Mapping[str, Rival], seed: int
) -> tuple[Row, ...]:
    told = tuple(shock for shock in world.shocks if shock.announced)
    model = replace(
        world,
        demand=world.told or world.demand,
        told=None,
        shoppers=None,
        shocks=told,
        period_days=world.period_starts,
    )
    experiment = Experiment(model, {name: policy}, seed, rivals=rivals)
    sales = int(np.clip(3e6 / max(experiment.arrivals.expected, 1), 10, SALES))
    ours = experiment.setup.parts[0].model
    seen = _observe(experiment, sales)

    def revenues(tables: dict[str, PriceTable]) -> Floats:
        blocks = Experiment(model, tables, seed, rivals=rivals).run(0, sales)
        return np.array([block["totals"][:, REVENUE].sum() for block in blocks])

    return best_rows(
        lambda choice: rows_from(ours, seen, choice), revenues, bool(seen.held_back.any()), policy
    )


def best_rows(
    rows_for: Callable[[Choice], tuple[Row, ...]],
    revenues: Callable[[dict[str, PriceTable]], Floats],
    holds_back: bool,
    policy: Policy,
) -> tuple[Row, ...]:
    """The limits are chosen first, then the steps of load, and last the level of the prices.

    The prices of `advice` are kept as they are. It stops short of the model's best on purpose, and has rules to keep.
    """
    is_kept = isinstance(policy, Advice)
    steps = [(count, steeper) for count, steeper in STEPS if not (is_kept and steeper)]
    lifts = LIFTS[:1] if is_kept else LIFTS

    def best(choices: list[Choice], handicap: float) -> Choice:
        tables = {str(k): PriceTable(rows=rows_for(choice), hold=True) for k, choice in enumerate(choices)}
        return choices[int(np.argmax(revenues(tables) * (1 - handicap * np.arange(len(choices)))))]

    chosen = best([Choice(*limits) for limits in product(OFTEN, GENEROUS)], 0) if holds_back else Choice()
    chosen = best([chosen._replace(steps=count, steeper=steeper) for count, steeper in steps], WORTH_A_STEP)
    return rows_for(best([chosen._replace(lift=lift) for lift in lifts], WORTH_A_STEP))


def _observe(experiment: Experiment, sales: int) -> Observed:
    (seller,), part = experiment.sellers, experiment.setup.parts[0]
    network, days = part.model.network, np.array(seller.review_days)
    found = np.zeros((3, sales, len(days), len(network.fare)), np.float32)
    for number in range(sales):
        playing = seller.fresh()
        sale = experiment.sale(playing, experiment.arrivals.draw(experiment.seed, number), number)
        state, inventory = sale.advance(), sale.inventory
        for k in range(len(days)):
            if state:
                sale.consult(0, state)
            found[0, number, k], state = inventory.prices[0].asked, sale.advance()
            has_seats = network.max_over_legs(-inventory.arrays.left[part.resources].astype(float)) < 0
            found[1:, number, k] = (
                inventory.arrays.sold[part.products],
                has_seats & ~inventory.available.is_open[0, part.products],
            )
    return Observed(days, *found)


def stage_edges(model: Model) -> Floats:
    """The days of the sale on which the stages start, each a whole number of days before departure; and its end."""
    days = model.rules.days
    days_before = np.round(days - model.day_at(np.arange(1, STAGES) / STAGES))
    return np.unique(np.append([0, days], days - days_before).clip(0, days))


def rows_from(model: Model, seen: Observed, choice: Choice) -> tuple[Row, ...]:
    """Rows for each product at the start, and wherever its prices or limit change. NaN marks a sale without it."""
    runs = np.asarray(~np.isnan(seen.prices).all(axis=(0, 1)))
    seen = Observed(seen.days, *(np.where(runs, values, 0) for values in seen[1:]))
    edges = stage_edges(model)
    stages = [_stage(model, seen, start, end, choice) for start, end in pairwise(edges)]
    loads, prices, limits = (np.array(part) for part in zip(*stages, strict=True))
    if not model.rules.markdowns:
        prices = np.maximum(prices, np.maximum.accumulate(prices[:, :1], axis=0))
    days_before = np.ceil(model.rules.days - edges[:-1] - 1e-9)

    rows = []
    for j in (j for j in _by_train(model) if runs[j]):
        sold = model.network.products[j]
        names = Row(
            train=sold.train,
            origin=sold.origin,
            destination=sold.destination,
            cabin=sold.cabin,
            fare_class=sold.fare_class,
        )
        in_force: list[tuple[float, float]] = []
        limit = np.inf
        for k, days in enumerate(days_before.tolist()):
            steps = _steps(loads[k, :, j].tolist(), prices[k, :, j].tolist())
            if _are_alike(steps, in_force) and limits[k, j] == limit:
                continue
            is_lifted = limit < np.inf == limits[k, j]
            in_force = in_force if _are_alike(steps, in_force) else steps
            limit = float(limits[k, j])
            (_, lowest), *higher = in_force
            rows.append(
                replace(
                    names,
                    days_before=days,
                    price=lowest,
                    limit=limit if limit < np.inf else None,
                    unlimited=bool(is_lifted),
                )
            )
            rows += [replace(names, days_before=days, load=load, price=price) for load, price in higher]
    return tuple(rows)


def _stage(
    model: Model, seen: Observed, start: float, end: float, choice: Choice
) -> tuple[Floats, Floats, Floats]:
    """The loads (steps, J) from which its prices (steps, J) hold, and its limits (J,)."""
    network = model.network
    first, last = model.share_by([start, end])
    shares = first + (last - first) * (np.arange(MOMENTS) + 0.5) / MOMENTS
    stretch = seen.days.searchsorted(model.day_at(shares).clip(start, end - 1e-9), side="right") - 1
    ends = model.share_by(np.append(seen.days, model.rules.days))
    sold = np.concatenate([0 * seen.sold[:, :1], seen.sold], axis=1)  # as each stretch starts, and at the end

    def sold_by(share: Floats, stretch: Ints) -> Floats:
        through = ratio(share - ends[stretch], ends[stretch + 1] - ends[stretch], 1).clip(0, 1)[:, None]
        return np.asarray(sold[:, stretch] * (1 - through) + sold[:, stretch + 1] * through)

    products = len(network.fare)
    seats = np.maximum(model.rules.sellable(network.seats), 1)
    so_far = sold_by(shares, stretch).reshape(-1, products) * (1 - model.demand.cancel_rate / 2)
    load = np.array(
        [network.max_over_legs(network.load(np.nan_to_num(tickets)) / seats) for tickets in so_far]
    )
    price = seen.prices[:, stretch].reshape(-1, products).astype(float)

    # The moments at which a product ran are sorted by its load, and cut into equal parts.
    order = np.argsort(np.where(np.isnan(price), np.inf, load), axis=0, kind="stable")
    load = np.take_along_axis(load, order, axis=0).clip(0, 1)
    price = np.take_along_axis(price, order, axis=0)
    count = np.isfinite(price).sum(axis=0)
    part = np.arange(len(price))[:, None] * choice.steps // count
    prices = np.array(
        [np.nanmedian(np.where(part == step, price, np.nan), axis=0) for step in range(choice.steps)]
    )
    loads = np.array(
        [load[(part == step).argmax(axis=0), np.arange(products)] for step in range(choice.steps)]
    )

    seats_left = 1.05 - np.array(
        [np.nanmedian(np.where(part == step, load, np.nan), axis=0) for step in range(choice.steps)]
    )
    prices *= choice.lift * (seats_left.mean(axis=0) / seats_left).clip(0.5, 2) ** choice.steeper

    at_its_end = sold_by(np.array([last]), seen.days.searchsorted([end], side="left") - 1)[:, 0]
    is_limited = np.nanmean(seen.held_back[:, stretch], axis=(0, 1)) >= choice.often
    limits = np.where(is_limited, np.nanquantile(at_its_end, choice.generous, axis=0).round(), np.inf)
    return loads.round(2).clip(0, 1), _as_posted(model, np.maximum.accumulate(prices)), limits


def _as_posted(model: Model, prices: Floats) -> Floats:
    """Inside the band, on the ladder, and to the cent unless the money is very small."""
    cents = 10.0 ** np.maximum(2, 3 - np.floor(np.log10(model.floor)))
    lowest = np.ceil(model.floor * cents - 1e-6)
    highest = np.floor(model.ceiling * cents + 1e-6)
    prices = np.where(lowest <= highest, np.round(prices * cents).clip(lowest, highest) / cents, model.floor)
    return np.array([model.allowed(by_product) for by_product in prices])


def _steps(loads: list[float], prices: list[float]) -> list[tuple[float, float]]:
    """The load and price of each step that is worth a row. The first is from an empty train."""
    steps = [(0.0, prices[0])]
    for load, price in zip(loads[1:], prices[1:], strict=True):
        if steps[-1][0] < load < 1 and price > steps[-1][1] * (1 + LEAST_STEP):
            steps.append((load, price))
    return steps


def _are_alike(steps: list[tuple[float, float]], others: list[tuple[float, float]]) -> bool:
    return len(steps) == len(others) and bool(np.allclose(steps, others, rtol=LEAST_STEP, atol=0))


def _by_train(model: Model) -> Ints:
    """The products in the order of the trains, and along each."""
    network = model.network
    return np.lexsort(
        (network.use_resource[network.use_start[1:] - 1], network.use_resource[network.use_start[:-1]])
    )
