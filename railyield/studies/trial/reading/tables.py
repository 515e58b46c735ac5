"""The tables of a trial's reading."""

import numpy as np
import pandas as pd

from railyield.sim.arrays import Bools
from railyield.studies.trial.reading.outcome import ReadingOutcome


def effects(found: ReadingOutcome) -> pd.DataFrame:
    rows = [("revenue", *found.effect), ("tickets", *found.tickets_effect)]
    return pd.DataFrame(rows, columns=["measure", "effect", "effect_low", "effect_high"])


def dates(found: ReadingOutcome) -> pd.DataFrame:
    """A row for each group and date. `against_expected` is the revenue over what was foretold, less 1."""
    progress = found.progress
    takings = progress.takings
    group, place = np.indices(progress.used.shape)
    is_over = place < len(found.schedule.dates) * progress.weeks // found.schedule.weeks
    states: dict[str, Bools] = {
        "compared": progress.used,
        "missing": progress.missing,
        "a train was cancelled": progress.disrupted,
        "no trains": np.asarray(is_over),
    }
    columns = {
        "group": group + 1,
        "date": np.array(found.schedule.dates)[place],
        "treated": found.schedule.arms.treated,
        "state": np.select(list(states.values()), [np.array(state) for state in states], "not read yet"),
        "revenue": takings.revenue.round(2),
        "tickets": takings.tickets,
        "price_before": takings.early_price.round(4),
        "price_after": takings.late_price.round(4),
        "against_expected": found.regression(takings.revenue).adjusted().round(4),
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


TABLES = (effects, dates)
