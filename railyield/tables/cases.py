"""The tables of a stress test or a sweep."""

import pandas as pd

from railyield.stressing import Stress
from railyield.sweeping import Sweep


def summary(outcome: Stress | Sweep) -> pd.DataFrame:
    """A run's summary for every case."""
    frames = [result.summary.reset_index() for result in outcome.results.values()]
    table = pd.concat(frames, ignore_index=True)
    if isinstance(outcome, Stress):
        labels = pd.DataFrame({"case": list(outcome.results)})
        table.insert(8, "worst_5_percent", outcome._worst_runs.ravel())
        table.insert(9, "regret", [each.mean for case in outcome._regret for each in case])
    else:
        plain = [
            {k: v if isinstance(v, int | float | str) else str(v) for k, v in p.items()}
            for p in outcome._points
        ]
        labels = pd.DataFrame(plain)
    return labels.loc[labels.index.repeat(len(outcome.policies))].reset_index(drop=True).join(table)


def ranking(stress: Stress) -> pd.DataFrame:
    return pd.DataFrame(stress._ranking)


def losses(stress: Stress) -> pd.DataFrame:
    """Mean revenue up to each day, and its change from the same policy's without the shock."""
    curves = {name: result.table("booking_curves") for name, result in stress.results.items()}
    calm = next(iter(curves.values()))["revenue"]
    frames = [
        curve[["policy", "day", "share_arrived", "revenue"]].assign(change=curve["revenue"] - calm)
        for curve in curves.values()
    ]
    return pd.concat(frames, keys=list(curves), names=["case"]).reset_index("case").reset_index(drop=True)
