"""The train, the stations and the date of each row of an export."""

import datetime
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.columns import is_in_utc
from railyield.scenarios.files.dates import Order, dates, from_utc
from railyield.scenarios.files.kinds import holds_dates
from railyield.scenarios.files.numbers import clock_text
from railyield.scenarios.files.tables import Column, Table, cell_text
from railyield.scenarios.findings import some
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.tables.service_reader import ServiceReader
from railyield.scenarios.sales.amounts import count_field, money_field, report
from railyield.scenarios.sales.trains import Ride, Sizes, midnights_passed, name_trains
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.errors import InputError

Span = tuple[float, float]  # the first and last departure dates wanted, as day numbers


class Journeys(NamedTuple):
    """The arrays have one value for each row that is left in the table."""

    services: list[Service]  # each train and pair, with no fare or passengers yet
    service: Ints
    date: Ints  # the day number on which the train sets out; 0 if the export gives none
    boards: Floats  # the day number on which the passenger boards, with any time that its column gives


def read_journeys(table: Table, settings: Settings, order: Order, span: Span, by_class: bool) -> Journeys:
    """Drops from `table` the rows that depart outside `span`, so that their faults do not matter."""
    boards, times = _departures(table, order)
    table.findings.stop_if_any()
    if "departure_date" in table:
        near = (boards >= span[0]) & (boards < span[1] + 2)  # a night train's last stops are on the day after
        _keep(table, near, boards)
        boards, times = boards[near], times[near]
    rides, ride = _rides(table, settings, times)
    date, times = _night_trains(table, rides, ride, boards, times)
    if "departure_date" in table:
        inside = (date >= span[0]) & (date <= span[1])
        _keep(table, inside, boards)
        boards = boards[inside]
        times = times[inside]
        date = date[inside]
        ride = ride[inside]
    services, service = _services(table, settings, rides, ride, times, by_class)
    return Journeys(services, service, date, boards)


def _keep(table: Table, wanted: Bools, boards: Floats) -> None:
    if not wanted.any():
        first, last = (datetime.date.fromordinal(int(day)) for day in (boards.min(), boards.max()))
        raise InputError(
            f"{table.name}: no tickets were sold for the dates asked for. Its departures run from {first} to {last}."
        )
    if not wanted.all():
        table.keep(wanted.tolist())


def _departures(table: Table, order: Order) -> tuple[Floats, Floats]:
    """When each passenger boards: the day number, and the hour of the day, which is NaN if it is not given."""
    boards = np.zeros(len(table))
    if "departure_date" in table:
        boards = np.array(dates(table, "departure_date", order), float)
    if "departs" not in table:
        return boards, _hour_of(boards) if (boards % 1 > 0).any() else boards * np.nan
    header = table.headers["departs"]
    if holds_dates(Column(header, None, table.columns["departs"])):
        return boards, _hour_of(np.array(dates(table, "departs", order), float))
    times = _times_of_day(table)
    if not is_in_utc(header):
        return boards, times
    if not (zone := table.files.timezone) or "departure_date" not in table:
        raise InputError(
            f"{table.name}, column '{header}': the times are in UTC. They need a departure date, and the railway's "
            "time zone, as in --set files.timezone=Europe/Berlin."
        )
    table.findings.stop_if_any()
    table.findings.note(f"{table.name}: the dates and the times in '{header}' were moved into {zone}.")
    moments, moment = np.unique(np.floor(boards) + np.nan_to_num(times) / 24, return_inverse=True)
    local = np.array([from_utc(day, zone) for day in moments])[moment]
    return np.floor(local), _hour_of(local) + 0 * times


def _hour_of(days: Floats) -> Floats:
    return np.round(days % 1 * 1440) / 60


def _times_of_day(table: Table) -> Floats:
    """Large whole numbers are either minutes after midnight, as 922 for 15:22, or hours and minutes, as 0922."""
    texts = [cell_text(cell) for cell in dict.fromkeys(table.columns["departs"])]
    header = table.headers["departs"]
    if all(text.isdecimal() for text in texts) and max(map(int, texts)) > 47:
        says_minutes = "min" in header.casefold() or "od_origin" in header.casefold()
        if says_minutes or any(int(text) % 100 > 59 for text in texts):
            table.findings.note(f"{table.name}: '{header}' was read as minutes after midnight.")
            return np.array(table.convert("departs", lambda cell: int(cell_text(cell)) / 60), float)
        table.findings.note(f"{table.name}: '{header}' was read as hours and minutes.")
    return np.array(table.times("departs"), float)


def _running_times(table: Table) -> Floats:
    return np.array(table.numbers("hours" if "hours" in table else "minutes", required=False), float)


def _rides(table: Table, settings: Settings, times: Floats) -> tuple[list[Ride], Ints]:
    """The different rides, each with a name for its train, and the ride of each row."""
    if "train" not in table and np.isnan(times).all():
        raise InputError(
            f"{table.name}: there is no 'train' column, nor a 'departs' column to tell the trains apart."
        )
    if "train" not in table:
        report(table, np.isnan(times), "departs", "the time is missing.")
    spell = ServiceReader(settings, Path(), table.findings)
    columns = zip(
        table.names("train", spell.train),
        table.names("origin", spell.station),
        table.names("destination", spell.station),
        (None if hour != hour else hour for hour in times.tolist()),  # NaN is not equal to itself
        strict=True,
    )
    numbers: dict[tuple[str, str, str, float | None], int] = {}
    ride = np.fromiter((numbers.setdefault(key, len(numbers)) for key in columns), np.int64, len(table))
    table.findings.stop_if_any()
    limits.at_most(len(numbers), limits.PRODUCTS, "trains and pairs", table.name)
    rides = [Ride(*key) for key in numbers]
    if "train" not in table:
        first_rows = np.unique(ride, return_index=True)[1]
        hours = dict(zip(rides, _running_times(table)[first_rows].tolist(), strict=True))
        names = name_trains(rides, hours, _prices_by_pair(table, rides, ride), table.findings)
        rides = [unnamed._replace(train=name) for unnamed, name in zip(rides, names, strict=True)]
    return rides, ride


