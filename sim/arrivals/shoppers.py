"""Drawing the shoppers of one replication. They depend on the model, the seed and its number alone.

A shock must leave the shoppers before it untouched, so it never changes a draw. It moves or drops shoppers
of the unshocked sale, and takes any extra ones from further layers of shoppers, each with its own random
streams.
"""

import hashlib
from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from itertools import product

import numpy as np

from railyield.sim.arrays import Floats, Ints, Records, as_place, ratio
from railyield.sim.jit import compiled
from railyield.sim.model.answers import Answers
from railyield.sim.model.model import Model
from railyield.sim.model.shocks import bend

SHOPPER = np.dtype(
    [
        ("day", "f8"),
        ("reluctance", "f8"),  # u₁·T: buys if the market's W^(η/θ) is at least this
        ("taste", "f8"),  # u₂: picks the product
        ("cancels_at", "f4"),  # share of the time from booking to departure; 0 for never
        ("market", "u4"),
        ("retries", "i2"),  # how often the shopper would come back if turned away
        ("party", "i1"),
        ("no_show", "?"),
        ("rebooks", "?"),  # shops again after losing a seat to a shock
        ("moved", "i1"),  # set by the choice of date: the days from the date first wanted
        ("declines", "u1"),  # 0, or the outcome of one who buys on none of their dates
    ],
    align=True,
)


class Stream(IntEnum):
    """Each use of randomness has its own stream, so that switching one on leaves the others as they were."""

    ARRIVALS = 0
    LEVEL = 1
    MARKET_LEVEL = 2
    PARTY = 3
    RETRY = 4
    CANCEL = 5
    NO_SHOW = 6
    REBOOK = 7
    THINNING = 8
    POLICY = 9
    DRIFT = 10


def generator(seed: int, *key: int) -> np.random.Generator:
    """The random stream with this key, independent of every other."""
    if key and max(seed, *key) < 2**32:  # the words that NumPy would make of them, at half its cost
        sequence = np.random.SeedSequence(np.array([seed, 0, 0, 0, *key], np.uint32))
    else:
        sequence = np.random.SeedSequence(seed, spawn_key=key)
    return np.random.Generator(np.random.SFC64(sequence))


def stream_digest() -> str:
    """A digest of each kind of draw that the engine makes. NumPy may change these between its versions."""
    rng = generator(0, Stream.ARRIVALS)
    draws = [rng.poisson([3, 3000], (200, 2)), rng.standard_exponential(400), rng.random(400)]
    draws += [rng.gamma([0.5, 100], size=(200, 2)), rng.standard_normal(400)]
    return hashlib.sha256(np.concatenate(draws, axis=None).astype("<f4").tobytes()).hexdigest()[:16]


