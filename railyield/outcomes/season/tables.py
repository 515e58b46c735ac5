"""The tables of a season: those of a run, and by departure and weekday."""

import numpy as np
import pandas as pd

from railyield.outcomes.run import tables as run
from railyield.outcomes.season.outcome import SeasonOutcome
from railyield.reporting.statistics import mean_of, uplift
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.sim.arrays import ratio


def departures(season: SeasonOutcome) -> pd.DataFrame:
    """Means over the seasons. `forecast` and `true` are the passengers expected at the fares."""
    revenue = season.daily("revenue")
    twin = season.daily("informed")
    frames = []
    for k, policy in enumerate(season.policies):
        pairs = zip(revenue[k].T, revenue[0].T, strict=True)
        table = pd.DataFrame(
            [run.columns({"revenue": mean_of(own), "uplift": uplift(own, base)}) for own, base in pairs]
        )
        for name in ("tickets", "forecast", "true", "error", "elasticity", "true_elasticity"):
            table[name] = season.daily(name)[k].mean(axis=0)
        table["against_truth"] = (
            ratio((revenue[k] * ~np.isnan(twin[k])).sum(axis=0), np.nansum(twin[k], axis=0), np.nan) - 1
        )
        labels = {
            "departure": table.index + 1,
            "date": season.dates,
            "weekday": [WEEKDAYS[d.weekday()] for d in season.dates],
        }
        frames.append(pd.DataFrame({"policy": policy, **labels}).join(table))
    return pd.concat(frames, ignore_index=True)


def weekdays(season: SeasonOutcome) -> pd.DataFrame:
    return pd.DataFrame(
        {"policy": policy, "weekday": day, **run.columns(estimates)}
        for policy, days in season.by_weekday.items()
        for day, estimates in days.items()
    )


def calendar(season: SeasonOutcome) -> pd.DataFrame:
    """Each date's load and mean price paid, as means over the seasons."""
    tickets, takings, load = (
        season.daily(name).mean(axis=1) for name in ("tickets", "takings", "load_factor")
    )
    frames = [
        pd.DataFrame(
            {
                "policy": policy,
                "date": season.dates,
                "weekday": [WEEKDAYS[date.weekday()] for date in season.dates],
                "tickets": tickets[k],
                "load_factor": load[k],
                "mean_price": ratio(takings[k], tickets[k], np.nan),
            }
        )
        for k, policy in enumerate(season.policies)
    ]
    return pd.concat(frames, ignore_index=True)


def moves(season: SeasonOutcome) -> pd.DataFrame:
    """A mean week's tickets, by the weekday that their buyers first had in mind and the one that they took."""
    rows = [
        (season.policies[k], WEEKDAYS[wanted], WEEKDAYS[taken], tickets)
        for (k, wanted, taken), tickets in np.ndenumerate(season.moves)
        if tickets
    ]
    return pd.DataFrame(rows, columns=["policy", "wanted", "taken", "tickets"])


TABLES = (*run.TABLES, departures, weekdays, calendar, moves)
