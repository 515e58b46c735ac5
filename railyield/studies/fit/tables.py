"""The tables of a fit."""

import datetime

import numpy as np
import pandas as pd

from railyield.reporting.axes import product_axis
from railyield.sim.arrays import ratio
from railyield.sim.model.curves import ExponentialCurve
from railyield.studies.fit.outcome import FitOutcome


def flows(fit: FitOutcome) -> pd.DataFrame:
    """Seats `booked` on a mean date on which the train runs, and the `passengers` who would have come at the fare."""
    products = product_axis(fit._fitting.cells.network).drop(columns=["cabin", "class"])
    return products.assign(booked=fit._fitting.estimate.booked, passengers=fit._fitting.setting.flows)


def booking_curve(fit: FitOutcome) -> pd.DataFrame:
    """Cumulative shares: the empirical `share` of demand, the `exponential` fit, what was `booked`, and `simulated`."""
    fitting, days = fit._fitting, fit._fitting.cells.edges
    booked, simulated = (
        np.append(0, ratio(each.cumsum(), each.sum()))
        for each in (fitting.estimate.booked_pace, fit._proof.by_step)
    )
    exponential = ExponentialCurve(days[-1], fit.estimates["booking_tau"]).share(days)
    return pd.DataFrame(
        {
            "day": days,
            "share": fitting.curve.clip(0, 1),
            "exponential": exponential,
            "booked": booked,
            "simulated": simulated,
        }
    )


def proof(fit: FitOutcome) -> pd.DataFrame:
    """Means a date, as sold and as simulated under `current`."""
    return pd.DataFrame(fit._proof_rows)


def daily(fit: FitOutcome) -> pd.DataFrame:
    """The line's tickets on each date, and their simulated mean."""
    dates = [datetime.date.fromordinal(day) for day in fit._fitting.cells.dates]
    simulated = fit._proof.tickets.sum(axis=2).mean(axis=0)
    return pd.DataFrame({"date": dates, "tickets": fit._fitting.kept.sum(axis=1), "simulated": simulated})


def holdout(fit: FitOutcome) -> pd.DataFrame:
    return pd.DataFrame(fit._holdout.rows if fit._holdout else [])


def elasticities(fit: FitOutcome) -> pd.DataFrame:
    return pd.DataFrame(fit._elasticities)


TABLES = (flows, booking_curve, proof, daily, holdout, elasticities)
