"""The tables of a run. A column `x` is a mean over replications, and `x_low` to `x_high` its 95% interval."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from railyield.outcomes.run.grids import is_shut_out
from railyield.outcomes.run.outcome import FURTHER, RunOutcome
from railyield.reporting.axes import leg_axis, leg_times, product_axis
from railyield.reporting.statistics import Estimate, deviation, mean_from_sums, ratio_from_sums
from railyield.scenarios.scenario import model_of
from railyield.sim.arrays import ratio
from railyield.sim.recording.counting import MEASURES, TAKINGS, TICKETS, TOTALS


def columns(estimates: Mapping[str, Estimate]) -> dict[str, Any]:
    """Three columns for each estimate."""
    return {
        f"{name}{suffix}": np.ravel(part) if np.ndim(part) else part
        for name, estimate in estimates.items()
        for suffix, part in zip(("", "_low", "_high"), estimate, strict=True)
    }


def _frame(result: RunOutcome, axes: Sequence[pd.DataFrame], values: Mapping[str, Any]) -> pd.DataFrame:
    """One row for each policy and each row of every axis, in the order of a flattened array."""
    labels = reduce(lambda a, b: a.merge(b, how="cross"), axes, pd.DataFrame({"policy": result.policies}))
    return labels.assign(**{name: np.ravel(estimate) for name, estimate in values.items()})


def _estimate(result: RunOutcome, name: str, last: int | slice = slice(None)) -> Estimate:
    total, squares = (result.tally.detail(f"{name}.{part}")[..., last] for part in ("sum", "squares"))
    return mean_from_sums(total, squares, result.replications)


def _measures(result: RunOutcome, name: str) -> dict[str, Any]:
    total, squares, cross = (result.tally.detail(f"{name}.{part}") for part in ("sum", "squares", "cross"))
    sides = [(total[..., k], squares[..., k]) for k in (TAKINGS, TICKETS)]
    price = ratio_from_sums(sides[0], sides[1], cross, result.replications)
    found = {
        measure: _estimate(result, name, k) for k, measure in enumerate(MEASURES) if measure != "takings"
    }
    return columns({"revenue": found["revenue"], "tickets": found["tickets"], "mean_price": price} | found)


def _market_axis(result: RunOutcome) -> pd.DataFrame:
    model = model_of(result.scenario)
    rows = [(*pair, segment) for segment in model.demand.segments for pair in model.network.pairs]
    return pd.DataFrame(rows, columns=["origin", "destination", "segment"])


def _period_axis(result: RunOutcome) -> pd.DataFrame:
    model = model_of(result.scenario)
    starts = model.period_starts
    return pd.DataFrame(
        {"period": np.arange(len(starts)), "from_day": starts, "to_day": [*starts[1:], model.rules.days]}
    )


def summary(result: RunOutcome) -> pd.DataFrame:
    frame = pd.DataFrame(
        [columns(measures) for measures in result.estimates.values()],
        pd.Index(result.policies, name="policy"),
    )
    frame.insert(3, "revenue_sd", [deviation(row) for row in result.revenue])
    return frame


def replications(result: RunOutcome) -> pd.DataFrame:
    axis = pd.DataFrame({"replication": np.arange(result.replications)})
    names = dict.fromkeys(("revenue", "load_factor", "tickets", *TOTALS, *filter(result.tally.has, FURTHER)))
    return _frame(result, [axis], {name: result.tally.total(name) for name in names if name != "takings"})


def markets(result: RunOutcome) -> pd.DataFrame:
    values = _measures(result, "markets")
    if result.tally.has("lost_to_price.sum"):
        values |= columns({"lost_to_price": _estimate(result, "lost_to_price")})
    tickets = values["tickets"].reshape(len(result.policies), -1)
    return _frame(
        result,
        [_market_axis(result)],
        values | {"shut_out": is_shut_out(tickets, tickets[0], result.replications)},
    )


def periods(result: RunOutcome) -> pd.DataFrame:
    return _frame(result, [_period_axis(result)], _measures(result, "periods"))


def market_periods(result: RunOutcome) -> pd.DataFrame:
    return _frame(
        result, [_market_axis(result), _period_axis(result)[["period"]]], _measures(result, "cells")
    )


def trains(result: RunOutcome) -> pd.DataFrame:
    axis = pd.DataFrame({"train": model_of(result.scenario).network.trains})
    return _frame(
        result,
        [axis],
        columns({"load_factor": _estimate(result, "trains"), "revenue": result.train_revenue}),
    )


def legs(result: RunOutcome) -> pd.DataFrame:
    model = model_of(result.scenario)
    seats, aboard = result.seats, _estimate(result, "legs")
    load = Estimate(*(ratio(part, seats, np.nan) for part in aboard))
    return _frame(
        result,
        [leg_axis(model.network).assign(seats=seats)],
        columns({"passengers": aboard, "load_factor": load}),
    )


def products(result: RunOutcome) -> pd.DataFrame:
    tickets, takings, _ = np.moveaxis(result.tally.detail("products.sum") / result.replications, -1, 0)
    axis = product_axis(model_of(result.scenario).network)
    return _frame(result, [axis], {"tickets": tickets, "mean_price": ratio(takings, tickets, np.nan)})


def booking_curves(result: RunOutcome) -> pd.DataFrame:
    """Running totals up to each day."""
    days = result.tally.axes["days"][1:]
    axis = pd.DataFrame({"day": days, "share_arrived": model_of(result.scenario).share_by(days)})
    found = {
        name: _estimate(result, "curve", k) for k, name in enumerate(("tickets", "revenue", "turned_away"))
    }
    return _frame(result, [axis], columns(found))


def prices(result: RunOutcome) -> pd.DataFrame:
    """The mean price posted on each day."""
    model, axes = model_of(result.scenario), result.tally.axes
    days = pd.DataFrame({"day": axes["days"][:-1], "share_arrived": model.share_by(axes["days"][:-1])})
    watched = product_axis(model.network).iloc[axes["watched"].astype(int)]
    return _frame(result, [days, watched], {"price": result.tally.detail("prices.sum") / result.replications})


def revenue_bridge(result: RunOutcome) -> pd.DataFrame:
    """Each policy's gain over the baseline, split into four parts that add up to it."""
    network = model_of(result.scenario).network
    sold = result.tally.detail("products.sum") / result.replications
    tickets, takings = sold[..., 0], sold[..., 1]
    paid, at_fares = network.sum_by_pair(np.array([takings[0], tickets[0] * network.fare]))
    level = ratio(paid, at_fares, 1)  # stands in for the price of what the baseline never sold
    base_price = np.where(tickets[0] > 0, ratio(takings[0], tickets[0]), network.fare * level[network.pair])
    at_base_prices = tickets @ base_price
    volume = (tickets.sum(axis=1) - tickets[0].sum()) * ratio(takings[0].sum(), tickets[0].sum())
    total = result.revenue.mean(axis=1) - result.revenue[0].mean()
    parts = {
        "price": takings.sum(axis=1) - at_base_prices,
        "volume": volume,
        "mix": at_base_prices - takings[0].sum() - volume,
        "after_sale": total - (takings.sum(axis=1) - takings[0].sum()),
    }
    return _frame(
        result, [], {name: values.round(6) + 0.0 for name, values in (parts | {"total": total}).items()}
    )


