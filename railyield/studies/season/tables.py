"""The tables of a season: those of a run, and by departure and weekday."""

import numpy as np
import pandas as pd

from railyield.reporting.statistics import mean_of, uplift
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.sim.arrays import ratio
from railyield.studies.run import tables as run
from railyield.studies.season.outcome import SeasonOutcome


def departures(season: SeasonOutcome) -> pd.DataFrame:
    """Means over the seasons. `forecast` and `true` are the passengers expected at the fares."""
    revenue = season._daily("revenue")
    twin = season._daily("informed")
    frames = []
    for k, policy in enumerate(season.policies):
        pairs = zip(revenue[k].T, revenue[0].T, strict=True)
        table = pd.DataFrame(
            [run.columns({"revenue": mean_of(own), "uplift": uplift(own, base)}) for own, base in pairs]
        )
        for name in ("tickets", "forecast", "true", "error", "elasticity", "true_elasticity"):
            table[name] = season._daily(name)[k].mean(axis=0)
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
    revenue, weekday = season._daily("revenue"), np.array([date.weekday() for date in season.dates])
    rows = []
    for k, policy in enumerate(season.policies):
        for day in np.unique(weekday):
            own, base, tickets = (
                by_date[:, weekday == day].mean(axis=1)
                for by_date in (revenue[k], revenue[0], season._daily("tickets")[k])
            )
            found = {"revenue": mean_of(own), "uplift": uplift(own, base), "tickets": mean_of(tickets)}
            rows.append({"policy": policy, "weekday": WEEKDAYS[day], **run.columns(found)})
    return pd.DataFrame(rows)


TABLES = (*run.TABLES, departures, weekdays)