def _prices_by_pair(table: Table, rides: list[Ride], ride: Ints) -> Sizes:
    """Roughly, to tell near stations from far ones. Faulty cells are reported later, if their rows are wanted."""
    quiet = table.without_findings()
    money = np.array(quiet.numbers(money_field(table), required=False, signed=True), float)
    single = np.array(quiet.numbers(count_field(table), required=False, signed=True), float) == 1
    usable = (money > 0) & (single if (single & (money > 0)).mean() > 0.2 else True)
    prices = defaultdict(list)
    for number, price in zip(ride[usable].tolist(), money[usable].tolist(), strict=True):
        prices[rides[number].origin, rides[number].destination].append(price)
    return {pair: float(np.median(paid)) for pair, paid in prices.items()}


def _night_trains(
    table: Table, rides: list[Ride], ride: Ints, boards: Floats, times: Floats
) -> tuple[Ints, Floats]:
    """The date on which each row's train set out, and its time from that midnight, as 24:35 for 00:35."""
    passed = midnights_passed(rides)
    date = np.floor(boards).astype(np.int64)
    if not passed:
        return date, times
    days = np.array([passed.get((one.train, one.origin), 0) for one in rides])[ride]
    train = np.unique([one.train for one in rides], return_inverse=True)[1][ride]

    def strays(date: Ints) -> int:
        """The dates that would have passengers after midnight, and no train before."""
        runs = date * (train.max() + 1) + train
        return len(np.setdiff1d(runs[days > 0], runs[days == 0]))

    # An export may date a ticket by the day of boarding, or by the day on which the train set out.
    by_boarding = "departure_date" in table and ((boards % 1 > 0).any() or strays(date - days) < strays(date))
    stops = some((f"{name} at {stop}" for name, stop in passed), 3)
    dated = "the train of the day before" if by_boarding else "the train that set out on their date"
    table.findings.note(f"Passengers who board after midnight ({stops}) are put on {dated}.")
    return date - days if by_boarding else date, times + 24 * days


def _services(
    table: Table, settings: Settings, rides: list[Ride], ride: Ints, times: Floats, by_class: bool
) -> tuple[list[Service], Ints]:
    """Each train and pair, with its usual times and seats; and the service of each row."""
    spell = ServiceReader(settings, Path(), table.findings)
    cabins, classes = table.names("cabin", spell.cabin, required=False), [""] * len(table)
    if by_class:
        classes = table.names("class", spell.fare_class, required=False)
    elif len(named := set(cabins) - {""}) < 2:
        cabins = classes
    else:
        report(
            table,
            np.array(cabins) == "",
            "cabin",
            f"the cabin is missing. The others have {some(sorted(named))}.",
        )
    numbers: dict[tuple[str, ...], int] = {}
    keys = (
        (*rides[number][:3], cabin, fare_class)
        for number, cabin, fare_class in zip(ride.tolist(), cabins, classes, strict=True)
    )
    service = np.fromiter((numbers.setdefault(key, len(numbers)) for key in keys), np.int64, len(table))
    hours = _running_times(table)
    rows_of = np.split(np.argsort(service, kind="stable"), np.cumsum(np.bincount(service))[:-1])
    services, retimed = [], []
    for (train, origin, destination, cabin, fare_class), rows in zip(numbers, rows_of, strict=True):
        if origin == destination:
            table.findings.problem(table.where(rows[0]), f"the journey starts and ends at {origin}.")
        if np.ptp(times[rows]) > 0:
            retimed.append(f"{train} ({clock_text(_usual(times[rows]) or 0)})")
        sold = Service(train, origin, destination, _usual(hours[rows]), cabin=cabin, fare_class=fare_class)
        services.append(replace(sold, where=table.where(rows[0]), departs=_usual(times[rows])))
    if retimed:
        table.findings.note(f"Trains that were retimed keep their most usual time: {some(retimed)}.")
    return _with_seats(table, services, service), service


def _with_seats(table: Table, services: list[Service], service: Ints) -> list[Service]:
    if "capacity" not in table:
        return services
    seats = np.array(table.numbers("capacity", required=False, most=limits.SEATS), float).round()
    names, train = np.unique([f"{one.train} {one.cabin}".strip() for one in services], return_inverse=True)
    by_train = [seats[train[service] == k] for k in range(len(names))]
    if changing := [name for name, own in zip(names, by_train, strict=True) if np.ptp(own) > 0]:
        table.findings.note(f"Trains whose seats change keep their most usual number: {some(changing)}.")
    usual = [_usual(own) for own in by_train]
    return [replace(one, seats=usual[k]) for one, k in zip(services, train, strict=True)]


def _usual(values: Floats) -> float | None:
    found, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    return round(float(found[counts.argmax()]), 6) if len(found) else None
