"""The seats to fit with: those given, where they fit the sales, and otherwise a stand-in that never fills."""

from typing import Any, NamedTuple

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.findings import some
from railyield.sim.arrays import Floats
from railyield.sim.model.network import Network

ROOM = 1.25  # a stand-in's seats, over the most that was sold


class Seats(NamedTuple):
    known: Floats  # (R,) as many as can be where they are not known
    to_use: Floats  # (R,) with the stand-ins
    keys: dict[str, Any]  # that put the stand-ins in the scenario
    warnings: list[str]

    @property
    def any_known(self) -> bool:
        return bool((self.known < limits.SEATS).any())


def settle_seats(network: Network, kept: Floats, capacity_given: bool) -> Seats:
    """From the tickets held at departure (D, J)."""
    loads = np.array([network.load(each) for each in kept])
    peak = np.zeros((len(kept), len(network.trains)))
    trains = network.resource_train
    keys = dict[str, Any]()
    warnings = []
    np.maximum.at(peak.T, trains, loads.T)
    seats, most = network.seats[np.unique(trains, return_index=True)[1]].astype(float), peak.max(axis=0)
    unknown, over = seats >= limits.SEATS, most > 1.1 * seats + 1
    to_use = np.where(unknown, _roomy(most[unknown].max(initial=1)), np.where(over, _roomy(most), seats))
    if unknown.any() and not capacity_given:
        keys["capacity"] = int(to_use[unknown][0])
        warnings.append(
            f"The seats were not given (--capacity), so no train is taken to have sold "
            f"out. {keys['capacity']:,} stand in."
        )
    if over.any():
        k = int((most / seats.clip(1)).argmax())
        keys |= {f'trains."{network.trains[t]}".seats': int(to_use[t]) for t in np.flatnonzero(over)}
        warnings.append(
            f"The seats given contradict the sales: {network.trains[k]} has {seats[k]:,.0f} "
            f"seats, but sold {most[k]:,.0f} on one "
            f"leg. {some(network.trains[t] for t in np.flatnonzero(over))} are taken "
            f"never to have sold out, with more seats."
        )
    stops = (peak >= 0.995 * most).sum(axis=0)
    if (
        steady := np.flatnonzero(
            (stops > np.maximum(2, 0.2 * (peak > 0).sum(axis=0))) & (most < 0.95 * seats) & (most >= 30)
        )
    ).size:
        k = steady[0]
        warnings.append(
            f"{network.trains[k]} stops at about {most[k]:,.0f} on {stops[k]} dates, which looks like a sell-out"
            + ("." if unknown[k] else f" and contradicts the {seats[k]:,.0f} seats given.")
        )
    keys |= {"made_up": ["seats"]} if keys else {}
    return Seats(np.where(over, limits.SEATS, seats)[trains], to_use[trains], keys, warnings)


def _roomy(sold: Floats) -> Floats:
    """Seats that luck is unlikely to fill, on a small train too."""
    return np.asarray(np.ceil(np.maximum(ROOM * sold, sold + 4 * np.sqrt(sold))))
