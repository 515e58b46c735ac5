"""Attempts to reach the two published totals that the tables do not give. None is exact."""

from itertools import combinations

import numpy as np
import pandas as pd

from railyield.policies.two_stage import seat_quotas
from railyield.sim.arrays import Floats
from railyield.studies.paper import equations as eq
from railyield.studies.paper import published
from railyield.studies.paper.rebuild import Rebuild

BY_LOGIT = "Trains chosen by Eq. 4, within the seats"
ROUNDED_TWICE = {0: "Each market rounded up too, before Eq. 5 splits it", 2: "The same, from period III only"}


def leads(rebuild: Rebuild) -> pd.DataFrame:
    """Each reading tried, what it gives, and how far that is from the published total.

    A reading of the result also has its mean distance from Table 9, in seats, and from Table 10, in passengers.
    """
    rows = [
        ("baseline", reading, value, value - published.BASELINE, np.nan, np.nan)
        for reading, value in _baseline_readings(rebuild).items()
    ]
    for reading, tickets in _result_readings(rebuild).items():
        value, seats = eq.revenue(tickets, rebuild.prices), rebuild.network.seats[0]
        loads, changes = (
            table(tickets)["difference"].abs().mean() for table in (rebuild.table9, rebuild.table10)
        )
        rows.append(("result", reading, value, value - published.REVENUE, seats * loads, changes))
    return pd.DataFrame(
        rows, columns=["total", "reading", "revenue", "difference", "from_table9", "from_table10"]
    )


def _baseline_readings(rebuild: Rebuild) -> dict[str, float]:
    model = rebuild.model
    network = rebuild.network
    fares = rebuild.network.fare
    by_period = np.array(model.rules.periods)[:, None] * rebuild.flows
    by_logit = eq.printed_demand(model, np.tile(fares, (len(by_period), 1)), eta=0).sum(axis=0)
    values = rebuild.flows * fares
    totals = [rebuild.baseline - sum(rows) for count in (1, 2) for rows in combinations(values, count)]
    return {
        "Tables 4 and 6 as printed": rebuild.baseline,
        "Each period's demand rounded down": eq.revenue(np.floor(by_period + 1e-9), fares),
        BY_LOGIT: eq.revenue(eq.share_out(network, by_logit, network.seats.astype(float)), fares),
        "The quotas at fixed fares, refused passengers lost": eq.revenue(
            _under_quotas(rebuild, by_period, False), fares
        ),
        "The nearest of a thousand totals with one or two rows left out": min(
            totals, key=lambda total: abs(total - published.BASELINE)
        ),
    }


def _result_readings(rebuild: Rebuild) -> dict[str, Floats]:
    """The tickets (periods, J) of each reading."""
    rounded = rebuild.rounded
    twice = {
        name: eq.rounded_by_market(rebuild.model, rebuild.prices, k) for k, name in ROUNDED_TWICE.items()
    }
    return {
        "Ramp prices, demand rounded up": rounded,
        "The same, with refused passengers lost (Eq. 6)": _under_quotas(rebuild, rounded, False),
        "The same, with refused passengers paying a later price": _under_quotas(rebuild, rounded, True),
        **twice,
        "The last, with refused passengers paying a later price": _under_quotas(
            rebuild, twice[ROUNDED_TWICE[2]], True
        ),
    }


def _under_quotas(rebuild: Rebuild, demand: Floats, carry_over: bool) -> Floats:
    """Tickets (periods, J) under Eqs. 28–32. With `carry_over`, everyone refused asks again next period."""
    network, full_trip = rebuild.network, rebuild.forecast.full_trip
    full, short = seat_quotas(network, demand)
    sold, waiting = np.zeros_like(demand), np.zeros(len(full_trip))
    for k, new in enumerate(demand):
        asking = new + waiting
        if k < len(demand) - 1:
            allocation = eq.share_out(network, asking * full_trip, full[k]) + eq.share_out(
                network, asking * ~full_trip, short[k]
            )
        else:
            allocation = eq.share_out(network, asking, network.seats - network.load(sold.sum(axis=0)))
        sold[k] = eq.tickets_sold(asking, allocation)
        waiting = (asking - sold[k]) * carry_over
    return sold
