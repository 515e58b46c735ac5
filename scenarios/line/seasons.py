"""From `[season]` to a calendar, and the typical day that other studies simulate."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.dates import WEEKDAYS, weekdays_in
from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.flows import flexible_shares
from railyield.scenarios.schema import Date, SeasonSettings, Settings
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.errors import InputError, suggest
from railyield.sim.model.calendar import Calendar, volumes
from railyield.sim.model.model import Model

DEPARTURES = 60
A_MONDAY = datetime.date(2024, 1, 1)
WEEK = 7
RECENT = 8 * WEEK  # listed dates from which a weekday's usual trains are taken

Factors = dict[str | None, float]  # of one date: by train, and under None for the whole line
Listed = dict[datetime.date, Factors]


def build_calendar(
    settings: Settings,
    trains: Sequence[str],
    weekdays: Bools,
    source: str,
    findings: Findings,
    as_sold: bool = True,
) -> Calendar:
    """On a date that lists trains, only those run, and each only on its `weekdays`.

    `as_sold` counts `on_sale`. Faults become problems.
    """
    season, where = settings.season, f"{source}: season"
    rows = season.dates if isinstance(season.dates, list) else []
    listed = _by_date(rows, as_sold, trains, f"{where}.dates", findings)
    dates = _dates(season, listed, where, findings)
    if season.drift**2 * len(dates) > 1:
        findings.problem(
            f"{where}.drift", f"over {len(dates):,} departures it may be at most {len(dates) ** -0.5:.3g}."
        )
    unlisted = [date for date in dates if date not in listed]
    if unlisted and listed and (season.only_listed or _is_timetable(listed, trains)):
        fully_open = _by_date(rows, False, trains, where, Findings())
        listed = listed | {date: _usual_day(date, fully_open) for date in unlisted}
        findings.note(
            f"season.dates lacks {len(unlisted):,} dates ({some(unlisted, 2)}). Each takes the usual trains and "
            "demand of its weekday, at the latest level before it."
        )
    elif unlisted and any(factors.keys() - {None} for factors in listed.values()):
        findings.note(f"Every train runs on the {len(unlisted):,} dates that season.dates does not list.")

    lucky = _luck_by_date(rows, trains)
    line_factors, timetable = [], []
    numbers: dict[bytes, int] = {}  # of each different timetable
    for date in dates:
        factor, by_train = _split(
            listed.get(date, {}), trains, (season.weekdays or [1.0] * WEEK)[date.weekday()]
        )
        by_train = np.where(weekdays[:, date.weekday()], by_train, np.nan)
        line_factors.append(factor)
        luck = lucky.get(date, np.full(len(trains), np.nan))
        timetable.append(numbers.setdefault(by_train.tobytes() + luck.tobytes(), len(numbers)))
    timetables, lucks = np.array([np.frombuffer(factors).reshape(2, -1) for factors in numbers]).swapaxes(
        0, 1
    )
    if np.isnan(timetables).any():
        findings.note(
            "A train that is not listed on a date takes its passengers with it: they do not move to other trains. "
            "To see where they would go, use railyield compare."
        )
    return Calendar(
        dates=np.array([date.toordinal() for date in dates]),
        factor=np.array(line_factors),
        timetable=np.array(timetable),
        timetables=timetables,
        drift=season.drift,
        lag=season.lag,
        memory=season.history,
        told=settings.forecast.calendar,
        overlap=_overlaps(settings, where, findings),
        learn_every=season.learn_every,
        luck=lucks if lucky else None,
    )


def _luck_by_date(rows: list[Date], trains: Sequence[str]) -> dict[datetime.date, Floats]:
    """For the dates that give any: each train's."""
    spell, place = Spellings(trains), {train: k for k, train in enumerate(trains)}
    lucky: dict[datetime.date, Floats] = {}
    for row in rows:
        if row.luck is not None and (not row.train or spell(row.train) in place):
            luck = lucky.setdefault(row.date, np.ones(len(trains)))
            luck[place[spell(row.train)] if row.train else slice(None)] *= row.luck
    return lucky


def _overlaps(settings: Settings, where: str, findings: Findings) -> bool:
    season, flexible = settings.season, any(flexible_shares(settings))
    if flexible and season.overlap is False:
        findings.problem(
            f"{where}.overlap", "shoppers with flexible_dates need the dates on sale together. Remove it."
        )
    overlap = flexible or bool(season.overlap)
    if overlap and season.lag != 1:
        cause = "season.overlap" if season.overlap else "demand.flexible_dates"
        findings.problem(
            f"{where}.lag", f"it stands in for sales that overlap, and with {cause} they do. Remove it."
        )
    return overlap


