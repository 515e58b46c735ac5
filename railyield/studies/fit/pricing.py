"""How the operator priced: a table that mimics it, and whether its prices can show the elasticity."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from railyield.scenarios.sales.cells import Cells
from railyield.scenarios.schema import Sale
from railyield.sim.arrays import Floats, ratio

LOADS, STAGES = 12, 8  # steps of load, and of the days left
LINE_WEIGHT = 0.02  # of a stage's tickets
MOST_PAIRS = 12  # with more, one table of multiples serves them all
WIDEST_ERROR = 0.3  # of an elasticity that is still worth using


class Pricing(NamedTuple):
    """G is the pairs, or 1."""

    days_before: Floats  # (stages,)
    multiples: Floats  # (G, stages, LOADS) the mean price paid over the fare
    varied: bool
    falls: bool  # whether prices often fall during a sale
    follows_load: bool


def study_prices(cells: Cells, seats: Floats, pace: Floats) -> Pricing:
    network, fare = cells.network, cells.network.fare
    group = network.pair if len(network.pairs) <= MOST_PAIRS else 0 * network.pair
    first_steps, stage = np.unique(
        (STAGES * (pace.cumsum() - pace)).astype(int), return_index=True, return_inverse=True
    )[1:]
    sums = np.zeros((2, group.max() + 1, len(first_steps), LOADS))
    moments = np.zeros((6, cells.steps, len(fare)))
    moves = np.zeros(3)
    for d in range(len(cells.dates)):
        day, (held, taken, _) = cells.day(d), cells.loads(d)
        before, halfway = (
            np.maximum.reduceat(ratio(each, seats)[:, network.use_resource], network.use_start[:-1], axis=1)
            for each in (held, held + taken / 2)
        )
        place = (group, stage[:, None], (halfway * LOADS).astype(int).clip(0, LOADS - 1))
        multiple = day.prices / fare
        np.add.at(sums[0], place, day.seats)
        np.add.at(sums[1], place, day.seats * multiple)
        sold = day.seats > 0
        moments += sold * np.array([before**0, before, multiple, before**2, multiple**2, before * multiple])
        moves += (
            (sold[1:] & (multiple[1:] < 0.99 * multiple[:-1])).sum(),
            sold[1:].sum(),
            (day.seats * np.abs(multiple - 1)).sum(),
        )
    # Among the dates, for one product and step: were prices higher when the train was fuller?
    n, x, y, xx, yy, xy = moments
    across, loads, prices = (
        float((both - ratio(a * b, n)).sum()) for both, a, b in ((xy, x, y), (xx, x, x), (yy, y, y))
    )
    correlation = across / np.sqrt(max(loads * prices, 1e-12))
    follows = correlation > max(0.1, 3 / np.sqrt(cells.runs.sum())) or correlation > 0.5
    multiples = _smoothed(sums[0], sums[1], follows)
    varied = bool(moves[2] > 0.005 * sums[0].sum())
    return Pricing(
        cells.edges[-1] - cells.edges[first_steps],
        multiples,
        varied,
        bool(moves[0] > 0.05 * moves[1]),
        bool(follows and varied),
    )


def _smoothed(tickets: Floats, paid: Floats, rising: bool) -> Floats:
    """The mean multiple (G, stages, LOADS), drawn towards a straight line in the load where few tickets were sold."""

    def mean(values: Floats, otherwise: Floats | float = 0.0) -> Floats:
        total = tickets.sum(axis=2, keepdims=True)
        return np.where(total > 0, ratio(values.sum(axis=2, keepdims=True), total), otherwise)

    overall = ratio(paid.sum(axis=(1, 2)), tickets.sum(axis=(1, 2)), 1)[:, None, None]
    load = np.arange(LOADS) - mean(tickets * np.arange(LOADS))
    slope = ratio((paid * load).sum(axis=(1, 2)), (tickets * load**2).sum(axis=(1, 2))).clip(0) * rising
    line = (mean(paid, overall) + slope[:, None, None] * load).clip(0.01)
    weight = LINE_WEIGHT * tickets.sum(axis=2, keepdims=True) + 1
    multiples = (paid + weight * line) / (tickets + weight)
    if not rising:
        return np.asarray(multiples)
    from_above = np.minimum.accumulate(multiples[..., ::-1], axis=2)[..., ::-1]
    return np.asarray((np.maximum.accumulate(multiples, axis=2) + from_above) / 2)


def current_rows(
    pricing: Pricing, rules: Sale, pairs: Sequence[tuple[str, str]], shift: Floats
) -> list[dict[str, Any]]:
    """The price table, with each group's prices multiplied by its `shift`."""
    if not pricing.varied:
        return [{"multiple": 1.0}]
    multiples = pricing.multiples * shift[:, None, None]
    if not rules.markdowns:  # a price reached at a low load stays, so none may be higher than a later one
        multiples = np.minimum.accumulate(multiples[:, :, ::-1], axis=2)[:, :, ::-1]
        multiples[:, :, 0] = np.minimum.accumulate(multiples[:, ::-1, 0], axis=1)[:, ::-1]
    multiples = multiples.round(3).clip(*rules.price_band)
    if levels := rules.price_levels:
        multiples = np.array(levels)[np.abs(multiples[..., None] - levels).argmin(axis=-1)]
    rows = []
    for g, stage, load in product(*map(range, multiples.shape)):
        if not load or multiples[g, stage, load] != multiples[g, stage, load - 1]:
            pair = dict(zip(("origin", "destination"), pairs[g], strict=True)) if len(multiples) > 1 else {}
            when = {"days_before": float(pricing.days_before[stage]), "load": round(load / LOADS, 4)}
            rows.append(pair | when | {"multiple": float(multiples[g, stage, load])})
    return rows


def obstacle_in_prices(cells: Cells, pricing: Pricing) -> str:
    """Why the elasticity cannot be estimated, as far as that shows before trying; or nothing."""
    if not pricing.varied:
        return "Prices did not vary, so the elasticity cannot be estimated."
    if pricing.follows_load:
        return (
            "Prices rose as trains filled, so high prices came with high demand, and "
            "they do not identify the elasticity."
        )
    if cells.price_noise() > 0.5:
        return (
            "Prices vary mostly between tickets for one train sold on one day, as with "
            "classes or railcards, so the elasticity cannot be estimated."
        )
    return ""


def obstacle_in_estimate(value: float, error: float, levels: Floats, prices: Floats) -> str:
    """`levels` and `prices` (D,) are each date's demand, as read with this elasticity, and its mean price."""
    levels, prices = levels - levels.mean(), prices - prices.mean()
    if (
        levels @ prices
        > max(0.4, 3 / len(levels) ** 0.5) * np.linalg.norm(levels) * np.linalg.norm(prices) + 1e-9
    ):
        return "Prices were higher on busy dates, so they do not identify the elasticity."
    if error > WIDEST_ERROR:
        return (
            "Prices varied too little, or only with the days to departure, so the elasticity "
            "cannot be told from the booking curve."
        )
    return (
        "More was sold at higher prices: prices followed demand, so the elasticity cannot be estimated."
        * (value <= 0.06)
    )


def dates_for_a_test(
    tickets: Floats, cv: float, market_cv: float, step: float = 0.1, error: float = 0.1
) -> int:
    """Departure dates on which each pair's prices must move by ±`step` at random, for this standard error.

    `tickets` (P,) are those of a day.
    """
    return int(np.ceil(1 / (error * step) ** 2 / ratio(tickets, 1 + tickets * (cv**2 + market_cv**2)).sum()))
