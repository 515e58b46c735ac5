"""From `[season]` to a calendar, and the typical day that other studies simulate."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.schema import Date, Settings
from railyield.sim.arrays import Floats
from railyield.sim.errors import suggest
from railyield.sim.model.calendar import Calendar, on_timetable
from railyield.sim.model.model import Model

DEPARTURES = 60
A_MONDAY = datetime.date(2024, 1, 1)


def build_calendar(
    settings: Settings, trains: Sequence[str], source: str, findings: Findings, as_sold: bool = True
) -> Calendar:
    """On a date that lists trains, only those run. `as_sold` counts `on_sale`. Faults become problems."""
    season, where = settings.season, f"{source}: season"
    listed = _by_date(
        as_sold, season.dates if isinstance(season.dates, list) else [], trains, f"{where}.dates", findings
    )
    start = season.start or min(listed, default=A_MONDAY)
    if season.only_listed:
        dates = [date for date in sorted(listed) if date >= start][: season.departures]
        if len(dates) < (season.departures or 1):
            findings.problem(
                where, f"only_listed is set, and dates has only {len(dates):,} days from {start}."
            )
            dates = dates or [start]
    else:
        dates = [
            start + datetime.timedelta(d)
            for d in range(min(season.departures or DEPARTURES, (datetime.date.max - start).days))
        ]
    if outside := sorted(listed.keys() - set(dates)):
        findings.note(
            f"season.dates has days outside the season, {dates[0]} to {dates[-1]}: {some(outside, 3)}."
        )
    if season.drift**2 * len(dates) > 1:
        findings.problem(
            f"{where}.drift", f"over {len(dates):,} departures it may be at most {len(dates) ** -0.5:.3g}."
        )
    factors, numbers, timetable = [], dict[bytes, int](), []
    for date in dates:
        rows = dict(listed.get(date, {}))
        factor = rows.pop(None, 1.0) * (season.weekdays or [1.0] * 7)[date.weekday()]
        volume = np.array([rows.get(train, np.nan) for train in trains]) if rows else np.ones(len(trains))
        if len(set(rows.values())) == 1:
            factor, volume = factor * min(rows.values()), 0 * volume + 1
        factors.append(factor)
        timetable.append(numbers.setdefault(volume.tobytes(), len(numbers)))
    ordinals = np.array([date.toordinal() for date in dates])
    timetables = np.array([np.frombuffer(each) for each in numbers])
    return Calendar(
        ordinals,
        np.array(factors),
        np.array(timetable),
        timetables,
        season.drift,
        season.lag,
        season.history,
        settings.forecast.calendar,
    )


def _by_date(
    as_sold: bool, rows: list[Date], trains: Sequence[str], where: str, findings: Findings
) -> dict[datetime.date, dict[str | None, float]]:
    spell = Spellings(trains)
    known = set(trains)
    listed = defaultdict[datetime.date, dict[str | None, float]](dict)
    for row in rows:
        train = row.train and spell(row.train)
        if train and train not in known:
            findings.problem(where, f"there is no train '{train}', on {row.date}. {suggest(train, trains)}")
        elif train in listed[row.date]:
            findings.problem(where, f"{row.date} is given twice{f' for {train}' * bool(train)}.")
        listed[row.date][train] = row.factor * (row.on_sale if as_sold else 1)
    return dict(listed)


def typical_timetable(model: Model, calendar: Calendar, findings: Findings) -> Floats:
    """Every train, unless the dates list trains. Then those of the most usual day, at the season's mean demand."""
    if (calendar.timetables == 1).all():
        return np.ones(len(model.network.trains))
    untimed = replace(
        model,
        demand=replace(
            model.demand, passengers=model.demand.passengers.sum(axis=0, keepdims=True), timing=None
        ),
        told=None,
    )
    by_date = calendar.timetables[calendar.timetable] * calendar.factor[:, None]
    runs = ~np.isnan(by_date)
    # each train's mean factor, when it runs
    usual = np.nansum(by_date, axis=0) / np.maximum(runs.sum(axis=0), 1)
    sets, first, dates = np.unique(runs, axis=0, return_index=True, return_counts=True)
    sizes = np.array([on_timetable(untimed, usual * each).demand.passengers.sum() for each in sets])
    mean = float(sizes @ dates / dates.sum())
    best = int(np.lexsort((first, -dates, (np.abs(sizes - mean) / (0.1 * mean + 1e-9)).astype(int)))[0])
    date = datetime.date.fromordinal(calendar.dates[first[best]])
    findings.note(f"A single day has the trains of {date}, and the mean demand of the season's dates.")
    return np.where(sets[best], usual * (mean / sizes[best] if sizes[best] else 1), np.nan)