def operators(result: RunOutcome) -> pd.DataFrame:
    found = result.operators
    return pd.DataFrame(
        [
            {"policy": p, "operator": name, **columns(measures)}
            for p in found
            for name, measures in found[p].items()
        ]
    )


def operator_prices(result: RunOutcome) -> pd.DataFrame:
    """Each operator's posted prices as a multiple of its fares, weighted by the passengers at the fares."""
    days, names = result.tally.axes["days"][:-1], list(result.operators[result.policies[0]])
    axis = pd.DataFrame({"day": days, "share_arrived": model_of(result.scenario).share_by(days)})
    index = result.tally.detail("price_index.sum") / result.replications
    return _frame(result, [axis, pd.DataFrame({"operator": names})], {"multiple": index})


def timetable(result: RunOutcome) -> pd.DataFrame:
    """Each train's legs, with their times in hours, and all their cabins together."""
    keys = ["train", "origin", "destination"]
    table = legs(result).groupby(["policy", *keys], sort=False)[["seats", "passengers"]].sum().reset_index()
    table = table.merge(leg_times(model_of(result.scenario).network), on=keys)
    return table.assign(load_factor=ratio(table["passengers"], table["seats"], np.nan))


def hours(result: RunOutcome) -> pd.DataFrame:
    """By the hour of departure: tickets, their price, and the load of the legs that start in it."""
    sold, run = products(result), timetable(result)
    sold["hour"] = np.tile(model_of(result.scenario).network.departs // 1, len(result.policies))
    sold = sold.assign(takings=sold["tickets"] * sold["mean_price"], at_fares=sold["tickets"] * sold["fare"])
    by_hour = sold.groupby(["policy", "hour"], sort=False)[["tickets", "takings", "at_fares"]].sum()
    by_hour = by_hour.join(
        run.assign(hour=run["departs"] // 1).groupby(["policy", "hour"])[["passengers", "seats"]].sum()
    )
    ratios = {
        "mean_price": ("takings", "tickets"),
        "multiple": ("takings", "at_fares"),
        "load_factor": ("passengers", "seats"),
    }
    table = by_hour[["tickets"]].assign(
        **{name: ratio(by_hour[a], by_hour[b], np.nan) for name, (a, b) in ratios.items()}
    )
    return table.reindex(
        pd.MultiIndex.from_product([result.policies, sorted(set(sold["hour"]))], names=["policy", "hour"])
    ).reset_index()


TABLES = (
    summary,
    replications,
    markets,
    periods,
    market_periods,
    trains,
    legs,
    products,
    booking_curves,
    prices,
    revenue_bridge,
    operators,
    operator_prices,
    timetable,
    hours,
)
