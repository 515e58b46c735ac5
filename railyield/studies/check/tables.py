"""The tables of a check."""

import pandas as pd

from railyield.studies.check.outcome import CheckOutcome


def legs(check: CheckOutcome) -> pd.DataFrame:
    return pd.DataFrame(check.legs())


def defaults(check: CheckOutcome) -> pd.DataFrame:
    return pd.DataFrame({"key": list(check.defaults), "value": list(map(str, check.defaults.values()))})


TABLES = (legs, defaults)
