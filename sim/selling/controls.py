"""Checking what a policy returns, and turning it into arrays that the selling routine can read."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from railyield.sim.arrays import Bools, Floats, Ints, Places, starts
from railyield.sim.errors import PolicyError
from railyield.sim.jit import kernel
from railyield.sim.model.model import Model
from railyield.sim.policy import Controls, Quota, kept_with

UNLIMITED = 2**40
TOLERANCE = 1e-9  # relative; so that a price computed as the ceiling is not refused for its last digit


class Checked(NamedTuple):
    """Valid controls. See `railyield.sim.selling.bundles.Posted` for the fields."""

    price: Floats | None
    limit: Ints
    member_start: Places
    member_of: Places
    quota: Ints
    bid: Floats
    protected: Ints
    watch: Ints
    total_limit: Ints | None
    total_quotas: list[tuple[int, Bools]]  # the number and the products of each that limits the whole sale


def check(controls: Any, model: Model) -> Checked:
    """Validate `controls` the first time they are seen. Raises PolicyError, quoting the value at fault."""
    if not isinstance(controls, Controls):
        raise PolicyError(f"returned {type(controls).__name__}, not Controls or None")
    kept = kept_with(controls)
    if not kept or kept[0] is not model.network:
        kept[:] = model.network, _convert(controls, model)
    checked: Checked = kept[1]
    return checked


def _convert(controls: Controls, model: Model) -> Checked:
    products, resources = len(model.network.products), len(model.network.resources)
    price = None if controls.prices is None else in_band(controls.prices, model, slice(0, products))
    if controls.limits is None:
        limit = np.full(products, UNLIMITED)
    else:
        limit = _whole_seats(_one_each(controls.limits, "limits", products, "product"), "a limit")
    if controls.closed is not None:
        limit[_mask(controls.closed, "closed", products)] = 0
    if (
        isinstance(controls.quotas, tuple)
        and not controls.quotas
        and controls.bid_prices is controls.protected is controls.total_limits is None
    ):
        return Checked(price, limit, *_nothing_more(products, resources, len(model.demand.party_shares)))
    member_start, member_of, quota = _quotas(controls.quotas, products, resources)
    bid = _bid_prices(controls.bid_prices, resources)
    watch = np.full(resources, len(model.demand.party_shares))
    protected = _protected(controls.protected, model)
    if len(protected):
        most = np.zeros(resources, dtype=np.int64)
        np.maximum.at(most, model.network.use_resource, protected)
        watch += most
    total = None
    if controls.total_limits is not None:
        total = _whole_seats(_one_each(controls.total_limits, "total_limits", products, "product"), "a limit")
    totals = [
        (g, _mask(given.products, "", products)) for g, given in enumerate(controls.quotas) if given.total
    ]
    return Checked(price, limit, member_start, member_of, quota, bid, protected, watch, total, totals)


@lru_cache(16)
def _nothing_more(products: int, resources: int, largest_party: int) -> tuple[Any, ...]:
    """The rest of `Checked` where there are only prices and limits, as most often."""
    none = _bid_prices(None, resources), np.empty(0, np.int64), np.full(resources, largest_party)
    return (*_quotas((), products, resources), *none, None, [])


def _numbers(values: Any, what: str) -> Floats:
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise PolicyError(f"returned {what} that are not numbers ({error})") from None


def _one_each(values: Any, what: str, count: int, each: str) -> Floats:
    """`values` as `count` numbers; a single number stands for all."""
    array = _numbers(values, what)
    if array.ndim == 0:
        return np.full(count, array)
    if array.shape != (count,):
        raise PolicyError(f"returned {what} of shape {array.shape}; expected {count}, one a {each}")
    return array


def in_band(values: Any, model: Model, products: slice) -> Floats:
    """The prices of a run of products, checked against the band, and moved to the nearest allowed."""
    floor, ceiling = model.floor[products], model.ceiling[products]
    if model.ladder:
        fares, (low, high) = model.network.fare[products], model.rules.price_band
        floor, ceiling = np.minimum(floor, low * fares), np.maximum(ceiling, high * fares)
    price = _one_each(values, "prices", len(floor), "product")
    if (j := _clip(price, floor, ceiling)) >= 0:
        product = model.network.products[products][j]
        if np.isnan(price[j]):
            raise PolicyError(f"returned the price NaN for {product}")
        band = f"{floor[j]:.10g} to {ceiling[j]:.10g}"
        raise PolicyError(f"returned the price {price[j]:.10g} for {product}, outside its band of {band}")
    return model.ladder.nearest(price, products) if model.ladder else price


@kernel
def _clip(price: Floats, floor: Floats, ceiling: Floats) -> int:
    """Move prices that are outside the band by a last digit into it. Returns the first that is further, or −1."""
    for j in range(len(price)):
        clipped = min(max(price[j], floor[j]), ceiling[j])
        if not abs(price[j] - clipped) <= TOLERANCE * ceiling[j]:
            return j
        price[j] = clipped
    return -1


def refusals(values: Any, products: slice) -> Bools:
    """Which of a request's products an offer closes."""
    refused = _one_each(values, "closed", products.stop - products.start, "product of the request")
    if np.isnan(refused).any():
        raise PolicyError("returned NaN for closed")
    return np.asarray(refused != 0)


