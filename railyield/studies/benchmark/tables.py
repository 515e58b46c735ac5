"""The tables of a benchmark."""

import pandas as pd

from railyield.studies.benchmark.outcome import BEST, BenchmarkOutcome
from railyield.studies.run.tables import columns


def summary(found: BenchmarkOutcome) -> pd.DataFrame:
    """Each policy's mean gain over the cases."""
    scores = {policy: score for policy in (*found.policies, BEST) if (score := found._score(policy))}
    return pd.DataFrame([{"policy": policy, **columns({"score": score})} for policy, score in scores.items()])


def cases(found: BenchmarkOutcome) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "case": case.name,
            "policy": policy,
            **columns({"uplift": gain}),
            "best_built_in": policy == case.best,
        }
        for case in found._cases
        for policy, gain in case.gains.items()
    )


TABLES = (summary, cases)
