"""How many bookings a train can take, allowing for those that will not travel."""

import numpy as np

from railyield.sim.arrays import Floats
from railyield.sim.forecast import known
from railyield.sim.model.model import Model
from railyield.sim.policy import State


def usable_seats(model: Model, sellable: Floats) -> Floats:
    """The tickets worth holding at departure: overbook only as far as no-shows are expected."""
    seats = sellable / (1 + model.rules.overbooking)
    return np.minimum(sellable, np.ceil(seats / max(1 - model.demand.no_show_rate, 1e-9) - 1e-9))


def planning_seats(model: Model) -> Floats:
    """The bookings that each resource can take over the whole sale, with announced changes of seats."""
    seats = usable_seats(model, model.rules.sellable(model.timeline.seats[-1]).astype(float))
    return seats / max(1 - model.demand.cancel_rate, 1e-6)


class SeatCount:
    """Follows one sale, to say at each review how many more bookings each resource can take."""

    def __init__(self) -> None:
        self._day = 0.0
        self._load: Floats | float = 0.0
        self._leaving: Floats | float = 0.0  # seats a day that the bookings so far will give back

    def room(self, state: State) -> Floats:
        model = known(state.forecast)
        rules = model.rules
        rate = model.demand.cancel_rate
        if not (rules.overbooking or model.shocks or rate):
            return state.seats_left.astype(float)
        timeline = model.timeline
        room = state.seats_left.astype(float)
        if rules.overbooking or model.shocks:
            announced = rules.sellable(timeline.seats[-1]) - rules.sellable(
                timeline.seats[timeline.spell(state.day)]
            )
            room += usable_seats(model, (state.seats + announced).astype(float)) - state.seats
        if rate:
            load = state.forecast.load(state.sold)
            self._leaving += rate * (load - self._load) / (rules.days - (self._day + state.day) / 2)
            self._day, self._load = state.day, load
            returning = np.minimum(self._leaving * (rules.days - state.day), state.seats - state.seats_left)
            room = (room + returning) / max(1 - rate, 1e-6)
        return np.asarray(np.maximum(room, 0))
