"""The equations of `choice` for one product or market at a time, as compiled code calls them."""

import math

from railyield.sim.jit import inlined
from railyield.sim.model.choice import MOST_EXPONENT


@inlined
def capped_exp(exponent: float) -> float:
    """exp(exponent), kept from overflowing."""
    return math.exp(min(exponent, MOST_EXPONENT))


@inlined
def log_weight(constant: float, theta: float, price: float) -> float:
    """log w, where `constant` is log s + θ·fare."""
    return constant - theta * price


@inlined
def scaled_weight(constant: float, theta: float, price: float, scale: float) -> float:
    """w over exp(scale); 0 for a product that nobody wants."""
    return capped_exp(log_weight(constant, theta, price) - scale) if constant > -math.inf else 0.0


@inlined
def appeal(total: float, scale: float, power: float) -> float:
    """W^a, where W = total·exp(scale); 0 with nothing on sale."""
    return math.exp(power * (scale + math.log(total))) if total > 0 else 0.0


@inlined
def buyers_per_weight(whole: float, power: float) -> float:
    """G = W^(a−1), from W or from the U of a run of dates. Where nothing is on sale it is 0."""
    return whole ** (power - 1) if whole > 0 else 0.0
