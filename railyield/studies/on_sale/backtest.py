"""How well the tickets still to come were forecast on a past day, beside additive pickup, the usual rule of thumb."""

import datetime
from collections import defaultdict
from typing import Any

import numpy as np

from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.opening import Missing
from railyield.scenarios.scenario import Scenario
from railyield.sim.arrays import ratio, sum_by
from railyield.studies.on_sale.matching import matched, with_new_trains
from railyield.studies.on_sale.outlook import Outlook
from railyield.studies.on_sale.sales import HISTORY, cells_of

WEEKS = 8  # of departures, over which pickup takes its mean
NEAREST, FURTHEST = 2, 29  # days from the day to the departures that count


def backtest(
    scenario: Scenario, bookings: Bookings, day: datetime.date, missing_days: Missing | None
) -> list[dict[str, Any]]:
    """A row for each train and pair that was on sale. `scenario` must rest on nothing from after `day`."""
    today = day.toordinal()
    # The export does not say how a later date's sale ended. A sale may end on the eve of its departure.
    last_finished = min(bookings.departure.max(), bookings.day_of_sale.max() + 1)
    bookings, new = matched(bookings.between(today - HISTORY + 1, today + FURTHEST), scenario, [])
    scenario = with_new_trains(scenario, new)
    cells = cells_of(bookings.as_of(today), scenario, today, missing_days)
    outlook, products = Outlook(cells, scenario, today), cells.network.products
    later, pickup = _sold_later(bookings, today), AdditivePickup(bookings, today)

    rows = []
    for k in outlook.on_sale:
        date = outlook.sales[k].departure.date
        if today + NEAREST <= date.toordinal() <= min(last_finished, today + FURTHEST):
            coming = outlook.coming(k)
            mean, low, high = (outlook.share_recorded * tickets for tickets in coming.tickets())
            for j in np.flatnonzero(coming.progress.runs):
                one = products[j]
                names = {
                    "date": date,
                    "train": one.train,
                    "origin": one.origin,
                    "destination": one.destination,
                }
                actual = later.get((date.toordinal(), one.train, one.origin, one.destination, one.cabin), 0.0)
                usual = pickup(one.origin, one.destination, date.toordinal())
                rows.append(
                    names
                    | {
                        "actual": actual,
                        "predicted": mean[j],
                        "low": low[j],
                        "high": high[j],
                        "pickup": usual,
                    }
                )
    return rows


def summary_of(rows: list[dict[str, Any]]) -> dict[str, Any]:
    actual, predicted, low, high, pickup = (
        np.array([row[key] for row in rows]) for key in ("actual", "predicted", "low", "high", "pickup")
    )
    return {
        "trains": len(rows),
        "error": float(ratio(np.abs(predicted - actual).sum(), actual.sum(), np.nan)),
        "pickup_error": float(ratio(np.abs(pickup - actual).sum(), actual.sum(), np.nan)),
        "coverage": float(((low <= actual) & (actual <= high)).mean()),
    }


def _sold_later(bookings: Bookings, today: int) -> dict[tuple[Any, ...], float]:
    later = bookings.only(bookings.day_of_sale > today)
    sold: dict[tuple[Any, ...], float] = defaultdict(float)
    for date, k, seats in zip(
        later.departure.tolist(), later.service.tolist(), later.seats.clip(0).tolist(), strict=True
    ):
        one = later.services[k]
        sold[date, one.train, one.origin, one.destination, one.cabin] += seats
    return sold


class AdditivePickup:
    """The mean that a train of the same pair and weekday still sold with as many days left."""

    def __init__(self, bookings: Bookings, today: int) -> None:
        past = bookings.between(today - 7 * WEEKS + 1, today)
        self._today = today
        self._pairs: dict[tuple[str, str], int] = {}
        pair = np.array(
            [self._pairs.setdefault((s.origin, s.destination), len(self._pairs)) for s in past.services], int
        )
        group, groups = pair[past.service] * 7 + (past.departure - 1) % 7, 7 * len(self._pairs)
        cell = group * (FURTHEST + 1) + np.minimum(past.lead, FURTHEST)
        self._sold = (
            sum_by(cell, past.seats.clip(0), groups * (FURTHEST + 1))
            .reshape(-1, 7, FURTHEST + 1)
            .cumsum(axis=2)
        )
        first_rows = np.unique([past.departure, past.service], axis=1, return_index=True)[1]
        self._trains = sum_by(group[first_rows], None, groups).reshape(-1, 7)

    def __call__(self, origin: str, destination: str, date: int) -> float:
        if (pair := self._pairs.get((origin, destination))) is None:
            return 0.0
        sold, trains, weekday = (
            self._sold[pair, :, date - self._today - 1],
            self._trains[pair],
            (date - 1) % 7,
        )
        return float(sold[weekday] / trains[weekday] if trains[weekday] else sold.sum() / trains.sum())
