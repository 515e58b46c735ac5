"""The tickets of a sale that is under way."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from railyield.scenarios.files.numbers import currency_of
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.bookings import Bookings, Reading
from railyield.scenarios.sales.export import Wanted, read_export
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Floats, Ints, ratio, sum_by
from railyield.sim.errors import InputError
from railyield.sim.model.network import Network

FAR_OUTSIDE = 2.0  # times the ends of the price band; a mean price beyond that is in other units


class SoFar(NamedTuple):
    """The arrays are by product."""

    reading: Reading
    held: Floats  # seats taken: tickets, free ones included, less those cancelled or refunded
    sold: Floats  # tickets paid for
    mean_price: Floats  # NaN where it is not known
    highest_price: Floats


def read_so_far(
    path: Path, network: Network, settings: Settings, wanted: Wanted, findings: Findings
) -> SoFar:
    """The sales of one departure date, on the products of `network`. Raises InputError, listing the faulty rows."""
    by_class = any(product.fare_class for product in network.products)
    bookings = read_export(
        path, settings, replace(wanted, history=False, by_class=by_class, fares=mean_fares(network)), findings
    )
    reading = bookings.reading
    if reading.dates > 1:
        raise InputError(
            f"{reading.file}: it has {reading.dates} departure dates, from {reading.first_date} to "
            f"{reading.last_date}. Give the sales of one, or choose it with --from and --to."
        )
    product, count = _products(bookings, network, findings)[bookings.service], len(network.fare)
    sold, prices = bookings.seats.clip(0), bookings.price
    if reading.money is None:
        findings.note(f"{reading.file} has no prices, so the fares are taken to have been posted so far.")
    else:
        check_money(bookings, network.fare[product], settings)
    highest, priced = np.full(count, np.nan), sold * ~np.isnan(prices)
    np.fmax.at(highest, product[sold > 0], prices[sold > 0])
    mean = ratio(
        sum_by(product, priced * np.nan_to_num(prices), count), sum_by(product, priced, count), np.nan
    )
    held = sum_by(product, bookings.seats * ~bookings.cancelled + bookings.free, count).clip(0)
    return SoFar(reading, held, sum_by(product, sold, count), mean, highest)


def mean_fares(network: Network) -> dict[tuple[str, str], float]:
    """By pair, in lower case. They help to tell a ticket's price from a row's total."""
    means = network.sum_by_pair(network.fare) / np.diff(network.pair_start)
    return {(a.casefold(), b.casefold()): fare for (a, b), fare in zip(network.pairs, means, strict=True)}


def candidates_for(bookings: Bookings, network: Network) -> list[list[int]]:
    """The products that each service could be: by the name of its train, or if the export has none, by its time."""
    on_pair = defaultdict(list)
    for j, product in enumerate(network.products):
        on_pair[product.origin.casefold(), product.destination.casefold()].append(j)
    named = "train" in bookings.reading.columns.values()
    return [
        [
            j
            for j in on_pair[one.origin.casefold(), one.destination.casefold()]
            if _is_same(one, network, j, named)
        ]
        for one in bookings.services
    ]


def _products(bookings: Bookings, network: Network, findings: Findings) -> Ints:
    candidates = candidates_for(bookings, network)
    for service, matches in zip(bookings.services, candidates, strict=True):
        if len(matches) > 1:
            findings.problem(
                service.where, f"{service} could be several tickets. Give its train, cabin and class."
            )
        elif not matches:
            findings.problem(service.where, f"the scenario does not sell {service}.")
    findings.stop_if_any()
    return np.array([product for (product,) in candidates])


def _is_same(service: Service, network: Network, j: int, named: bool) -> bool:
    product = network.products[j]
    for ours, theirs in ((product.cabin, service.cabin), (product.fare_class, service.fare_class)):
        if ours and theirs and ours.casefold() != theirs.casefold():
            return False
    if product.train.casefold() == service.train.casefold():
        return True
    return not named and abs(product.departs % 24 - (service.departs or 0) % 24) < 0.01


def check_money(bookings: Bookings, fares: Floats, settings: Settings) -> None:
    """Raise InputError if the prices cannot be in the scenario's money."""
    reading = bookings.reading
    ours, theirs = (currency_of(f"1 {name}") for name in (settings.currency, reading.currency))
    if ours and theirs and ours != theirs:
        raise InputError(
            f"{reading.file}: its prices are in {reading.currency}, but the fares in {settings.currency}."
        )
    paid = bookings.seats.clip(0) * ~np.isnan(bookings.price)
    multiple = float(ratio(paid @ np.nan_to_num(bookings.price), paid @ fares, 1))
    low, high = settings.sale.price_band
    if not low / FAR_OUTSIDE <= multiple <= high * FAR_OUTSIDE:
        raise InputError(
            f"{reading.file}: its prices are {multiple:.3g} times the fares, far outside sale.price_band. Check "
            "their unit. If each is for all the tickets of its row, add --total-prices."
        )
