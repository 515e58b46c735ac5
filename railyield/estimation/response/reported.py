"""The measured response in the units that a reader expects."""

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.estimation.price_effect import (
    ELASTICITY,
    FLEXIBLE,
    GAP,
    LATE_SHARE,
    SWITCHING,
    late_shares,
)
from railyield.estimation.response.measuring import Interval, Measured
from railyield.sim.arrays import Floats, ratio


def reported_response(measured: Measured, cells: Cells, pace: Floats) -> dict[str, Interval | None]:
    """η and θ are per unit of money. The elasticity is that of the tickets sold, were all their prices to move alike:

    elasticity = Σ tickets · η(step) · price / Σ tickets
    """
    network = cells.network
    tickets = cells.kept_tickets.sum(axis=0).clip(1e-9)
    of_markets = np.bincount(cells.market, tickets)
    mean_fares = np.bincount(cells.market, tickets * network.fare) / of_markets
    relative_fare = cells.relative_fare[cells.product]
    # (T,) each step's share of Σ tickets · price, in mean fares for each ticket
    spent = ratio(relative_fare @ (cells.sold * cells.multiple), cells.sold.sum())

    weights = {name: np.zeros(len(measured.response)) for name in ("eta", "theta", "elasticity")}
    weights["eta"][ELASTICITY] = np.average(1 / mean_fares, weights=of_markets)
    weights["theta"][SWITCHING] = 1 / cells.mean_fare
    weights["elasticity"][ELASTICITY] = spent.sum()
    weights["elasticity"][GAP] = spent @ (LATE_SHARE - late_shares(pace)) * (GAP in measured.shown)
    needs = {"eta": ELASTICITY, "theta": SWITCHING, "elasticity": ELASTICITY}
    found = {
        name: measured.weighted(weights[name]) if needs[name] in measured.shown else None for name in weights
    }
    return found | {"flexible_dates": measured.estimate(FLEXIBLE)}
