"""How each train on sale got where it is: its tickets against the usual, and its prices so far and ahead."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from railyield.advising.one_date import Advised
from railyield.estimation.history.cells import Cells
from railyield.estimation.history.posted import last_known
from railyield.estimation.history.seats import units_of
from railyield.sim.arrays import Floats
from railyield.studies.plan.today.departures import names_of

FEWEST_ALIKE = 4  # departures that have left, for a usual range
JOURNEYS = 3  # of a train, the largest, whose prices are kept


def sold_by_train(cells: Cells) -> Floats:
    """(D, units, T) the tickets by the end of each day, of each train and cabin. Cancelled ones stay in."""
    units = units_of(cells.network)
    sold = np.zeros((len(cells.dates), len(units.names), cells.steps))
    np.add.at(sold, (cells.date, units.of_product[cells.product]), cells.sold)
    return sold.cumsum(axis=2)


def places_of(cells: Cells, trains: pd.DataFrame) -> tuple[list[int], list[int]]:
    """The date and the unit of each row of `trains` in `sold_by_train`; −1 for one that the cells lack."""
    dates = {day: d for d, day in enumerate(cells.dates.tolist())}
    units = {name: unit for unit, name in enumerate(units_of(cells.network).names)}
    cabins = trains["cabin"] if "cabin" in trains else [""] * len(trains)
    return (
        [dates.get(date.toordinal(), -1) for date in trains["date"]],
        [units.get(name, -1) for name in zip(trains["train"], cabins, strict=True)],
    )


def curves_of(cells: Cells, trains: pd.DataFrame) -> pd.DataFrame:
    """For each row of `trains` and day of its sale: its tickets, and the range of eight in ten like ones."""
    so_far = sold_by_train(cells)
    units = units_of(cells.network)
    dates, unit_of_row = places_of(cells, trains)
    runs = cells.runs[:, [cells.network.trains.index(train) for train, _ in units.names]]
    ranges = {}
    for weekday, unit in set(zip(cells.weekday[dates].tolist(), unit_of_row, strict=True)):
        has_left = cells.has_left & runs[:, unit]
        on_its_weekday = has_left & (cells.weekday == weekday)
        alike = so_far[on_its_weekday if on_its_weekday.sum() >= FEWEST_ALIKE else has_left, unit]
        is_enough = len(alike) >= FEWEST_ALIKE
        ranges[weekday, unit] = (
            np.quantile(alike, (0.1, 0.9), axis=0) if is_enough else np.full((2, cells.steps), np.nan)
        )
    low, high = np.stack(
        [ranges[key] for key in zip(cells.weekday[dates].tolist(), unit_of_row, strict=True)], axis=1
    )

    days_before = cells.nearest + np.arange(cells.steps)[::-1]
    is_over = days_before >= trains["days_left"].to_numpy()[:, None]
    first_stop = {leg.train: leg.origin for leg in reversed(cells.line.resources)}
    last_stop = {leg.train: leg.destination for leg in cells.line.resources}
    names = trains[[name for name in ("date", "train", "cabin") if name in trains]]
    names = names.assign(origin=names["train"].map(first_stop), destination=names["train"].map(last_stop))
    return (
        names.iloc[np.repeat(np.arange(len(names)), cells.steps)]
        .reset_index(drop=True)
        .assign(
            days_before=np.tile(days_before, len(names)),
            usual_low=low.ravel(),
            usual_high=high.ravel(),
            sold=np.where(is_over, so_far[dates, unit_of_row], np.nan).ravel(),
        )
    )


def price_paths(cells: Cells, dates: Sequence[Advised]) -> pd.DataFrame:
    """For each train's largest journeys: a row wherever a new price was seen, and for each stage that is `ahead`."""
    unit = units_of(cells.line).of_product
    days_before = cells.nearest + np.arange(cells.steps)[::-1]
    frames = []
    for date in dates:
        products = date.forecast.products
        size = (date.forecast.sold + date.forecast.to_come.mean) * np.nan_to_num(date.price_now)
        ranks = pd.Series(size).groupby(unit[products]).rank(method="first", ascending=False).to_numpy()
        shown = np.flatnonzero((ranks <= JOURNEYS) & np.isfinite(date.price_now))
        runs = cells.run_of[
            cells.dates.searchsorted(date.date.toordinal()), cells.pools.of_product[products[shown]]
        ]

        over = int(cells.past[runs[:1]].sum())
        last_seen, _ = last_known(cells.shown[runs, :over])
        so_far = (last_seen * cells.line.fare[products[shown], None]).round(2)
        so_far[:, -1:] = date.price_now[shown, None].round(2)
        is_a_change = (np.diff(so_far, axis=1, prepend=0) != 0) & np.isfinite(so_far)
        is_a_change[:, -1:] = True
        row, step = np.nonzero(is_a_change)
        days_left, prices = date.ahead
        stage, column = np.indices((len(days_left), len(shown))).reshape(2, -1)
        frames.append(
            pd.DataFrame(
                {
                    "date": date.date,
                    **names_of(cells.line, products[shown[np.append(row, column)]]),
                    "days_before": np.append(
                        days_before[step], np.ceil(days_left[stage]) - 1 + cells.nearest
                    ),
                    "price": np.append(so_far[row, step], prices[stage, shown[column]].round(2)),
                    "ahead": np.arange(len(row) + len(stage)) >= len(row),
                }
            )
        )
    return pd.concat(frames, ignore_index=True)