def running_days(settings: Settings, trains: Sequence[str], source: str, findings: Findings) -> Bools:
    """Whether each train may run on each weekday (trains, 7). Faults become problems."""
    runs = np.ones((len(trains), WEEK), bool)
    spell = Spellings(trains)
    for name, train in settings.trains.items():
        if train.days and spell(name) in trains:
            for text in (text for text in train.days if not weekdays_in(text)):
                findings.problem(
                    f"{source}: trains.{name}.days", f"'{text}' is not a weekday. {suggest(text, WEEKDAYS)}"
                )
            runs[trains.index(spell(name))] = np.isin(
                range(WEEK), [d for text in train.days for d in weekdays_in(text)]
            )
    return runs


def timetable_on(
    date: datetime.date,
    settings: Settings,
    trains: Sequence[str],
    weekdays: Bools,
    calendar: Calendar,
    source: str,
) -> tuple[Floats, Floats | None]:
    """The factor on each train's passengers on one date, and any luck. Raises InputError outside the season."""
    season = settings.season
    has_real_dates = season.dates or season.start
    if has_real_dates and date.toordinal() not in calendar.dates:
        raise InputError(
            f"{source}: season.date: {date} is not a date of the season, which runs from {calendar.date(0)} to "
            f"{calendar.date(-1)}. To reach a later one, add --set season.end={date}."
        )
    alone = season.model_copy(update={"start": date, "end": date, "departures": None})
    day = build_calendar(settings.model_copy(update={"season": alone}), trains, weekdays, source, Findings())
    return day.factor[0] * day.timetables[0], day.luck_on(0)


def factors_on(dates: Ints, settings: Settings, trains: Sequence[str], weekdays: Bools) -> Floats:
    """(dates, trains) the factor on each train's passengers, or NaN, on any dates. Luck and `on_sale` are left out."""
    rows = settings.season.dates if isinstance(settings.season.dates, list) else []
    is_timetable = settings.season.only_listed and bool(rows)
    listed = _by_date(rows, False, trains, "", Findings())
    fills_in = is_timetable or _is_timetable(listed, trains)
    factors = []
    for date in map(datetime.date.fromordinal, dates):
        own = listed.get(date) or (_usual_day(date, listed) if fills_in else {})
        line, by_train = _split(own, trains, (settings.season.weekdays or [1.0] * WEEK)[date.weekday()])
        factors.append(np.where(weekdays[:, date.weekday()], line * by_train, np.nan))
    return np.array(factors).reshape(len(dates), len(trains))


def before_any_change(settings: Settings) -> Settings | None:
    """With the dates as a fit wrote them. None if they do not say."""
    rows = settings.season.dates if isinstance(settings.season.dates, list) else []
    fitted = [row.model_copy(update={"factor": row.as_fitted}) for row in rows if row.as_fitted is not None]
    season = settings.season.model_copy(update={"dates": fitted})
    return settings.model_copy(update={"season": season}) if fitted else None


def _dates(season: SeasonSettings, listed: Listed, where: str, findings: Findings) -> list[datetime.date]:
    start = season.start or min(listed, default=A_MONDAY)
    if season.end:
        dates = _between(start, season.end, season.only_listed, listed, where)
    elif season.only_listed and listed and start > max(listed):
        end = start + datetime.timedelta(
            min(season.departures or DEPARTURES, (datetime.date.max - start).days) - 1
        )
        dates = _between(start, end, True, listed, where)
    elif season.only_listed:
        dates = [date for date in sorted(listed) if date >= start][: season.departures]
        if len(dates) < (season.departures or 1):
            findings.problem(
                where, f"only_listed is set, and dates has only {len(dates):,} days from {start}."
            )
            dates = dates or [start]
    else:
        count = min(season.departures or DEPARTURES, (datetime.date.max - start).days)
        dates = [start + datetime.timedelta(days) for days in range(count)]
    was_cut_on_purpose = season.end or (season.only_listed and (season.start or season.departures))
    if not was_cut_on_purpose and (outside := sorted(listed.keys() - set(dates))):
        findings.note(
            f"season.dates has days outside the season, {dates[0]} to {dates[-1]}: {some(outside, 3)}."
        )
    return dates


