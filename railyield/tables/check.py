"""The tables of a check."""

import pandas as pd

from railyield.checking import Check


def legs(check: Check) -> pd.DataFrame:
    return pd.DataFrame(check._legs())


def defaults(check: Check) -> pd.DataFrame:
    return pd.DataFrame({"key": list(check._defaults), "value": list(map(str, check._defaults.values()))})
