"""What all the sales of one model share, worked out once."""

import numpy as np

from railyield.sim.arrays import ratio
from railyield.sim.forecast import Forecast
from railyield.sim.model.model import Model
from railyield.sim.model.operators import parts_of
from railyield.sim.policy import Controls
from railyield.sim.selling.asking import Asker
from railyield.sim.selling.bundles import COUNTERS, Layout, Posted, Utilities
from railyield.sim.selling.controls import check


class Setup:
    """Lists by operator have ours first."""

    def __init__(self, model: Model) -> None:
        timeline, network = model.timeline, model.network
        self.model = model
        self.parts = parts_of(model)
        self.forecasts = [Forecast(part.model) for part in self.parts]
        operator = np.zeros(len(network.fare), np.int64)
        for number, part in enumerate(self.parts):
            operator[part.products] = number
        self.layout = Layout.of(model, operator)
        counters = np.zeros(1, COUNTERS)
        counters["days"] = model.rules.days
        counters["refund"] = model.rules.refund
        counters["stale_to"] = len(network.pairs)
        counters["plain"] = len(model.demand.party_shares) == 1 and not model.demand.cancel_rate
        self.counters = counters.tobytes()  # as a sale opens
        self.period_starts: list[float] = model.period_starts.tolist()
        self.utilities = {
            day: Utilities.of(model, timeline.choices[timeline.spell(day)], day)
            for day in (*timeline.starts, *model.withdrawals)
        }
        self.departure = float(model.rules.days)
        self.retry_days = self.period_starts[1:] if model.demand.retry else []
        self.stops = {
            *self.utilities,
            *self.retry_days,
            self.departure,
        }  # of every sale, whatever its policies
        self.asker = Asker(model, model.shoppers) if model.shoppers else None
        if self.asker:
            self.utilities = {day: self.asker.utilities(logit, day) for day, logit in self.utilities.items()}
        cuts = (
            day for shock in model.shocks if shock.kind == "rival-price" for day in (shock.start, shock.end)
        )
        # on which every operator sees a change
        self.public_days = {
            *self.period_starts,
            *model.withdrawals,
            *cuts,
        }
        self.sellable = [model.rules.sellable(seats) for seats in timeline.seats]
        self.opening = Posted(np.array(model.allowed(network.fare)), *check(Controls(), model)[1:8])
        changes = list(zip(timeline.starts[1:], self.sellable[1:], self.sellable, strict=False))
        self.seat_changes = [
            [day for day, after, before in changes if (after != before)[part.resources].any()]
            for part in self.parts
        ]
        # of one shopper, who may book again after each change of seats
        self.most_bookings = 1 + sum(map(len, self.seat_changes))
        # A market with Q·W^(η/θ) buyers has, on average, a surplus of exactly 1/η for each. Where η is 0 it has none.
        self.spell_ends = np.array([*timeline.starts[1:], np.inf])
        # (spells, S·P)
        self.surplus = np.array([ratio(1, choice.eta, np.nan).ravel() for choice in timeline.choices])
        if self.asker:  # it is not known for other shoppers
            self.surplus[:] = np.nan
