"""The seats to fit with: those given, where they fit the sales, and otherwise a stand-in that never fills.

A unit is a train, or one cabin of it. All its legs have the same seats.
"""

import datetime
from typing import Any, NamedTuple

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.estimation.history.line import seats_key
from railyield.estimation.history.occupancy import LEAST_RECORDED
from railyield.scenarios import limits
from railyield.scenarios.findings import some
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.model.network import Network

ROOM = 1.25  # a stand-in's seats, over the most that was sold
STANDING = 1.1  # a train may sell so many times its seats before they are in doubt
FEW_DATES = 0.1  # a train that is oversold on no more than this share of its dates was longer on those
HOW_TO_GIVE_SEATS = "Give seats by train and date in a table: --set files.seats=seats.csv."


class Units(NamedTuple):
    names: list[tuple[str, str]]  # train and cabin
    of_resource: Ints  # (R,)
    of_product: Ints  # (J,)
    seats: Floats

    def label(self, unit: int | np.integer[Any]) -> str:
        return " ".join(self.names[unit]).strip()


def units_of(line: Network) -> Units:
    numbers: dict[tuple[str, str], int] = {}
    unit = np.array([numbers.setdefault((leg.train, leg.cabin), len(numbers)) for leg in line.resources])
    first_leg = line.use_resource[line.use_start[:-1]]
    seats = line.seats[np.unique(unit, return_index=True)[1]].astype(float)
    return Units(list(numbers), unit, unit[first_leg], seats)


def seats_in_the_export(cells: Cells, units: Units) -> Floats:
    """(D, units) NaN where the export, or its table of seats, gives none."""
    seats = np.full((len(cells.dates), len(units.names)), np.nan)
    np.fmax.at(seats, (cells.date_of_row, units.of_product[cells.journey_of_row]), cells.bookings.capacity)
    return seats


def peak_loads(line: Network, tickets: Floats, units: Units) -> Floats:
    """(D, units) the seats that these tickets (D, J) take on each unit's fullest leg."""
    peak = np.zeros((len(units.names), len(tickets)))
    np.maximum.at(peak, units.of_resource, np.transpose([line.load(on_a_date) for on_a_date in tickets]))
    return peak.T


def is_oversold(peak: Floats, seats: Floats) -> Bools:
    """Whether so many more were sold than there are seats that the seats must be wrong."""
    return np.asarray(peak > STANDING * seats + 1)


class Seats(NamedTuple):
    known: Floats  # (D, R) as many as can be where they are not known
    to_use: Floats  # (D, R) with the stand-ins
    stand_ins: dict[str, int]  # by the label of each unit that has one
    all_known: bool
    any_known: bool
    keys: dict[str, Any]  # that put the stand-ins in the scenario
    warnings: list[str]


def settle_seats(cells: Cells, from_the_export: bool, notes: list[str]) -> Seats:
    """The line's seats; or with `from_the_export`, those of each date wherever the export has them."""
    bookings = cells.bookings
    units = units_of(cells.line)
    tickets = cells.by_journey(bookings.seats * ~bookings.cancelled)
    peak = peak_loads(cells.line, tickets, units)
    by_date = np.broadcast_to(units.seats, peak.shape)
    if from_the_export:
        given = seats_in_the_export(cells, units)
        by_date = np.where(np.isnan(given), by_date, given)
        _note_other_seats(cells, units, by_date, notes)

    recorded = cells.by_date(cells.recorded_share).clip(LEAST_RECORDED)[:, cells.pools.of_product]
    roomy = _roomy(peak_loads(cells.line, tickets / recorded, units).max(axis=0))
    oversold = is_oversold(peak, by_date)
    is_missing = units.seats >= limits.SEATS
    is_wrong = oversold.sum(axis=0) > FEW_DATES * (peak > 0).sum(axis=0)
    stand_in = np.where(is_missing, roomy[is_missing].max(initial=1), roomy)
    is_doubtful = is_missing | is_wrong

    keys: dict[str, Any] = {}
    if is_missing.all():
        keys["capacity"] = int(stand_in[0])
    else:
        keys |= {seats_key(*units.names[unit]): int(stand_in[unit]) for unit in np.flatnonzero(is_doubtful)}
    stand_ins = {units.label(unit): int(stand_in[unit]) for unit in np.flatnonzero(is_doubtful)}
    if stand_ins:
        keys["made_up"] = ["seats" if is_doubtful.all() else f"seats of {some(stand_ins)}"]
    keys |= _without_free_seats(cells, units, is_doubtful, notes)

    warnings = [
        *_about_missing_seats(units, is_missing),
        *_about_oversold_trains(cells, units, peak, oversold, is_wrong),
        *_about_a_hidden_limit(units, peak),
        *_about_cabins_alike(units, peak, by_date),
    ]
    is_unknown = is_doubtful | oversold
    return Seats(
        known=np.where(is_unknown, limits.SEATS, by_date)[:, units.of_resource],
        to_use=np.where(is_unknown, stand_in, by_date)[:, units.of_resource],
        stand_ins=stand_ins,
        all_known=not stand_ins,
        any_known=not is_doubtful.all(),
        keys=keys,
        warnings=warnings,
    )


