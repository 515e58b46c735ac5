"""The choice equations, as plain functions of arrays that broadcast. `compiled_choice` has them for compiled code.

In one market, with s a product's share at the fares, θ how readily shoppers switch between products, η how readily
they leave the line, and a = η/θ:

    w = s·exp(−θ·(price − fare))        a product's weight; 0 if it is not on sale
    W = Σ w                             over the market's products, so 1 at the fares
    buyers of a product = Q · w · G     with Q the market's passengers at the fares, and G = W^(a−1)

So the market as a whole sells Q·W^a. A share φ of its shoppers look at a run of three dates that holds their own. With
r each date's passengers a day at the fares:

    U = Σ r·W / Σ r                     over the dates of one run
    G = (1 − φ)·W^(a−1) + φ · the mean of U^(a−1) over the three runs that hold the date
"""

import numpy as np
from numpy.typing import ArrayLike

from railyield.sim.arrays import Floats, ratio

# A float overflows at exp(709). Below this, the product of two weights is still finite.
MOST_EXPONENT = 300.0
RUN = 3  # dates that a flexible shopper looks at
REACH = RUN - 1  # the furthest that one can move
# (dates, runs) 1 where a date is in a run. The dates are those within reach, from the earliest; `REACH` is our own.
IN_RUN = np.array(
    [[first <= date < first + RUN for first in range(RUN)] for date in range(2 * REACH + 1)], float
)


def capped_exp(exponent: ArrayLike) -> Floats:
    """exp(exponent), kept from overflowing."""
    return np.asarray(np.exp(np.minimum(exponent, MOST_EXPONENT)))


def log_weights(log_shares: ArrayLike, theta: ArrayLike, markup: ArrayLike) -> Floats:
    """log w, where `markup` is the price less the fare."""
    return np.asarray(np.subtract(log_shares, np.multiply(theta, markup)))


def weights(shares: ArrayLike, theta: ArrayLike, markup: ArrayLike, is_open: ArrayLike = True) -> Floats:
    """w, where `markup` is the price less the fare. `is_open` may also be the share of the time on sale."""
    if_open = np.multiply(shares, capped_exp(log_weights(0.0, theta, markup)))
    return np.asarray(np.multiply(if_open, is_open))


def appeal(log_whole: ArrayLike, power: ArrayLike) -> Floats:
    """W^a from log W and a: the market's buyers over its passengers at the fares."""
    return capped_exp(np.multiply(power, log_whole))


def buyers_per_weight(whole: ArrayLike, power: ArrayLike) -> Floats:
    """G = W^(a−1) from W and a. Where nothing is on sale it is 1, and multiplies no weight."""
    log_whole = np.log(np.where(np.greater(whole, 0), whole, 1.0))
    return appeal(log_whole, np.subtract(power, 1))


def sums_by_run(by_date: Floats) -> Floats:
    """From a value for each date within reach (..., 5) to the sum over each run (..., 3)."""
    return np.asarray(by_date @ IN_RUN)


def run_weights(rates: Floats, wholes: Floats) -> Floats:
    """U of each run (..., 3), from r and W of each date within reach (..., 5). A date not on sale has r = 0."""
    return ratio(sums_by_run(rates * wholes), sums_by_run(rates))


def with_date_choice(whole: ArrayLike, of_runs: Floats, power: ArrayLike, flexible: ArrayLike) -> Floats:
    """G from the date's own W (...), U of each run (..., 3), a (...) and φ (...)."""
    on_own_date = buyers_per_weight(whole, power)
    on_any_date = buyers_per_weight(of_runs, np.expand_dims(power, -1)).mean(axis=-1)
    return np.asarray(np.subtract(1, flexible) * on_own_date + np.multiply(flexible, on_any_date))
