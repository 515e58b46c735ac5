"""Made-up exports from an operator who climbs a ladder of prices. It shares no code with railyield.

One pair of stations, sold a calendar day at a time. The operator knows part of each train's demand in advance, and
sometimes moves a step by hand. Demand drifts during a sale, and some days of sale are better than others.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

LADDER = np.array([20, 23, 26, 30, 36, 40, 46, 50, 56, 63, 70, 80])
FARE = 35


@dataclass
class World:
    eta: float = 0.04
    theta: float = 0.09
    flexible: float = 0.0
    late_eta: float | None = None  # of the 40% who book late
    trains: int = 4
    dates: int = 120
    days: int = 60
    seats: int = 520
    passengers: float = 380  # a train, at FARE
    drift: float = 0.02  # a day, of each train's demand and of each date's
    noise: float = 0.25  # of one train on one day
    by_hand: float = 0.014  # the chance of a move, each day
    steps: float = 8  # that a train climbs as it fills
    seed: int = 0

    def sell(self, flat=None, factor=1.0):
        """The prices and tickets, by date, day of sale and train. With `flat`, all tickets have that price.

        `factor` multiplies the prices, and has their shape or one that stretches to it.
        """
        rng, luck = np.random.default_rng(self.seed), np.random.default_rng([self.seed, 1])
        shape = self.dates, self.trains
        week = np.array([1, 0.8, 0.8, 1, 1.3, 0.8, 1.25])[np.arange(self.dates) % 7, None]
        known = week * rng.lognormal(0, 0.15, self.trains) * rng.lognormal(0, 0.12, shape)
        known *= rng.lognormal(0, 0.1, (self.dates, 1))
        level = (
            self.passengers * known * rng.lognormal(0, 0.12, shape) * rng.lognormal(0, 0.1, (self.dates, 1))
        )
        walk = rng.normal(0, self.drift, (self.dates, self.days, self.trains + 1)).cumsum(axis=1)
        walk = walk[..., 1:] + walk[..., :1]
        good_day = rng.lognormal(0, 0.15, self.dates + self.days)
        moves = rng.choice([-1, 0, 1], walk.shape, p=[self.by_hand / 2, 1 - self.by_hand, self.by_hand / 2])
        offset = 1 + 4 * np.log(known)[:, None] + moves.cumsum(axis=1)

        segments = (
            [(1, 12, self.eta)] if self.late_eta is None else [(0.6, 22, self.eta), (0.4, 4, self.late_eta)]
        )
        price, sold = np.zeros(walk.shape), np.zeros(walk.shape, int)
        for today in range(self.dates + self.days - 1):
            d = np.arange(max(today - self.days + 1, 0), min(today + 1, self.dates))
            t = today - d
            held = sold[d].sum(axis=1)
            step = (
                np.floor(offset[d, t] + self.steps * held / self.seats).clip(0, len(LADDER) - 1).astype(int)
            )
            price[d, t] = (flat or LADDER[step]) * np.broadcast_to(factor, price.shape)[d, t]
            mean = 0
            for share, tau, eta in segments:
                curve = np.exp(np.arange(self.days) / tau)
                rate = (
                    share
                    * level[d]
                    * np.exp(walk[d, t])
                    * (curve[t] / curve.sum())[:, None]
                    * good_day[today]
                )
                mean += self._buyers(rate, price[d, t], held < self.seats, eta)
            mean = mean * luck.lognormal(-(self.noise**2) / 2, self.noise, mean.shape)
            sold[d, t] = np.minimum(luck.poisson(mean), self.seats - held)
        return price, sold

    def _buyers(self, rate, price, is_open, eta):
        pull = rate * np.exp(-self.theta * (price - FARE)) * is_open
        power = eta / self.theta - 1
        offered, rates = pull.sum(axis=1) + 1e-30, rate.sum(axis=1)
        run_offered, run_rates = (np.convolve(each, np.ones(3)) for each in (offered, rates))
        of_runs = np.convolve((run_offered / run_rates) ** power, np.ones(3) / 3, "valid")
        return pull * ((1 - self.flexible) * (offered / rates) ** power + self.flexible * of_runs)[:, None]

    def export(self, factor=1.0):
        """A row for each train and day on sale, zeros included."""
        price, sold = self.sell(factor=factor)
        d, t, k = np.nonzero(sold.cumsum(axis=1) - sold < self.seats)
        leaves = np.datetime64("2025-03-03") + d
        return pd.DataFrame(
            {
                "train": [f"T{number + 1}" for number in k],
                "origin": "Ayr",
                "destination": "Bute",
                "departure_date": leaves,
                "booking_date": leaves - self.days + t + 1,
                "price": price[d, t, k],
                "tickets": sold[d, t, k],
            }
        )

    def dearer(self, treated, days_before, by):
        """The `factor` for a trial: prices higher `by` a share on the `treated` dates, from `days_before`."""
        is_late = np.arange(self.days)[::-1] <= days_before
        return 1 + by * np.outer(np.broadcast_to(treated, self.dates), is_late)[..., None]

    def change_at(self, flat):
        """The true change in revenue, had every ticket been sold at one price."""
        return np.prod(self.sell(flat), axis=0).sum() / np.prod(self.sell(), axis=0).sum() - 1
