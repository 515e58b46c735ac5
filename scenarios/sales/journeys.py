"""The train, the stations and the date of each row of an export."""

import datetime
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.cells import Cells
from railyield.scenarios.files.columns import is_in_utc
from railyield.scenarios.files.dates import Order, dates, from_utc
from railyield.scenarios.files.kinds import holds_dates
from railyield.scenarios.files.numbers import clock_text
from railyield.scenarios.files.tables import Column, Table, cell_text
from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import some
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.tables.service_reader import ServiceReader
from railyield.scenarios.sales.amounts import count_field, money_field, report
from railyield.scenarios.sales.grouping import commonest, count_of, highest, medians, numbered, one_of_each
from railyield.scenarios.sales.trains import Ride, Sizes, midnights_passed, name_trains
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.errors import InputError

Span = tuple[float, float]  # the first and last departure dates wanted, as day numbers


class Journeys(NamedTuple):
    """The arrays have one value for each row that is left in the table."""

    services: list[Service]  # each train and pair, with no seats, fare or passengers yet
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
    services, service = _services(table, settings, rides, ride, date, times, by_class)
    return Journeys(services, service, date, boards)


def _keep(table: Table, wanted: Bools, boards: Floats) -> None:
    if not wanted.any():
        first, last = (datetime.date.fromordinal(int(day)) for day in (boards.min(), boards.max()))
        raise InputError(
            f"{table.name}: no tickets were sold for the dates asked for. Its departures run from {first} to {last}."
        )
    table.keep(wanted)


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
    texts = [cell_text(cell) for cell in table.values("departs")]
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
    names = [
        _names(table, "train", spell.train),
        _names(table, "origin", spell.station, also="destination"),
        _names(table, "destination", spell.station),
    ]
    table.findings.stop_if_any()
    ride = numbered(*(cells.codes for cells in names), times)
    limits.at_most(count_of(ride), limits.PRODUCTS, "trains and pairs", table.name)
    rows = one_of_each(ride)
    rides = [
        Ride(train, origin, destination, None if np.isnan(hour) else hour)
        for train, origin, destination, hour in zip(
            *(cells.only(rows) for cells in names), times[rows].tolist(), strict=True
        )
    ]
    if "train" not in table:
        hours = dict(zip(rides, commonest(ride, _running_times(table), len(rides)).tolist(), strict=True))
        trains = name_trains(rides, hours, _prices_by_pair(table, rides, ride), table.findings)
        rides = [unnamed._replace(train=train) for unnamed, train in zip(rides, trains, strict=True)]
    return rides, ride


def _names(table: Table, field: str, spell: Spellings, also: str = "", required: bool = True) -> Cells[str]:
    """Sorted. Of several spellings of a name, here or in the column `also`, the commonest is taken."""
    rows: Counter[str] = Counter()
    for cells in (table.columns[name] for name in (field, also) if name in table):
        for cell, count in zip(cells.values, np.bincount(cells.codes).tolist(), strict=True):
            rows[cell_text(cell)] += count
    for name in sorted(rows, key=lambda name: (-rows[name], name)):
        spell(name)
    return table.names(field, spell, required).sorted()


def _prices_by_pair(table: Table, rides: list[Ride], ride: Ints) -> Sizes:
    """Roughly, to tell near stations from far ones. Faulty cells are reported later, if their rows are wanted."""
    quiet = table.without_findings()
    money = np.array(quiet.numbers(money_field(table), required=False, signed=True), float)
    single = np.array(quiet.numbers(count_field(table), required=False, signed=True), float) == 1
    usable = (money > 0) & (single if (single & (money > 0)).mean() > 0.2 else True)
    pairs = Cells.of((one.origin, one.destination) for one in rides)
    prices = medians(pairs.codes.astype(np.int64)[ride[usable]], money[usable], len(pairs.values))
    return {pair: price for pair, price in zip(pairs.values, prices.tolist(), strict=True) if price > 0}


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
    table: Table, settings: Settings, rides: list[Ride], ride: Ints, date: Ints, times: Floats, by_class: bool
) -> tuple[list[Service], Ints]:
    """Each train, pair and cabin in the order of their names, with its usual times; and the service of each row."""
    cabins, classes = _cabins_and_classes(table, settings, by_class)
    route = Cells.of(one[:3] for one in rides).sorted()
    service = numbered(route.codes[ride], cabins.codes, classes.codes)
    count = count_of(service)
    # Each departure date has one say in the usual times, however many rows it has.
    hours = _running_times(table)
    runs = one_of_each(numbered(service, date, times, hours))
    usual_hours = commonest(service[runs], hours[runs], count).round(6).tolist()
    usual_times = commonest(service[runs], times[runs], count).round(6).tolist()
    is_retimed = highest(service[runs], times[runs], count) > -highest(service[runs], -times[runs], count)

    services, retimed = [], []
    for number, row in enumerate(one_of_each(service).tolist()):
        train, origin, destination = route[ride[row]]
        if origin == destination:
            table.findings.problem(table.where(row), f"the journey starts and ends at {origin}.")
        if is_retimed[number]:
            retimed.append(f"{train} ({clock_text(usual_times[number])})")
        sold = Service(
            train, origin, destination, cabin=cabins[row], fare_class=classes[row], where=table.where(row)
        )
        services.append(replace(sold, hours=_known(usual_hours[number]), departs=_known(usual_times[number])))
    if retimed:
        table.findings.note(f"Trains that were retimed keep their most usual time: {some(retimed)}.")
    return services, service


def _cabins_and_classes(table: Table, settings: Settings, by_class: bool) -> tuple[Cells[str], Cells[str]]:
    """Unless classes are told apart, a single cabin needs no name."""
    spell = ServiceReader(settings, Path(), table.findings)
    cabins = _names(table, "cabin", spell.cabin, required=False)
    if by_class:
        return cabins, _names(table, "class", spell.fare_class, required=False)
    unnamed = Cells.all("", len(table))
    named = [name for name in cabins.values if name]
    if len(named) < 2:
        return unnamed, unnamed
    is_missing = cabins.where(lambda name: not name)
    report(table, is_missing, "cabin", f"the cabin is missing. The others have {some(named)}.")
    return cabins, unnamed


def _known(value: float) -> float | None:
    return None if np.isnan(value) else value