def no_markdown(price: Floats, lowest: Floats, model: Model) -> None:
    """Raise PolicyError if a price is below the lowest now allowed."""
    if (j := _first_markdown(price, lowest)) >= 0:
        raise PolicyError(
            f"lowered {model.network.products[j]} from {lowest[j]:.10g} to {price[j]:.10g}, but "
            "sale.markdowns is false. Use numpy.maximum(prices, state.lowest)"
        )


@kernel
def _first_markdown(price: Floats, lowest: Floats) -> int:
    for j in range(len(price)):
        if price[j] < lowest[j] * (1 - TOLERANCE):
            return j
    return -1


def _mask(values: Any, what: str, products: int) -> Bools:
    mask = np.zeros(products, dtype=bool)
    array = np.asarray(values)
    if array.dtype == bool and array.shape in {(), (products,)}:
        mask[:] = array
    elif array.dtype.kind in "iu" and array.ndim <= 1 and ((array >= 0) & (array < products)).all():
        if array.size == products > 2 and array.max() <= 1:
            raise PolicyError(f"returned {what} as 0s and 1s; give True and False, or product numbers")
        mask[array] = True
    elif array.size:
        raise PolicyError(
            f"returned {what} of type {array.dtype} and shape {array.shape}; expected {products} values "
            f"of True or False, or product numbers from 0 to {products - 1}"
        )
    return mask


def _whole_seats(seats: Floats, what: str) -> Ints:
    whole = np.empty(len(seats), np.int64)
    if not _round_down(seats, whole):
        raise PolicyError(f"returned {what} of {_first(seats, ~(seats >= 0))} seats; it must be 0 or more")
    return whole


@kernel
def _round_down(seats: Floats, whole: Ints) -> bool:
    valid = True
    for k in range(len(seats)):
        valid &= seats[k] >= 0
        whole[k] = min(seats[k], UNLIMITED) + TOLERANCE
    return valid


def _first(values: Floats, wrong: Bools) -> str:
    return f"{values[wrong][0]:g}".replace("nan", "NaN")


def _quotas(quotas: Any, products: int, resources: int) -> tuple[Places, Places, Ints]:
    if not isinstance(quotas, list | tuple) or not all(isinstance(quota, Quota) for quota in quotas):
        raise PolicyError("returned quotas that are not a list of Quota")
    seats = np.empty((len(quotas), resources), dtype=np.int64)
    if not quotas:
        return np.zeros(products + 1, np.uint32), np.zeros(0, np.uint32), seats
    member = np.empty((products, len(quotas)), dtype=bool)
    for g, quota in enumerate(quotas):
        member[:, g] = _mask(quota.products, "a quota's products", products)
        seats[g] = _whole_seats(_one_each(quota.seats, "a quota's seats", resources, "resource"), "a quota")
    product, group = np.nonzero(member)
    return starts(product, products).astype(np.uint32), group.astype(np.uint32), seats


def _bid_prices(values: Any, resources: int) -> Floats:
    if values is None:
        return np.empty((resources, 0))
    bid = _numbers(values, "bid prices")
    if bid.ndim < 2:
        bid = _one_each(bid, "bid prices", resources, "resource").reshape(resources, 1)
    if bid.ndim != 2 or len(bid) != resources:
        raise PolicyError(f"returned bid prices of shape {bid.shape}; expected {resources} rows")
    if not (bid > -np.inf).all():
        raise PolicyError(f"returned the bid price {_first(bid, ~(bid > -np.inf))}")
    return bid


def _protected(table: Any, model: Model) -> Ints:
    if table is None:
        return np.empty(0, dtype=np.int64)
    network = model.network
    table = table.tocsr() if hasattr(table, "tocsr") else _numbers(table, "protection levels")
    shape = (len(network.products), len(network.resources))
    if table.shape != shape:
        raise PolicyError(f"returned protection levels of shape {table.shape}; expected {shape}")
    levels = np.asarray(table[network.use_product, network.use_resource], dtype=float).ravel()
    return _whole_seats(levels, "a protection level")