def _between(
    start: datetime.date, end: datetime.date, only_listed: bool, listed: Listed, where: str
) -> list[datetime.date]:
    """The dates from `start` to `end`. With `only_listed`: those listed, and those after the last that is."""
    if end < start:
        raise InputError(f"{where}: its last date, {end}, is before its first, {start}.")
    limits.at_most((end - start).days + 1, limits.DEPARTURES, f"departures from {start} to {end}", where)
    dates = [start + datetime.timedelta(days) for days in range((end - start).days + 1)]
    if only_listed and listed:
        last = max(listed)
        dates = [date for date in dates if date in listed or date > last]
        if start < min(listed) or not dates:
            raise InputError(
                f"{where}: {start} is not one of its dates, which run from {min(listed)} to {last}."
            )
    return dates


def _split(factors: Factors, trains: Sequence[str], weekday: float) -> tuple[float, Floats]:
    """A date's factor on the whole line, and a further one on each train, which is NaN if it does not run."""
    line = factors.get(None, 1.0) * weekday
    own = {train: factor for train, factor in factors.items() if train}
    if not own:
        return line, np.ones(len(trains))
    by_train = np.array([own.get(train, np.nan) for train in trains])
    if len(set(own.values())) == 1:  # so that dates with the same trains share one timetable
        return line * min(own.values()), 0 * by_train + 1
    return line, by_train


def _by_date(
    rows: list[Date], as_sold: bool, trains: Sequence[str], where: str, findings: Findings
) -> Listed:
    spell = Spellings(trains)
    known = set(trains)
    listed: Listed = defaultdict(dict)
    for row in rows:
        train = row.train and spell(row.train)
        if train and train not in known:
            findings.problem(where, f"there is no train '{train}', on {row.date}. {suggest(train, trains)}")
        elif train in listed[row.date]:
            findings.problem(where, f"{row.date} is given twice" + (f" for {train}." if train else "."))
        listed[row.date][train] = row.factor * (row.on_sale if as_sold else 1)
    return dict(listed)


def _is_timetable(listed: Listed, trains: Sequence[str]) -> bool:
    """Whether the dates say when every train runs, as a fit's do, and are not just a few exceptions."""
    by_date = [factors.keys() - {None} for factors in listed.values()]
    return len(by_date) >= WEEK and all(by_date) and set(trains) <= set().union(*by_date)


def _usual_day(date: datetime.date, listed: Listed) -> Factors:
    """The trains that ran most often on this weekday of late, with their mean factors at the latest level."""
    known = sorted(listed)
    recent = known[: max(sum(day < date for day in known), WEEK)][-RECENT:]
    alike = [day for day in reversed(recent) if day.weekday() == date.weekday()] or recent[::-1]
    ((running, _),) = Counter(frozenset(listed[day]) for day in alike).most_common(1)  # the latest, in a tie

    def level(days: Sequence[datetime.date]) -> float:
        return fmean(fmean(listed[day].values()) for day in days)

    growth = level(recent[-WEEK:]) / level(recent) if level(recent) else 1.0
    usual = {train: fmean(listed[day][train] for day in alike if train in listed[day]) for train in running}
    has_trains = any(usual)  # if so, the growth is theirs, and must not count twice
    return {train: factor * growth if train or not has_trains else factor for train, factor in usual.items()}


def typical_timetable(model: Model, calendar: Calendar, findings: Findings) -> Floats:
    """Every train, unless the dates list trains. Then those of the most usual day, at the season's mean demand."""
    if (calendar.timetables == 1).all():
        return np.ones(len(model.network.trains))
    passengers = model.demand.passengers.sum(axis=0)
    by_date = calendar.timetables[calendar.timetable] * calendar.factor[:, None]
    runs = ~np.isnan(by_date)
    # each train's mean factor, when it runs
    usual = np.nansum(by_date, axis=0) / np.maximum(runs.sum(axis=0), 1)
    sets, first, count = np.unique(runs, axis=0, return_index=True, return_counts=True)
    sizes = np.array([(passengers * volumes(model.network, usual * running)).sum() for running in sets])
    mean = float(sizes @ count / count.sum())
    # Of those that are equally frequent, the nearest in size to the mean, counted in tenths; then the earliest.
    distance = (np.abs(sizes - mean) / (0.1 * mean + 1e-9)).astype(int)
    best = int(np.lexsort((first, distance, -count))[0])
    date = datetime.date.fromordinal(calendar.dates[first[best]])
    findings.note(f"A single day has the trains of {date}, and the mean demand of the season's dates.")
    return np.where(sets[best], usual * (mean / sizes[best] if sizes[best] else 1), np.nan)
