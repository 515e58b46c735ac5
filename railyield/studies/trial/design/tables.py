"""The tables of a trial's design."""

import numpy as np
import pandas as pd

from railyield.estimation.trial.power import FEWEST_WEEKS, YEAR
from railyield.studies.trial.design.outcome import DesignOutcome


def schedule(found: DesignOutcome) -> pd.DataFrame:
    table = pd.DataFrame(found.spells())
    names = [", ".join(trains) for trains in found.schedule.groups]
    return table.assign(trains=[names[group - 1] for group in table["group"]])


def arms(found: DesignOutcome) -> pd.DataFrame:
    return pd.DataFrame(found.arms())


def lengths(found: DesignOutcome) -> pd.DataFrame:
    weeks = range(FEWEST_WEEKS, max(YEAR, found.schedule.weeks) + 1)
    table = pd.DataFrame({"weeks": weeks, "detectable": [found.detectable_in(count) for count in weeks]})
    return table.replace(np.inf, np.nan)


TABLES = (schedule, arms, lengths)