class Arrivals:
    """Poisson arrivals on each segment's booking curve."""

    def __init__(self, model: Model) -> None:
        self.model = model
        timeline, segments = model.timeline, len(model.demand.segments)
        lowest = model.lowest_prices
        # From here on, a row has all the markets of one segment.
        unshocked = replace(model, shocks=()) if model.shoppers else model
        self._top = _appeal(unshocked, None, lowest).reshape(segments, -1)  # T
        # shoppers
        self.mean = timeline.base.size.reshape(segments, -1) * self._top / model.demand.mean_party
        # By spell and market: demand as a multiple of the unshocked one, and T.
        self._volume = np.array([ratio(c.size, timeline.base.size).ravel() for c in timeline.choices])
        self.reach = np.array(
            [_appeal(model, k, lowest * factor) for k, factor in enumerate(timeline.price_factors)]
        )
        self._shocked = any(shock.kind != "seats" for shock in model.shocks)
        self._count_layers()
        # By market, for the choice of date. Only an offer's are not 1; see `offers`.
        self.scale: Floats = np.ones(self._top.size)
        self.growth: Floats = np.ones(self._top.size)

    def reach_to(self, reach: Floats) -> None:
        """Draw the shoppers up to this reluctance in each spell and market, in place of the model's own T."""
        self.reach = reach
        self._shocked = True
        self._count_layers()

    def _count_layers(self) -> None:
        widest = ratio(self.reach, self._top.ravel()).max()
        self._layers = [max(1, int(np.ceil(most - 1e-9))) for most in (self._volume.max(), widest)]

    @property
    def expected(self) -> float:
        """How many shoppers a replication draws on average, before shocks thin them."""
        return float(self.mean.sum()) * self._layers[0] * self._layers[1]

    def draw(self, seed: int, replication: int, level: float = 1.0, group: int = 0) -> Records:
        """The shoppers of one replication, in order of arrival, at `level` times the demand.

        Another `group` has the same level of demand, and other shoppers.
        """
        mean = self.mean * (level * self._level(seed, replication))
        layers = []
        for segment, extra, wider in product(range(len(mean)), *map(range, self._layers)):
            key: tuple[int, ...] = (replication, segment, extra, wider)
            if group:  # the first group keeps the stream that it has when it is the only one
                key += (group,)
            shoppers = self._layer(mean[segment], segment, seed, key)
            layers.append(self._thin(shoppers, extra, wider, seed, key) if self._shocked else shoppers)
        return in_order(layers)

    @cached_property
    def daily_rates(self) -> Floats:
        """The passengers a day at the fares (days, markets), on each whole day of the sale."""
        days = self.model.rules.days
        edges = np.append(np.arange(np.ceil(days)), days)
        passengers = self.model.timeline.passengers(edges).reshape(len(edges) - 1, -1)
        return passengers / np.diff(edges)[:, None]

    def market_levels(self, seed: int, replication: int) -> Floats:
        """The random factor on each market's demand in one replication."""
        return np.broadcast_to(self._level(seed, replication), self.mean.shape).ravel()

    def _level(self, seed: int, replication: int) -> Floats | float:
        demand = self.model.demand
        level: Floats | float = 1.0
        if demand.cv > 1e-9:
            level = generator(seed, Stream.LEVEL, replication).gamma(demand.cv**-2, demand.cv**2)
        if demand.market_cv > 1e-9:
            rng = generator(seed, Stream.MARKET_LEVEL, replication)
            shape = (len(self.mean), len(self.model.network.pairs))
            level = level * np.tile(rng.gamma(demand.market_cv**-2, demand.market_cv**2, shape), demand.bands)
        return level

    def _layer(self, mean: Floats, segment: int, seed: int, key: tuple[int, ...]) -> Records:
        rng = generator(seed, Stream.ARRIVALS, *key)
        count = rng.poisson(mean.sum())
        places = _sorted_uniforms(rng.standard_exponential(count + 1))
        curve = self.model.demand.curves[segment]
        shoppers = np.empty(count, SHOPPER)
        draws = rng.random((count, 2))
        retries = len(self.model.rules.periods) * (self.model.demand.retry == 1)
        _fill(
            shoppers,
            curve.day(places),
            draws,
            mean,
            self._top[segment],
            segment,
            float(self.model.rules.days),
            retries,
        )
        self._add_habits(shoppers, seed, key)
        if self.model.timeline.shifts:
            for shock in self.model.timeline.shifts:
                moved = bend(places, curve.share(shock.start), curve.share(shock.end), shock.factor)
                places = np.where(shock.where.ravel()[shoppers["market"]], moved, places)
            shoppers["day"] = np.clip(curve.day(places), 0, np.nextafter(self.model.rules.days, 0))
            shoppers = shoppers.take(np.argsort(shoppers["day"], kind="stable"))
        return shoppers

    def _add_habits(self, shoppers: Records, seed: int, key: tuple[int, ...]) -> None:
        def uniforms(stream: Stream) -> Floats:
            return generator(seed, stream, *key).random(len(shoppers))

        demand, periods = self.model.demand, len(self.model.rules.periods)
        if len(demand.party_shares) > 1:
            limits = np.cumsum(demand.party_shares[:-1])
            shoppers["party"] = 1 + np.searchsorted(limits, uniforms(Stream.PARTY), side="right")
        if 0 < demand.retry < 1:
            shoppers["retries"] = np.minimum(
                np.log1p(-uniforms(Stream.RETRY)) / np.log(demand.retry), periods
            )
        if demand.cancel_rate > 0:
            when = uniforms(Stream.CANCEL) / demand.cancel_rate  # uniform again, given that it is below 1
            shoppers["cancels_at"] = np.where(when < 1, np.clip(when, 1e-7, 1 - 1e-7), 0)
        if demand.no_show_rate > 0:
            shoppers["no_show"] = uniforms(Stream.NO_SHOW) < demand.no_show_rate
        if demand.rebook < 1:
            shoppers["rebooks"] = uniforms(Stream.REBOOK) < demand.rebook

    def _thin(self, shoppers: Records, extra: int, wider: int, seed: int, key: tuple[int, ...]) -> Records:
        """Keep the shoppers of one layer who exist under the conditions on the day they come."""
        market = shoppers["market"]
        spell = np.searchsorted(self.model.timeline.starts, shoppers["day"], side="right") - 1
        shoppers["reluctance"] += wider * self._top.ravel()[market]
        rank = extra + generator(seed, Stream.THINNING, *key).random(len(shoppers))
        exists = (rank < self._volume[spell, market]) & (shoppers["reluctance"] <= self.reach[spell, market])
        return shoppers.compress(exists)


