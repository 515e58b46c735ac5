"""A made-up railway whose shoppers have budgets, and no logit. It shares no code with railyield.

Three trains a date call at four stations. A shopper has a favourite train, would pay so much for it, and would pay
less for any other. Some would also go a day earlier or later. Each takes the ticket that leaves most of their budget,
if any does. The operator sells a ladder of prices in buckets, closes the cheap rungs as departure nears, and now and
then moves a train by hand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

STATIONS = ("Alder", "Birch", "Cedar", "Damson")
JOURNEYS = list(combinations(range(len(STATIONS)), 2))
USES = np.array([[first <= leg < last for leg in range(len(STATIONS) - 1)] for first, last in JOURNEYS])
FARES = np.array([20.0, 36.0, 50.0, 22.0, 38.0, 18.0])
JOURNEY_SHARES = np.array([0.12, 0.14, 0.36, 0.1, 0.15, 0.13])
TRAINS = ("Morning", "Noon", "Evening")
TRAIN_SHARES = np.array([0.38, 0.24, 0.38])
LADDER = np.array([0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.4, 1.6, 1.8])
WEEK = np.array([1.05, 0.8, 0.8, 0.95, 1.3, 0.9, 1.2])  # from Monday
FIRST_DATE = np.datetime64("2024-09-02")  # a Monday
SEATS = 300
DEPARTED = 84  # dates that have left by the first morning
BUSINESS = 0.3  # of the shoppers; they come late, and mind more which train they take

# Each draws n budgets with a mean of about 1.
SHAPES = {
    "even": lambda rng, n: rng.uniform(0, 2, n),
    "bell": lambda rng, n: rng.normal(1, 0.35, n),
    "skewed": lambda rng, n: rng.gamma(3, 1 / 3, n),
    "long tail": lambda rng, n: 0.5 * (1 + rng.pareto(2, n)),
    "two humps": lambda rng, n: rng.choice([0.7, 1.45], n, p=[0.6, 0.4]) * rng.normal(1, 0.2, n),
}

Pricing = Callable[["Sale", np.ndarray], np.ndarray]
"""From a sale and the operator's prices for today (dates, trains, journeys) to those that are posted."""


@dataclass(frozen=True)
class Railway:
    shape: str
    days: int  # of each sale
    shoppers: float  # on a mean date
    leisure_budget: float  # in fares
    business_budget: float
    lowest_rung: int = 2  # of an empty train on an ordinary date
    flexible: float = 0.0  # the share of leisure shoppers who look at the dates on either side
    slump: float = 0.0  # the share of all demand that goes, unannounced, five days after the first morning
    seed: int = 0

    @property
    def first_morning(self) -> int:
        """Date d is on sale from day d, and leaves on day d + days − 1."""
        return DEPARTED + self.days - 1

    def sell(self, pricing: Pricing | None = None) -> "Sale":
        """Until the dates that were on sale on the first morning have left. `pricing` takes over on that morning."""
        sale = Sale(self)
        while sale.today < self.first_morning + self.days - 1:
            prices = sale.operators_prices()
            sale.sell_today(pricing(sale, prices) if pricing and sale.today >= self.first_morning else prices)
        return sale


