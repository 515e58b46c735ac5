"""The seats to fit with: those given, where they fit the sales, and otherwise a stand-in that never fills."""

from typing import Any, NamedTuple

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.findings import some
from railyield.scenarios.sales.cells import Cells
from railyield.sim.arrays import Floats, Ints
from railyield.studies.fit.line import seats_key

ROOM = 1.25  # a stand-in's seats, over the most that was sold


class Seats(NamedTuple):
    known: Floats  # (R,) as many as can be where they are not known
    to_use: Floats  # (R,) with the stand-ins
    keys: dict[str, Any]  # that put the stand-ins in the scenario
    warnings: list[str]

    @property
    def any_known(self) -> bool:
        return bool((self.known < limits.SEATS).any())

    @property
    def all_known(self) -> bool:
        return bool((self.known < limits.SEATS).all())


def settle_seats(cells: Cells, capacity_given: bool, notes: list[str]) -> Seats:
    """A unit is a train, or one cabin of it. All its legs have the same seats."""
    network = cells.network
    numbers: dict[tuple[str, str], int] = {}
    unit = np.array([numbers.setdefault((leg.train, leg.cabin), len(numbers)) for leg in network.resources])
    units, seats = list(numbers), network.seats[np.unique(unit, return_index=True)[1]].astype(float)
    names = [" ".join(name).strip() for name in units]
    peak = _peaks(cells, cells.kept[0], unit)
    most = peak.max(axis=0)
    with_the_unrecorded = cells.kept[0] / cells.by_date(cells.recorded_share).clip(0.3)
    roomy = _roomy(_peaks(cells, with_the_unrecorded, unit).max(axis=0))

    unknown, over = seats >= limits.SEATS, most > 1.1 * seats + 1
    to_use = np.where(unknown, roomy[unknown].max(initial=1), np.where(over, roomy, seats))
    keys: dict[str, Any] = {seats_key(*units[u]): int(to_use[u]) for u in np.flatnonzero(over)}
    warnings = []
    if unknown.any() and not capacity_given:
        keys["capacity"] = int(to_use[unknown][0])
        warnings.append(
            "The seats were not given (--capacity), so no gain can be judged: what a price earns depends on which "
            f"trains fill. {keys['capacity']:,} stand in, so that none does."
        )
    if over.any():
        u = int((most / seats.clip(1)).argmax())
        warnings.append(
            f"The seats given contradict the sales: {names[u]} has {seats[u]:,.0f} seats, but sold {most[u]:,.0f} on "
            f"one leg. {some(names[u] for u in np.flatnonzero(over))} are taken never to have sold out."
        )
    at_its_most = (peak >= 0.995 * most).sum(axis=0)
    stops_short = (
        (at_its_most > np.maximum(2, 0.2 * (peak > 0).sum(axis=0))) & (most < 0.95 * seats) & (most >= 30)
    )
    for u in np.flatnonzero(stops_short)[:1]:
        given = "" if unknown[u] else f" and contradicts the {seats[u]:,.0f} seats given"
        warnings.append(
            f"{names[u]} stops at about {most[u]:,.0f} on {at_its_most[u]} dates, which looks like a sell-out{given}."
        )
    if keys:
        keys["made_up"] = ["seats"]
    known = np.where(over, limits.SEATS, seats)
    keys |= _without_free_seats(cells, unit, units, known, notes)
    return Seats(known[unit], to_use[unit], keys, warnings)


def _peaks(cells: Cells, tickets: Floats, unit: Ints) -> Floats:
    """(D, units) the seats that these tickets (D, J) take on each unit's fullest leg."""
    peak = np.zeros((unit.max() + 1, len(tickets)))
    np.maximum.at(peak, unit, np.transpose([cells.network.load(on_a_date) for on_a_date in tickets]))
    return peak.T


def _roomy(sold: Floats) -> Floats:
    """Seats that luck is unlikely to fill, on a small train too."""
    return np.asarray(np.ceil(np.maximum(ROOM * sold, sold + 4 * np.sqrt(sold))))


def _without_free_seats(
    cells: Cells, unit: Ints, units: list[tuple[str, str]], seats: Floats, notes: list[str]
) -> dict[str, int]:
    """Free tickets are no demand at any price, but the seats that they take on a mean date cannot be sold."""
    if not cells.bookings.free.any():
        return {}
    taken = _peaks(cells, cells.free_on_a_mean_date[None], unit)[0].round()
    aside = {u: int(taken[u]) for u in np.flatnonzero((taken > 0) & (seats < limits.SEATS))}
    listed = some(f"{count} on {' '.join(units[u]).strip()}" for u, count in aside.items())
    notes.append(
        f"{cells.bookings.free.sum():,} free tickets are left out of demand and revenue."
        + (f" The seats that they take on a mean date are not for sale: {listed}." if aside else "")
    )
    return {seats_key(*units[u]): max(int(seats[u]) - count, 0) for u, count in aside.items()}
