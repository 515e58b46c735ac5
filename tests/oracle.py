"""A plain SimPy model of the same sale: one event a passenger, and no code shared with the engine.

It is the reference that the engine is tested against, and the baseline for its speed.
"""

import csv
import math
import random
from collections import defaultdict
from itertools import accumulate
from pathlib import Path

import simpy

PAPER = Path(__file__).parents[1] / "scenarios" / "cases" / "beijing-shanghai.csv"
STATIONS = ["SH", "WX", "CZ", "NJ", "XZ", "QF", "JN", "BJ"]
DISCOUNTS = {"G12": 0.9, "G14": 0.85, "G2": 0.9, "G24": 0.9}
PERIODS = [0.1, 0.1, 0.2, 0.2, 0.2, 0.2]
DAYS, TAU, THETA, HOUR = 30, 3, 0.012, 36


class Ticket:
    def __init__(self, row):
        self.train, self.market = row["train"], (row["origin"], row["destination"])
        self.hours, self.fare, self.flow = float(row["hours"]), float(row["fare"]), float(row["passengers"])


def day_at(share):
    return TAU * math.log(1 + share * (math.exp(DAYS / TAU) - 1))


def lambert_w(x):
    w = math.log1p(x)
    for _ in range(50):
        w -= (w - x * math.exp(-w)) / (1 + w)
    return w


class Oracle:
    def __init__(self, policy="fixed", scale=1.0, elasticity=0.94, retry=1.0, seats=1015):
        self.scale, self.retry, self.seats = scale, retry, seats
        with PAPER.open() as file:
            self.tickets = [Ticket(row) for row in csv.DictReader(file)]
        self.markets, self.trains = defaultdict(list), defaultdict(list)
        for ticket in self.tickets:
            self.markets[ticket.market].append(ticket)
            self.trains[ticket.train].append(ticket)
        for train, tickets in self.trains.items():
            stops = [s for s in STATIONS if any(s in t.market for t in tickets)]
            for t in tickets:
                t.legs = [(train, i) for i in range(stops.index(t.market[0]), stops.index(t.market[1]))]
                t.full = len(t.legs) == len(stops) - 1
        for tickets in self.markets.values():
            for t in tickets:
                t.share = t.flow / sum(other.flow for other in tickets)
            eta = elasticity / sum(t.share * t.fare for t in tickets)
            for t in tickets:
                t.theta = max(THETA, eta)
                t.power = eta / t.theta
        self.plan_prices(policy)
        self.quotas = self.plan_quotas() if policy != "fixed" else [{} for _ in PERIODS]

    def plan_prices(self, policy):
        for t in self.tickets:
            t.prices = [t.fare * (1 if policy == "fixed" else DISCOUNTS[t.train])]
        for k in range(len(PERIODS) - 1):
            for t in self.tickets:
                wanted = t.prices[k]
                if policy == "two-stage-ramp":
                    wanted *= 1 + (0.228 if t.full else 0.17) * t.share
                elif policy == "two-stage":
                    others = [o for o in self.markets[t.market] if o is not t]
                    e0 = sum(math.exp(-THETA * (o.prices[k] + HOUR * o.hours)) for o in others)
                    own = math.exp(-THETA * HOUR * t.hours - 1)
                    wanted = (lambert_w(own / e0) + 1) / THETA if others else math.inf
                t.prices.append(min(max(wanted, t.prices[k]), 1.15 * t.fare))

    def weight(self, ticket, price):
        return ticket.share * math.exp(-ticket.theta * (price - ticket.fare))

    def forecast(self, t, k):
        rivals = self.markets[t.market]
        total = sum(self.weight(o, o.prices[k]) for o in rivals)
        market = self.scale * sum(o.flow for o in rivals) * PERIODS[k] * total**t.power
        return market * self.weight(t, t.prices[k]) / total

    def plan_quotas(self):
        quotas = [{} for _ in PERIODS]
        for tickets in self.trains.values():
            legs = {leg for t in tickets for leg in t.legs}
            everyone = sum(self.forecast(t, k) for t in tickets for k in range(len(PERIODS)))
            for k in range(len(PERIODS) - 1):
                seats = self.seats * sum(self.forecast(t, k) for t in tickets) / everyone
                full = min(seats, sum(self.forecast(t, k) for t in tickets if t.full))
                short = min(
                    sum(self.forecast(t, k) for t in tickets if leg in t.legs and not t.full) for leg in legs
                )
                for leg in legs:
                    quotas[k][leg, True] = round(full)
                    quotas[k][leg, False] = round(min(short, seats - full))
        return quotas

    def replicate(self, seed):
        """Revenue, tickets and shoppers turned away in one sale."""
        self.rng, self.env = random.Random(seed), simpy.Environment()
        self.left = {leg: self.seats for t in self.tickets for leg in t.legs}
        self.revenue = self.sold = self.turned_away = 0
        self.waiting = []
        self.env.process(self.periods())
        for tickets in self.markets.values():
            self.env.process(self.arrivals(tickets))
        self.env.run()
        return self.revenue, self.sold, self.turned_away

    def periods(self):
        for k, share in enumerate(accumulate([0, *PERIODS[:-1]])):
            yield self.env.timeout(day_at(share) - self.env.now)
            self.period, self.quota = k, dict(self.quotas[k])
            waiting, self.waiting = self.waiting, []
            self.turned_away -= len(waiting)
            for shopper in waiting:
                self.shop(*shopper)

    def arrivals(self, tickets):
        top = sum(self.weight(t, 0.85 * t.fare) for t in tickets) ** tickets[0].power
        mean = self.scale * sum(t.flow for t in tickets) * top
        share = self.rng.expovariate(mean)
        while share < 1:
            yield self.env.timeout(day_at(share) - self.env.now)
            self.shop(tickets, self.rng.random() * top, self.rng.random())
            share += self.rng.expovariate(mean)

    def shop(self, tickets, reluctance, taste):
        weights = {t: self.weight(t, t.prices[self.period]) for t in tickets}
        on_sale = [
            t for t in tickets if all(self.left[leg] and self.quota.get((leg, t.full), 1) for leg in t.legs)
        ]
        total = sum(weights[t] for t in on_sale)
        if on_sale and reluctance <= total ** tickets[0].power:
            target = taste * total
            for ticket in on_sale:
                target -= weights[ticket]
                if target < 0:
                    break
            for leg in ticket.legs:
                self.left[leg] -= 1
                if (leg, ticket.full) in self.quota:
                    self.quota[leg, ticket.full] -= 1
            self.revenue += ticket.prices[self.period]
            self.sold += 1
        elif reluctance <= sum(weights.values()) ** tickets[0].power:
            self.turned_away += 1
            if self.rng.random() < self.retry:
                self.waiting.append((tickets, reluctance, taste))
