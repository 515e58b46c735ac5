"""The tables of a morning at a desk: those of its advice, and two more."""

import pandas as pd

from railyield.desks.outcome import DeskOutcome
from railyield.studies.plan.today.tables import TABLES as OF_THE_ADVICE


def since(outcome: DeskOutcome) -> pd.DataFrame:
    """What changed since the last advice, and whether that advice was loaded."""
    return outcome.since.copy()


def record(outcome: DeskOutcome) -> pd.DataFrame:
    """For each train that has left and each earlier morning: the tickets still to come, as forecast and as sold."""
    return outcome.record.copy()


TABLES = (*OF_THE_ADVICE, since, record)
