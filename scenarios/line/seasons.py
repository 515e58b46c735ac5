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


def build_calendar(settings: Settings, trains: Sequence[str], source: str, findings: Findings) -> Calendar:
    """On a date that lists trains, only those run. Faults become problems."""
    season, where = settings.season, f"{source}: season"
    listed = _by_date(
        season.dates if isinstance(season.dates, list) else [], trains, f"{where}.dates", findings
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
    ordinals, timetables = (
        np.array([date.toordinal() for date in dates]),
        np.array([np.frombuffer(each) for each in numbers]),
    )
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
    rows: list[Date], trains: Sequence[str], where: str, findings: Findings
) -> dict[datetime.date, dict[str | None, float]]:
    spell, known, listed = (
        Spellings(trains),
        set(trains),
        defaultdict[datetime.date, dict[str | None, float]](dict),
    )
    for row in rows:
        train = row.train and spell(row.train)
        if train and train not in known:
            findings.problem(where, f"there is no train '{train}', on {row.date}. {suggest(train, trains)}")
        elif train in listed[row.date]:
            findings.problem(where, f"{row.date} is given twice{f' for {train}' * bool(train)}.")
        listed[row.date][train] = row.factor
    return dict(listed)


def typical_timetable(model: Model, calendar: Calendar, findings: Findings) -> Floats:
    """Every train, unless some run only on some dates. Then it is the timetable nearest to the season's mean."""
    if not np.isnan(calendar.timetables).any():
        return np.ones(len(model.network.trains))
    untimed = replace(
        model,
        demand=replace(
            model.demand, passengers=model.demand.passengers.sum(axis=0, keepdims=True), timing=None
        ),
        told=None,
    )
    sizes = np.array([on_timetable(untimed, each).demand.passengers.sum() for each in calendar.timetables])
    mean, dates = float((sizes[calendar.timetable] * calendar.factor).mean()), np.bincount(calendar.timetable)
    best = int(np.lexsort((-dates, np.abs(sizes - sizes[calendar.timetable].mean()).round(6)))[0])
    date = datetime.date.fromordinal(calendar.dates[calendar.timetable == best][0])
    findings.note(
        f"Trains differ by date. A single day has the trains of {date}, and the season's mean demand."
    )
    return np.asarray(calendar.timetables[best] * (mean / sizes[best] if sizes[best] else 1))
