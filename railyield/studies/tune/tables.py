"""The tables of a tuning: those of a run, and the points tried."""

import pandas as pd

from railyield.outcomes.run import tables as run
from railyield.studies.tune.outcome import TuningOutcome


def trials(tuning: TuningOutcome) -> pd.DataFrame:
    """In the order tried. The best `score` is flattered by having been picked; the summary's revenue is not."""
    rows = [
        {k: v if isinstance(v, int | float) else str(v) for k, v in point.items()} | {"score": score}
        for point, score in tuning.study.facts["trials"]
    ]
    return pd.DataFrame(rows)


TABLES = (*run.TABLES, trials)
