"""On how many dates the advice's gain is worked out, so that `fit` and `trial` agree on it."""

import numpy as np

WORK = 3_000  # products times dates, which take a few seconds to follow
FEWEST_DATES = 7
MOST_DATES = 28


def dates_worth_following(products: float) -> int:
    """Whole weeks, and fewer on a line with many `products` on a mean date."""
    return int(np.clip(WORK // products // 7 * 7, FEWEST_DATES, MOST_DATES))
