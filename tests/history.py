"""Made-up sales exports, simulated from a scenario whose parameters are known."""

import numpy as np
import pandas as pd

import railyield as ry
from railyield.scenarios.scenario import model_of
from railyield.sim.clock.experiment import Experiment
from railyield.sim.selling.bundles import CANCELLED


class PriceTest(ry.Policy):
    """One random price level for each departure, whatever the demand."""

    def review_days(self, forecast):
        return []

    def review(self, state):
        return ry.Controls(prices=state.forecast.fares * state.rng.uniform(0.85, 1.15))


def export(scenario, departures, policy=None, seed=0):
    """One row a booking, dated to the day."""
    model = model_of(scenario)
    experiment = Experiment(model, {"policy": policy or ry.Policy()}, seed)
    names = pd.DataFrame(
        [(p.train, p.origin, p.destination) for p in model.network.products],
        columns=["train", "origin", "destination"],
    )
    frames = []
    for day in range(departures):
        sold = (
            experiment.sale(experiment.sellers[0].fresh(), experiment.arrivals.draw(seed, day), day)
            .run()
            .bookings
        )
        leaves = np.datetime64("2025-03-01") + day
        opens = leaves - int(model.rules.days) + 1
        cancelled = sold["fate"] == CANCELLED
        ended = opens + np.where(cancelled, sold["ends"], 0).astype(int)
        frames.append(
            names.iloc[sold["product"]].assign(
                booking_date=opens + sold["day"].astype(int),
                departure_date=leaves,
                price=sold["price"].round(2),
                seats=sold["party"],
                cancelled=np.where(cancelled, ended, np.datetime64("NaT", "D")),
            )
        )
    return pd.concat(frames, ignore_index=True)
