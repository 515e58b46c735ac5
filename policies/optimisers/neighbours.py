"""Pricing one date with the dates around it in mind.

A share φ of a market looks at a run of three dates (see `sim.selling.dates`). With r the dates' rates at the fares,
W their weights and U = Σ r·W / Σ r over a run, this date sells

    T = r·W^a · F,        F = (1 − φ) + φ · mean over its three runs of (W/U)^(1−a).

The other dates of a run earn r·E·U^(a−1) each, where E = Σ w·(price − bid prices). So a ticket that is won here is
partly lost there, and costs what it would have earned over its seat. That is nothing much if the other date is full.

The optimisers know only one date. So they are given a stand-in that agrees with all this at the last plan: a market of
another size and power, ε = d log T / d log W, whose every ticket has a cost. Each date's copy of the policy leaves a
`Note` of its plan for the others. Their plans settle together as the reviews go by, as in Gauss–Seidel.
"""

from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.outlook import Outlook, weight
from railyield.sim.arrays import Floats, ratio
from railyield.sim.jit import kernel, one_signature
from railyield.sim.model.choice import REACH, RUN
from railyield.sim.model.model import Model
from railyield.sim.policy import Neighbours
from railyield.sim.shared import Shared

SIZE, WEIGHT, EARNINGS, OURS_WHILE_OPEN, WHILE_OPEN = range(5)
Note = Floats
"""(5, S, P): a date's passengers at the fares, its W and E as means over time, and Σ w and W while it is open."""


class StandIn(NamedTuple):
    """By market (S, P), except the last."""

    factor: Floats  # F
    size: Floats  # multiplies the passengers, so that size · W^ε = W^a · F
    power: Floats  # ε
    cost: Floats  # (P,) of a ticket, to the other dates


class Runs(Shared):
    """How the dates around this one compare with it through its sale, if they are the same size.

    The sale has three phases: the two earlier dates leave in turn, two days and one day before this one.
    """

    def __init__(self, model: Model, days: list[float]) -> None:
        end = model.rules.days
        edges = np.array([0, end - 2, end - 1, end]).clip(0)
        passengers = model.timeline.passengers
        own = passengers(edges)
        others = [passengers((edges - later).clip(0, end)) for later in range(-REACH, REACH + 1)]
        self.rates = np.ascontiguousarray(ratio(np.array(others), own))  # (5, phases, S, P)
        self.flexible = np.array(model.demand.flexible_by_row, float)
        self.size = own.sum(axis=0)

        cuts = np.union1d(days, edges)
        self._by_step = np.zeros((len(days) - 1, *own.shape))  # (T, phases, S, P) passengers
        step, phase = (np.searchsorted(starts, cuts[:-1], side="right") - 1 for starts in (days, edges))
        np.add.at(self._by_step, (step, phase), passengers(cuts))
        self._from_step_on = self._by_step[::-1].cumsum(axis=0)[::-1].copy()

    def coming(self, step: int, to_the_end: bool) -> Floats:
        """The passengers (phases, S, P) of one step, or of the rest of the sale."""
        return np.asarray((self._from_step_on if to_the_end else self._by_step)[step])


def note_of(
    ahead: Outlook, step: int, size: Floats, rivals: Floats, prices: Floats, open_share: Floats, costs: Floats
) -> Note:
    """The note of a plan. `costs` (J,) are the bid prices of each product's seats."""
    note = np.zeros((5, *size.shape))
    note[SIZE] = size
    _fill_in(note, ahead, step, rivals[ahead.spell[step]], prices, open_share, costs)
    return note


def stand_in(
    runs: Runs, coming: Floats, power: Floats, own: Note, date: int, neighbours: Neighbours
) -> StandIn:
    """For the passengers `coming` (phases, S, P). A date that has left no note yet is taken to be priced as this is."""
    notes = np.empty((2 * REACH + 1, *own.shape))
    for place, told_size in enumerate(neighbours.sizes):
        note = neighbours.notes.get(date + place - REACH) if told_size and place != REACH else None
        notes[place] = own if note is None else note
        if note is None:
            notes[place, SIZE] *= told_size
    found = StandIn(np.ones(power.shape), np.ones(power.shape), power.copy(), np.zeros(power.shape[1]))
    _linearise(runs.rates, runs.flexible, coming, notes, found)
    return found


@one_signature
@kernel
def _fill_in(
    note: Floats, ahead: Outlook, step: int, rivals: Floats, prices: Floats, open_share: Floats, costs: Floats
) -> None:
    pools, spell = ahead.pools, ahead.spell[step]
    for pool in range(len(pools.pair)):
        pair, group = pools.pair[pool], pools.group[pool]
        products = pools.product[pools.start[pool] : pools.start[pool + 1]]
        most_open = 0.0
        for j in products:
            most_open = max(most_open, open_share[j])
        for row in pools.row[pools.row_start[group] : pools.row_start[group + 1]]:
            for j in products:
                w = weight(ahead, spell, row, pair, j, prices[j])
                note[WEIGHT, row, pair] += w * open_share[j]
                note[EARNINGS, row, pair] += w * open_share[j] * max(prices[j] - costs[j], 0.0)
                note[OURS_WHILE_OPEN, row, pair] += w * open_share[j] / most_open if most_open else w
    for row in range(note.shape[1]):
        for pair in range(note.shape[2]):
            note[WEIGHT, row, pair] += rivals[row, pair]
            note[WHILE_OPEN, row, pair] = note[OURS_WHILE_OPEN, row, pair] + rivals[row, pair]


@one_signature
@kernel
def _linearise(rates: Floats, flexible: Floats, coming: Floats, notes: Floats, out: StandIn) -> None:
    """`out.power` comes in as a."""
    for pair in range(notes.shape[3]):
        # Tickets here and earnings on other dates, as all our weights rise by the same small share.
        won = lost = 0.0
        for row in range(notes.shape[2]):
            own = notes[REACH, :, row, pair]
            a = out.power[row, pair]
            whole = own[WHILE_OPEN]
            ours = own[OURS_WHILE_OPEN]
            passengers = coming[:, row, pair].sum()
            if not passengers * ours * own[SIZE] > 0:
                continue
            factor = 1 - flexible[row]
            slope = factor * a  # F·ε
            taken = 0.0  # the others' earnings that go as log W rises by 1, over r·W^a
            for phase in range(len(coming)):
                for first in range(RUN):
                    rate = own[SIZE]
                    offered = own[SIZE] * whole
                    earned = 0.0
                    for date in range(first, first + RUN):
                        if date != REACH:
                            r = rates[date, phase, row, pair] * notes[date, SIZE, row, pair]
                            rate += r
                            offered += r * notes[date, WEIGHT, row, pair]
                            earned += r * notes[date, EARNINGS, row, pair]
                    chance = flexible[row] / RUN * coming[phase, row, pair] / passengers
                    part = chance * (whole * rate / offered) ** (1 - a)
                    factor += part
                    slope += part * (1 - (1 - a) * own[SIZE] * whole / offered)
                    taken += part * (1 - a) * earned / offered
            power = slope / factor
            out.factor[row, pair] = factor
            out.size[row, pair] = factor * whole ** (a - power)
            out.power[row, pair] = power
            at_own_weight = passengers * whole**a * ours / whole
            won += at_own_weight * factor * (1 - (1 - power) * ours / whole)
            lost += at_own_weight * taken
        out.cost[pair] = lost / won if won > 0 else 0.0