def _roomy(sold: Floats) -> Floats:
    """Seats that luck is unlikely to fill, on a small train too."""
    return np.asarray(np.ceil(np.maximum(ROOM * sold, sold + 4 * np.sqrt(sold))))


def _on_dates(cells: Cells, units: Units, which: Bools) -> str:
    """Some of the departures (D, units), in words."""
    return some(
        f"{units.label(unit)} on {datetime.date.fromordinal(cells.dates[d])}"
        for d, unit in np.argwhere(which)
    )


def _note_other_seats(cells: Cells, units: Units, by_date: Floats, notes: list[str]) -> None:
    if (differs := by_date != units.seats).any():
        notes.append(
            f"The seats differ from the usual for {_on_dates(cells, units, differs)}. The fit and the advice use each "
            "date's own. A simulated season gives every date the usual."
        )


def _about_missing_seats(units: Units, is_missing: Bools) -> list[str]:
    if is_missing.all():
        return [
            "The seats were not given (--capacity), so no gain can be judged: what a price earns depends on which "
            "trains fill. Each train is taken to have room for everyone."
        ]
    if is_missing.any():
        trains = some(units.label(unit) for unit in np.flatnonzero(is_missing))
        return [f"These trains need their seats, and are taken never to fill: {trains}. {HOW_TO_GIVE_SEATS}"]
    return []


def _about_oversold_trains(
    cells: Cells, units: Units, peak: Floats, oversold: Bools, is_wrong: Bools
) -> list[str]:
    warnings = []
    if is_wrong.any():
        most = peak.max(axis=0)
        worst = int((is_wrong * most / units.seats.clip(1)).argmax())
        trains = some(units.label(unit) for unit in np.flatnonzero(is_wrong))
        warnings.append(
            f"{units.label(worst)} has {units.seats[worst]:,.0f} seats, but sold {most[worst]:,.0f} on one leg. These "
            f"trains need their true seats, and are taken never to fill: {trains}. {HOW_TO_GIVE_SEATS}"
        )
    if (now_and_then := oversold & ~is_wrong).any():
        warnings.append(
            f"More was sold than there are seats for {_on_dates(cells, units, now_and_then)}. Each is taken to have "
            f"been a longer train that day. {HOW_TO_GIVE_SEATS}"
        )
    return warnings


def _about_a_hidden_limit(units: Units, peak: Floats) -> list[str]:
    """A train that often stops at one number, short of its seats, probably has only so many."""
    most = peak.max(axis=0)
    at_its_most = (peak >= 0.995 * most).sum(axis=0)
    is_often = at_its_most > np.maximum(2, 0.2 * (peak > 0).sum(axis=0))
    for unit in np.flatnonzero(is_often & (most < 0.95 * units.seats) & (most >= 30)):
        seats = units.seats[unit]
        given = "" if seats >= limits.SEATS else f" and contradicts the {seats:,.0f} seats given"
        return [
            f"{units.label(unit)} stops at about {most[unit]:,.0f} on {at_its_most[unit]} dates, which looks like a "
            f"sell-out{given}."
        ]
    return []


def _about_cabins_alike(units: Units, peak: Floats, seats: Floats) -> list[str]:
    """One number for a train with cabins is likely to be that of the whole train."""
    cabins = sorted({cabin for _, cabin in units.names})
    one = seats.flat[0]
    if len(cabins) < 2 or np.ptp(seats) or one >= limits.SEATS or peak.max(axis=0).min() > one / 2:
        return []
    return [
        f"Each cabin ({some(cabins)}) is taken to have {one:,.0f} seats of its own. If that is the whole train, give "
        f"each cabin's, as in --set cabins.{cabins[0]}.seats=60."
    ]


def _without_free_seats(cells: Cells, units: Units, is_doubtful: Bools, notes: list[str]) -> dict[str, int]:
    """Free tickets are no demand at any price, but the seats that they take on a mean date cannot be sold."""
    free = cells.bookings.free
    if not free.any():
        return {}
    dates_run = cells.runs.sum(axis=0).clip(1)[cells.line.product_train]
    (taken,) = peak_loads(
        cells.line, cells.by_journey(free).sum(axis=0, keepdims=True) / dates_run, units
    ).round()
    aside = {unit: int(taken[unit]) for unit in np.flatnonzero((taken > 0) & ~is_doubtful).tolist()}
    listed = some(f"{count} on {units.label(unit)}" for unit, count in aside.items())
    notes.append(
        f"{free.sum():,} free tickets are left out of demand and revenue."
        + (f" The seats that they take on a mean date are not for sale: {listed}." if aside else "")
    )
    return {
        seats_key(*units.names[unit]): max(int(units.seats[unit]) - count, 0) for unit, count in aside.items()
    }
