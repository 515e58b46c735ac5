"""Array types, and the letters that every shape comment uses.

J products, R resources, U uses of a resource by a product, P origin–destination pairs, S segments.
Market `s * P + p` is segment `s` on pair `p`, so an (S, P) array flattens to one value a market.
With times of day, S counts each segment once for each band of the day.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Places = NDArray[np.uint32]  # indices that compiled code need not test for being negative
Bools = NDArray[np.bool_]
Names = NDArray[np.str_]
Records = NDArray[Any]

Array = TypeVar("Array", bound=NDArray[Any])


# Casts for compiled code, which would otherwise compile a function again for each type that it is passed.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
as_place: Callable[[Any], int] = np.uint32  # type: ignore[assignment]
as_flag: Callable[[Any], bool] = np.bool_  # type: ignore[assignment]


def frozen(array: Array) -> Array:
    """Mark `array` read-only and return it."""
    array.flags.writeable = False
    return array


def ratio(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where `bottom` is zero."""
    top, bottom = np.asarray(top), np.asarray(bottom)
    result = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    np.divide(top, bottom, out=result, where=np.not_equal(bottom, 0))
    return result


def sum_by(group: Ints, values: Any, groups: int) -> Floats:
    """The sum of `values` in each of `groups` numbered groups."""
    return np.asarray(np.bincount(group, values, groups), dtype=np.float64)


def starts(group: Ints, groups: int) -> Ints:
    """Where each group begins, and the last one ends, once items are sorted by `group`."""
    return np.concatenate([[0], np.cumsum(np.bincount(group, minlength=groups))]).astype(np.int64)
