"""How an export rounds its money. It is found from the amounts, so that nothing depends on the unit."""

from decimal import Decimal

import numpy as np

from railyield.sim.arrays import Floats

FINEST = 1e-7  # of the largest amount; a smaller coin than this is the computer's own rounding
SAMPLE = 2_000  # different amounts, which are ample to show the coin
LEAST_SLACK = 0.01  # reduced fares are often rounded more coarsely than others, as to 5 cents
MOST_SLACK = 0.15
COARSEST = 0.05  # of the middle amount; a larger coin is only the chance of having few amounts


def smallest_coin(amounts: Floats) -> float:
    """The largest sum of which every amount is a whole multiple, by Euclid's algorithm; 0 if there is none."""
    different = np.unique(amounts[amounts > 0])
    if not len(different):
        return 0.0
    noise = FINEST * different[-1]
    coin = float(different[0])
    for amount in different[:: 1 + len(different) // SAMPLE].tolist():
        larger = amount
        while (rest := abs(larger - round(larger / coin) * coin)) > noise:
            larger = coin
            coin = rest
        # Errors grow with each remainder, so the coin is measured afresh.
        coin = amount / round(amount / coin)
    is_exact = np.abs(different - np.round(different / coin) * coin).max() < noise / 1000
    return float(tidied(coin)) if is_exact else 0.0


def decimal_coin(coin: float) -> float:
    """The largest power of ten of which `coin` is a whole multiple: 0.01 for 0.05, and 10 for 70."""
    return float(10.0 ** int(Decimal(repr(coin)).normalize().as_tuple().exponent)) if coin else 0.0


def to_coins(amounts: Floats, coin: float) -> Floats:
    """The amounts in whole coins, and at least one. A coin of 0 leaves them as they are."""
    return tidied(np.maximum(np.floor(amounts / coin + 0.5 + 1e-9), 1) * coin if coin else amounts)


def tidied(amounts: Floats | float, digits: int = 12) -> Floats:
    """The amounts to so many significant digits: 16.8 for 16.799999999999997. Whole units are never rounded away."""
    with np.errstate(divide="ignore", invalid="ignore"):
        size = np.nan_to_num(np.floor(np.log10(np.abs(amounts))), neginf=0)
    scale = 10.0 ** np.clip(digits - 1 - size, 0, 22)
    return np.asarray(np.round(amounts * scale) / scale)


def coin_of_reductions(amounts: Floats) -> float:
    """What reduced fares are taken to be rounded to."""
    different = np.unique(amounts[amounts > 0])
    return min(smallest_coin(different), COARSEST * float(np.median(different))) if len(different) else 0.0


def slack_of(amounts: Floats, coin: float) -> Floats:
    """By what share a reduced fare may differ from its exact multiple, since both it and the full one are rounded."""
    return np.clip(0.9 * coin / amounts, LEAST_SLACK, MOST_SLACK)
