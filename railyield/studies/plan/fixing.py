"""From what a live policy does to a table that does not react.

The policy sells to shoppers drawn from the forecast. The table takes its median prices. Where it often holds a
product back, the table limits that product to what it had sold by then. How often is "often", and how generous
the limit is, are settled by simulating a few tables on the same shoppers.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from railyield.policies.price_table import PriceTable
from railyield.policies.table_rules import Row
from railyield.sim.arrays import Floats, Ints
from railyield.sim.clock.experiment import Experiment, Rival
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy
from railyield.sim.recording.counting import REVENUE

SALES = 60
OFTEN, GENEROUS = (0.1, 0.3, 0.6), (0.5, 0.75)
LEAST_STEP = 0.005  # of a price that is worth a row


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
    choices = product(OFTEN, GENEROUS) if seen.held_back.any() else [(1, 1)]
    tables = {str(k): PriceTable(rows=rows_from(ours, seen, *choice)) for k, choice in enumerate(choices)}
    blocks = Experiment(model, tables, seed, rivals=rivals).run(0, sales)
    return tables[str(np.argmax([block["totals"][:, REVENUE].sum() for block in blocks]))].rows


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


def rows_from(model: Model, seen: Observed, often: float, generous: float) -> tuple[Row, ...]:
    """A row for each product at the start, and wherever its price or limit changes. NaN marks a sale without it."""
    runs = np.asarray(~np.isnan(seen.prices).all(axis=(0, 1)))
    seen = Observed(seen.days, *(np.where(runs, values, 0) for values in seen[1:]))
    prices = np.nanmedian(seen.prices, axis=0).astype(float)
    prices = prices if model.rules.markdowns else np.maximum.accumulate(prices)
    cents = 10.0 ** np.maximum(2, 3 - np.floor(np.log10(model.floor)))
    lowest, highest = np.ceil(model.floor * cents - 1e-6), np.floor(model.ceiling * cents + 1e-6)
    prices = np.where(lowest <= highest, np.round(prices * cents).clip(lowest, highest) / cents, model.floor)
    prices = np.array([model.allowed(by_product) for by_product in prices])
    limits = np.where(
        np.nanmean(seen.held_back, axis=0) >= often,
        np.nanquantile(seen.sold, generous, axis=0).round(),
        np.inf,
    )
    before = np.append(model.rules.days, (model.rules.days - seen.days[1:]).round(3))
    rows = []
    for j in (j for j in _by_train(model) if runs[j]):
        sold = model.network.products[j]
        price = np.nan
        limit = np.inf
        for k in np.flatnonzero(np.append(np.diff(before) < 0, before[-1] > 0)):
            moved = not abs(prices[k, j] / price - 1) < LEAST_STEP
            if moved or limits[k, j] != limit:
                lifted = limit < np.inf == limits[k, j]
                price = float(prices[k, j]) if moved else price
                limit = float(limits[k, j])
                names = sold.train, None, sold.origin, sold.destination, sold.cabin, sold.fare_class
                rows.append(
                    Row(
                        0,
                        *names,
                        float(before[k]),
                        price=price,
                        limit=limit if limit < np.inf else None,
                        unlimited=bool(lifted),
                    )
                )
    return tuple(rows)


def _by_train(model: Model) -> Ints:
    """The products in the order of the trains, and along each."""
    network = model.network
    return np.lexsort(
        (network.use_resource[network.use_start[1:] - 1], network.use_resource[network.use_start[:-1]])
    )