class Sale:
    """The same shoppers come whatever the prices."""

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self.today = 0
        self.dates = np.arange(railway.first_morning + railway.days)
        rng = np.random.default_rng(railway.seed)
        foreseen = WEEK[self.dates % 7] * rng.lognormal(0, 0.08, len(self.dates))
        self._level = foreseen * rng.lognormal(0, 0.1, len(self.dates))
        self._first_rung = railway.lowest_rung + np.round(3 * np.log(foreseen))
        shape = len(self.dates), len(TRAINS)
        self._by_hand = rng.choice([-1, 0, 1], (*shape, railway.days), p=[0.015, 0.97, 0.015]).cumsum(axis=2)
        self._taken = np.zeros((*shape, USES.shape[1]), int)
        self._rows: list[tuple[int, int, int, int, float]] = []

    @property
    def days_left(self) -> np.ndarray:
        """By date, today included."""
        return self.dates + self.railway.days - self.today

    @property
    def loads(self) -> np.ndarray:
        """(dates, trains, journeys) of each journey's fullest leg."""
        return (self._taken[:, :, None] * USES).max(axis=3) / SEATS

    def operators_prices(self) -> np.ndarray:
        day = (self.today - self.dates).clip(0, self.railway.days - 1)
        fences = (self.days_left <= 10).astype(int) + (self.days_left <= 3)
        rung = (self._first_rung + fences)[:, None] + self._by_hand[self.dates, :, day]
        rung = rung[..., None] + np.searchsorted([0.35, 0.6, 0.8], self.loads)
        return FARES * LADDER[rung.clip(0, len(LADDER) - 1).astype(int)]

    def sell_today(self, prices: np.ndarray) -> None:
        is_on_sale = (self.days_left >= 1) & (self.days_left <= self.railway.days)
        dates, journeys, budgets = self._shoppers(is_on_sale)
        looked_at = (dates[:, None] + [-1, 0, 1]).clip(0, self.dates[-1])
        left_over = budgets - (prices / FARES)[looked_at, :, journeys[:, None]]
        left_over[~is_on_sale[looked_at] | (looked_at != dates[:, None] + [-1, 0, 1])] = -1
        for shopper in np.flatnonzero(left_over.max(axis=(1, 2), initial=0) > 0):
            self._serve(looked_at[shopper], journeys[shopper], left_over[shopper], prices)
        self.today += 1

    def _shoppers(self, is_on_sale: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Today's: each one's date and journey, and their budget for each train of three dates (n, 3, trains)."""
        railway = self.railway
        rng = np.random.default_rng([railway.seed, self.today])
        # Leisure shoppers come at a rate that rises in a straight line, and business shoppers with its sixth power.
        curves = np.arange(1, railway.days + 1) ** np.array([[1.0], [6.0]])
        curves *= np.array([[1 - BUSINESS], [BUSINESS]]) / curves.sum(axis=1, keepdims=True)
        size = railway.shoppers * rng.lognormal(0, 0.12)
        if self.today >= railway.first_morning + 5:
            size *= 1 - railway.slump
        counts = rng.poisson(size * self._level[is_on_sale] * curves[:, self.today - self.dates[is_on_sale]])
        is_business, place = np.divmod(
            rng.permutation(np.repeat(np.arange(counts.size), counts.ravel())), counts.shape[1]
        )
        n = len(place)

        budget = SHAPES[railway.shape](rng, n)
        budget *= np.where(is_business, railway.business_budget, railway.leisure_budget)
        is_another_train = rng.choice(len(TRAINS), n, p=TRAIN_SHARES)[:, None] != np.arange(len(TRAINS))
        for_the_train = rng.exponential(np.where(is_business, 0.7, 0.25)[:, None], (n, len(TRAINS)))
        is_flexible = (rng.random(n) < railway.flexible) & (is_business == 0)
        for_the_date = np.where(is_flexible[:, None], rng.uniform(0, 0.3, (n, 3)), 99) * [1, 0, 1]
        budgets = (
            budget[:, None, None] - for_the_date[..., None] - (is_another_train * for_the_train)[:, None]
        )
        return self.dates[is_on_sale][place], rng.choice(len(JOURNEYS), n, p=JOURNEY_SHARES), budgets

    def _serve(self, dates: np.ndarray, journey: int, left_over: np.ndarray, prices: np.ndarray) -> None:
        """One shopper takes the best train that has a seat."""
        first, last = JOURNEYS[journey]
        for option in np.argsort(-left_over, axis=None).tolist():
            place, train = divmod(option, len(TRAINS))
            if left_over[place, train] <= 0:
                return
            legs = self._taken[dates[place], train, first:last]
            if legs.max() < SEATS:
                legs += 1
                self._rows.append(
                    (dates[place], train, journey, self.today, prices[dates[place], train, journey])
                )
                return

    def _tickets(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=["date", "train", "journey", "day", "price"])

    def calendar_day(self, day: int | np.ndarray) -> np.datetime64 | np.ndarray:
        return FIRST_DATE + (day - self.railway.days + 1)

    def export(self) -> pd.DataFrame:
        """A row for each ticket so far."""
        tickets = self._tickets()
        ends = np.array(STATIONS)[np.array(JOURNEYS)[tickets["journey"]]]
        return pd.DataFrame(
            {
                "train": np.array(TRAINS)[tickets["train"]],
                "origin": ends[:, 0],
                "destination": ends[:, 1],
                "departure_date": FIRST_DATE + tickets["date"].to_numpy(),
                "booking_date": self.calendar_day(tickets["day"].to_numpy()),
                "price": tickets["price"].round(2),
            }
        )

    def since_the_first_morning(self) -> tuple[float, int]:
        """The revenue and the tickets of the dates that were then on sale."""
        start = self.railway.first_morning
        prices = self._tickets().query(f"day >= {start} and date < {start}")["price"]
        return float(prices.sum()), len(prices)
