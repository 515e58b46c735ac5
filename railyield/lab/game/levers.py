"""What a player can move: a price for each train, and a booking limit for each group of tickets."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import railyield as ry

MOST_TRAINS = 4  # with more, each lever moves them all
MOST_JOURNEYS = 3  # with more, all the short trips share one limit
Mask = NDArray[np.bool_]


class Lever(NamedTuple):
    """A whole percentage: of the fare for a price, and of the seats for a limit. At 100 it changes nothing."""

    train: str
    group: str  # of the tickets that it limits; empty for a price
    products: Mask
    low: int
    high: int

    @property
    def heading(self) -> str:
        """For a column of a table."""
        return f"{self.train} {self.group or 'Price'}".strip()

    @property
    def label(self) -> str:
        what = f"{self.group}, at most % of the seats" if self.group else "Price, % of the fare"
        return f"{self.train}: {what}" if self.train else what


def levers_of(scenario: ry.Scenario, forecast: ry.Forecast) -> list[Lever]:
    floor, ceiling = (round(100 * multiple, 6) for multiple in scenario.get("sale.price_band"))
    names = [name for name in scenario.trains if name in forecast.trains]
    trains = {name: forecast.trains == name for name in names}
    if not 1 < len(names) <= MOST_TRAINS:
        trains = {"": np.ones(len(forecast.fares), bool)}
    levers = []
    for train, own in trains.items():
        if math.ceil(floor) < math.floor(ceiling):
            levers.append(Lever(train, "", own, math.ceil(floor), math.floor(ceiling)))
        levers += [
            Lever(train, name, own & mask, 0, 100) for name, mask in _groups(forecast) if (own & mask).any()
        ]
    return levers


def _groups(forecast: ry.Forecast) -> Iterator[tuple[str, Mask]]:
    """Each class but the dearest; and each journey of a single train, or else the short trips."""
    classes = sorted(
        set(forecast.classes.tolist()), key=lambda name: forecast.fares[forecast.classes == name].mean()
    )
    for name in classes[:-1]:
        yield f"{name} tickets", forecast.classes == name
    journeys = list(
        dict.fromkeys(zip(forecast.origins.tolist(), forecast.destinations.tolist(), strict=True))
    )
    if 1 < len(journeys) <= MOST_JOURNEYS and len(set(forecast.trains)) == 1:
        for origin, destination in journeys:
            yield (
                f"{origin}–{destination}",
                (forecast.origins == origin) & (forecast.destinations == destination),
            )
    else:
        yield "Short trips", ~forecast.full_trip


def controls_for(levers: Sequence[Lever], move: Sequence[int], state: ry.State) -> ry.Controls:
    """`move` has a value for each lever. A limit counts the tickets already sold."""
    forecast = state.forecast
    prices = state.forecast.fares.copy()
    quotas = []
    for lever, value in zip(levers, move, strict=True):
        if not lever.group:
            prices[lever.products] *= value / 100
        elif value < 100:
            quotas.append(ry.Quota(lever.products, forecast.seats * value // 100, total=True))
    return ry.Controls(prices=prices.clip(state.lowest, forecast.ceiling), quotas=quotas)
