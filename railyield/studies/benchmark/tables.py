"""The tables of a benchmark."""

import pandas as pd

from railyield.outcomes.run.tables import columns
from railyield.studies.benchmark.outcome import BEST, BenchmarkOutcome


def summary(found: BenchmarkOutcome) -> pd.DataFrame:
    """Each policy's mean gain over the cases."""
    scores = {policy: score for policy in (*found.policies, BEST) if (score := found.score(policy))}
    return pd.DataFrame([{"policy": policy, **columns({"score": score})} for policy, score in scores.items()])


def cases(found: BenchmarkOutcome) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "case": case.name,
            "policy": policy,
            **columns({"uplift": gain}),
            "best_built_in": policy == case.best,
        }
        for case in found.cases
        for policy, gain in case.gains.items()
    )


TABLES = (summary, cases)
