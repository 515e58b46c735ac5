"""The tables of a fit."""

import datetime

import numpy as np
import pandas as pd

from railyield.estimation.demand import plain_means
from railyield.reporting.axes import product_axis
from railyield.sim.arrays import ratio
from railyield.sim.model.curves import ExponentialCurve
from railyield.studies.fit.holdout import rows_of
from railyield.studies.fit.outcome import FitOutcome


def flows(fit: FitOutcome) -> pd.DataFrame:
    """Seats `booked` on a mean date on which the train runs, and the `passengers` who would have come at the fare."""
    cells = fit.fitting.cells
    products = product_axis(cells.line).drop(columns="class")
    products = products if products["cabin"].any() else products.drop(columns="cabin")
    return products.assign(
        booked=cells.pools.spread(plain_means(cells)),
        passengers=cells.pools.spread(fit.fitting.main.demand.flows),
    )


def booking_curve(fit: FitOutcome) -> pd.DataFrame:
    """Cumulative shares: the empirical `share` of demand, the `exponential` fit, what was `booked`, and `simulated`."""
    fitting, days = fit.fitting, fit.fitting.cells.edges
    booked, simulated = (
        np.append(0, ratio(tickets.cumsum(), tickets.sum()))
        for tickets in (fitting.cells.booked_pace, fit.proof.by_step)
    )
    exponential = ExponentialCurve(days[-1], fit.estimates["booking_tau"]).share(days)
    return pd.DataFrame(
        {
            "day": days,
            "share": fitting.main.curve,
            "exponential": exponential,
            "booked": booked,
            "simulated": simulated,
        }
    )


def proof(fit: FitOutcome) -> pd.DataFrame:
    """Means a date, as sold and as simulated under `current`."""
    return pd.DataFrame(fit.proof_rows)


def daily(fit: FitOutcome) -> pd.DataFrame:
    """The line's tickets on each date that was simulated, and their simulated mean."""
    cells = fit.fitting.cells
    places = fit.proof.places
    return pd.DataFrame(
        {
            "date": [datetime.date.fromordinal(day) for day in cells.dates[places]],
            "tickets": cells.kept_tickets[places].sum(axis=1),
            "simulated": fit.proof.tickets.sum(axis=2).mean(axis=0),
        }
    )


def holdout(fit: FitOutcome) -> pd.DataFrame:
    return pd.DataFrame(rows_of(fit.holdout.trains, "naive") if fit.holdout else [])


def elasticities(fit: FitOutcome) -> pd.DataFrame:
    return pd.DataFrame(fit.elasticities)


def steps(fit: FitOutcome) -> pd.DataFrame:
    """Tickets on the days around a step in price, over those expected had the price stayed: `actual` and `fitted`."""
    return pd.DataFrame(fit.steps)


def backtest(fit: FitOutcome) -> pd.DataFrame:
    """Tickets still to come on the last fitted day: `actual`, `predicted` with its interval, and by `pickup`."""
    return pd.DataFrame(rows_of(fit.holdout.on_sale, "pickup") if fit.holdout and fit.holdout.on_sale else [])


TABLES = (flows, booking_curve, proof, daily, holdout, elasticities, steps, backtest)
