"""The table of a sweep."""

import pandas as pd

from railyield.studies.sweep.outcome import SweepOutcome


def summary(sweep: SweepOutcome) -> pd.DataFrame:
    """A run's summary for every point."""
    return sweep.stacked(
        [{k: v if isinstance(v, int | float | str) else str(v) for k, v in p.items()} for p in sweep.points]
    )


TABLES = (summary,)
