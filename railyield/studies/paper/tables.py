"""The tables of the case study."""

from itertools import pairwise

import pandas as pd

from railyield.studies.paper.outcome import MAP, PaperOutcome
from railyield.studies.sweep.study import Sweep


def bridge(paper: PaperOutcome) -> pd.DataFrame:
    return paper.bridge.copy()


def table8(paper: PaperOutcome) -> pd.DataFrame:
    return paper.rebuild.table8.copy()


def table9(paper: PaperOutcome) -> pd.DataFrame:
    return paper.rebuild.table9(paper.rebuild.rounded)


def table10(paper: PaperOutcome) -> pd.DataFrame:
    return paper.rebuild.table10(paper.rebuild.rounded)


def fits(paper: PaperOutcome) -> pd.DataFrame:
    return pd.DataFrame([{"parameter": name, **fit} for name, fit in paper.rebuild.fit().items()])


def leads(paper: PaperOutcome) -> pd.DataFrame:
    return paper.leads.copy()


def discounts(paper: PaperOutcome) -> pd.DataFrame:
    return paper.rebuild.discounts()


def _uplifts(sweep: Sweep) -> pd.DataFrame:
    keys = [key for key in MAP if key in sweep.summary]
    table = sweep.summary[[*keys, "policy", "uplift", "uplift_low", "uplift_high"]]
    return (
        table[table["policy"] != "fixed"]
        .rename(columns=lambda name: name.removeprefix("demand."))
        .reset_index(drop=True)
    )


def wins(paper: PaperOutcome) -> pd.DataFrame:
    return _uplifts(paper.wins)


def per_hour(paper: PaperOutcome) -> pd.DataFrame:
    return _uplifts(paper.per_hour)


def break_even(paper: PaperOutcome) -> pd.DataFrame:
    """Every elasticity at which a policy's uplift changes sign, by linear interpolation, and which side wins."""
    rows = [
        (policy, level, e0 + (e1 - e0) * u0 / (u0 - u1), "below" if u0 > 0 else "above")
        for (policy, level), own in wins(paper).groupby(["policy", "scale"])
        for (e0, u0), (e1, u1) in pairwise(own[["elasticity", "uplift"]].to_numpy())
        if (u0 > 0) != (u1 > 0)
    ]
    return pd.DataFrame(rows, columns=["policy", "scale", "elasticity", "wins"])


TABLES = (bridge, table8, table9, table10, fits, leads, discounts, wins, per_hour, break_even)