def _appeal(model: Model, spell: int | None, prices: Floats) -> Floats:
    """Each market's buyers over its passengers at the fares, with all products open: in a spell, or unshocked."""
    if model.shoppers:
        return Answers(model, model.shoppers).appeal(spell or 0, prices, np.ones(len(prices), bool))
    choice = model.timeline.base if spell is None else model.timeline.choices[spell]
    return choice.respond(prices)[0].ravel()


def in_order(layers: list[Records]) -> Records:
    """Several lots of shoppers as one, in order of arrival."""
    if len(layers) == 1:
        return layers[0]
    shoppers = np.concatenate(layers, dtype=SHOPPER)
    return shoppers.take(np.argsort(shoppers["day"], kind="stable"))


@compiled
def _sorted_uniforms(gaps: Floats) -> Floats:
    """n uniforms in rising order from n + 1 exponential gaps, without a sort."""
    total = 0.0
    for i in range(len(gaps)):
        gaps[i] = total = total + gaps[i]
    scale = 1 / gaps[-1]
    for i in range(len(gaps)):
        gaps[i] *= scale
    return gaps[:-1]


@compiled
def _fill(
    shoppers: Records,
    day: Floats,
    draws: Floats,
    mean: Floats,
    top: Floats,
    segment: int,
    days: float,
    retries: int,
) -> None:
    """Give each shopper a day, a market in proportion to `mean`, and the two draws that decide a purchase."""
    limits = np.empty(len(mean))
    stretch = np.empty(len(mean))
    total = 0.0
    for k in range(len(mean)):
        limits[k] = total = total + mean[k]
    for k in range(len(mean)):
        limits[k], stretch[k] = limits[k] / total, total / mean[k]
    # A guide table: `guide[k]` is the first pair that a draw in the k-th of `cells` cells can fall in.
    cells = max(2 * len(mean), min(16 * len(mean), len(shoppers)))
    guide, pair = np.empty(cells, np.uint32), 0
    for k in range(cells):
        while limits[pair] <= k / cells:
            pair += 1
        guide[k] = pair
    last_moment = np.nextafter(days, 0.0)
    for i in range(len(shoppers)):
        place = guide[as_place(draws[i, 0] * cells)]
        while limits[place] <= draws[i, 0]:
            place = as_place(place + 1)
        shopper = shoppers[i]
        shopper["day"] = min(max(day[i], 0.0), last_moment)
        shopper["market"] = segment * len(mean) + place
        shopper["reluctance"] = (1 - draws[i, 1]) * top[place]
        # Where the first draw fell within its market's share is uniform again, so it serves twice.
        shopper["taste"] = min((limits[place] - draws[i, 0]) * stretch[place], 1 - 1e-16)
        shopper["party"] = 1
        shopper["retries"] = retries
        shopper["cancels_at"] = 0.0
        shopper["rebooks"] = True
        shopper["no_show"] = False
        shopper["moved"] = 0
        shopper["declines"] = 0


@compiled
def arrived_before(shoppers: Records, days: Floats) -> Ints:
    """How many `shoppers` come before each day."""
    counts = np.empty(len(days), np.int64)
    for k in range(len(days)):
        low, high = 0, len(shoppers)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if shoppers[middle]["day"] < days[k] else (low, middle)
        counts[k] = low
    return counts
