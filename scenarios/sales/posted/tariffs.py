"""The amounts at which each pair of stations and cabin was sold."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.grouping import commonest, count_of, different, numbered, one_of_each
from railyield.sim.arrays import Bools, Floats, Ints, starts

FEWEST_RUNGS = 3
MOST_RUNGS = 40
RARE = 0.01  # of a tariff's sightings; an amount with more is not a stray
SHORT_SPELL = 7  # days of sale, within which a rare amount may be a promotion
NEXT_RUNG = 1.3  # times the highest usual amount, up to which a rare one is the ladder's seldom reached top
MOSTLY_RECURRING = 0.9  # of a ladder's sightings are of amounts that several departure dates had
IN_COMMON = 0.3  # of the other trains' sightings are of amounts that the busiest train had too
MOVING = 0.08  # of a ladder's sightings are not at their train's commonest amount


@dataclass(frozen=True, eq=False)
class Tariff:
    """The amounts of the trains that sell one pair and cabin alike.

    A sighting is one amount on one train, departure date and day of sale, however many tickets it sold.
    """

    services: list[int]
    rows: Ints  # of the bookings, one for each sighting
    amounts: Floats  # rising, without strays such as slips and promotions
    sightings: Ints  # of each amount
    is_ladder: bool  # whether these amounts are a ladder on their own evidence


def tariffs_of(bookings: Bookings) -> list[Tariff]:
    """Those of the `bookings`, all of which sold tickets at a known price. The most seen comes first."""
    rows = one_of_each(numbered(bookings.service, bookings.departure, bookings.lead, bookings.price))
    start = starts(bookings.service[rows], len(bookings.services))
    rows_of = [rows[start[k] : start[k + 1]] for k in range(len(bookings.services))]
    amounts_of = [set(np.unique(bookings.price[own]).tolist()) for own in rows_of]
    markets = defaultdict(list)
    for number in sorted(range(len(rows_of)), key=lambda k: (-len(rows_of[k]), max(amounts_of[k]))):
        service = bookings.services[number]
        markets[service.origin, service.destination, service.cabin].append(number)
    tariffs = [
        _tariff(bookings, services, np.concatenate([rows_of[k] for k in services]))
        for market in markets.values()
        for services in _priced_alike(market, amounts_of)
    ]
    return sorted(tariffs, key=lambda tariff: (-len(tariff.rows), tariff.amounts.tolist()))


def _priced_alike(services: list[int], amounts_of: list[set[float]]) -> list[list[int]]:
    """A train is apart, as an express may be, if it has several amounts and they fall between the others'."""
    groups: list[list[int]] = [[]]
    seen = [set(amounts_of[services[0]])]
    for service in services:
        own = amounts_of[service]
        shared = [len(own & amounts) for amounts in seen]
        best = int(np.argmax(shared))
        between = sum(min(seen[best]) < amount < max(seen[best]) for amount in own - seen[best])
        if (
            len(own) >= FEWEST_RUNGS
            and 4 * shared[best] <= len(own)
            and between
            and len(seen[best]) <= MOST_RUNGS
        ):
            groups.append([service])
            seen.append(set(own))
        else:
            groups[best].append(service)
            seen[best] |= own
    return groups


def _tariff(bookings: Bookings, services: list[int], rows: Ints) -> Tariff:
    amounts, amount, sightings = np.unique(bookings.price[rows], return_inverse=True, return_counts=True)
    departure = bookings.departure[rows]
    dates = different(amount, departure, len(amounts))
    days_of_sale = different(amount, departure - bookings.lead[rows], len(amounts))
    is_usual = ~_are_strays(amounts, sightings, dates, days_of_sale)

    service = numbered(bookings.service[rows])
    price = bookings.price[rows]
    moves = (price != commonest(service, price, count_of(service))[service]).mean() >= MOVING
    recurs = sightings[dates > 1].sum() >= MOSTLY_RECURRING * len(rows)
    is_busiest = bookings.service[rows] == services[0]
    is_common = is_busiest.all() or np.isin(price[~is_busiest], price[is_busiest]).mean() >= IN_COMMON
    is_ladder = recurs and moves and is_common and FEWEST_RUNGS <= is_usual.sum() <= MOST_RUNGS
    return Tariff(services, rows, amounts[is_usual], sightings[is_usual], bool(is_ladder))


def _are_strays(amounts: Floats, sightings: Ints, dates: Ints, days_of_sale: Ints) -> Bools:
    """Rare amounts that were seen on one departure date, or only twice, or on many trains for a few days."""
    is_spell = (days_of_sale <= SHORT_SPELL) & (dates > 2 * days_of_sale)
    is_stray = (sightings < RARE * sightings.sum()) & ((dates == 1) | (sightings <= 2) | is_spell)
    if is_stray.all():
        return np.zeros(len(amounts), bool)
    top = amounts[~is_stray].max()
    is_top = (amounts > top) & (amounts <= NEXT_RUNG * top) & (sightings > 1)
    return np.asarray(is_stray & ~is_top)
