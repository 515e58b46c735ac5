"""The tables of a fit."""

import pandas as pd

from railyield.reporting.axes import product_axis
from railyield.sim.model.curves import ExponentialCurve
from railyield.studies.fit.outcome import FitOutcome


def flows(fit: FitOutcome) -> pd.DataFrame:
    """Seats `booked` on an average date, and the `passengers` who would have come at the fare."""
    history = fit._history
    products = product_axis(history.cells.network).drop(columns=["cabin", "class"])
    return products.assign(booked=history.raw_flows, passengers=history.flows)


def booking_curve(fit: FitOutcome) -> pd.DataFrame:
    """Cumulative shares: the empirical `share`, the `exponential` fit, and what was `booked`."""
    history, days = fit._history, fit._history.cells.edges
    exponential = ExponentialCurve(days[-1], fit.estimates["booking_tau"]).share(days)
    return pd.DataFrame(
        {
            "day": days,
            "share": history.curve.clip(0, 1),
            "exponential": exponential,
            "booked": history.raw_curve,
        }
    )


TABLES = (flows, booking_curve)
