"""The tables of a stress test."""

import pandas as pd

from railyield.studies.stress.outcome import StressOutcome


def summary(stress: StressOutcome) -> pd.DataFrame:
    """A run's summary for every case."""
    table = stress.stacked([{"case": name} for name in stress.results])
    table.insert(9, "worst_5_percent", stress.worst_runs.ravel())
    table.insert(10, "regret", [shock.mean for case in stress.regret for shock in case])
    return table


def ranking(stress: StressOutcome) -> pd.DataFrame:
    return pd.DataFrame(stress.ranking)


def losses(stress: StressOutcome) -> pd.DataFrame:
    """Mean revenue up to each day, and its change from the same policy's without the shock."""
    curves = {name: result.table("booking_curves") for name, result in stress.results.items()}
    calm = next(iter(curves.values()))["revenue"]
    frames = [
        curve[["policy", "day", "share_arrived", "revenue"]].assign(change=curve["revenue"] - calm)
        for curve in curves.values()
    ]
    return pd.concat(frames, keys=list(curves), names=["case"]).reset_index("case").reset_index(drop=True)


TABLES = (summary, ranking, losses)
