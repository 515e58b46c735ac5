"""Does the fitted scenario give back the sales? Its own dates are simulated, and counted as the export counts them."""

from typing import Any, NamedTuple

import numpy as np

from railyield.reporting.statistics import deviation
from railyield.running.naming import make_policy
from railyield.running.seasons import season_of
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.scenarios.sales.cells import Cells
from railyield.scenarios.scenario import Scenario, built_of
from railyield.sim.arrays import Floats, ratio, sum_by
from railyield.sim.selling.bundles import CANCELLED
from railyield.sim.selling.inventory import Inventory

TICKETS = 150_000  # to simulate, in whole seasons
RUNS = 50_000  # the same, in products times dates
MOST_SEASONS = 6
MOST_MARKETS_BY_WEEKDAY = 50


class Replay(NamedTuple):
    tickets: Floats  # (seasons, D, J) held at departure, of those sold on days that the export has
    takings: Floats  # (seasons, D, J)
    by_step: Floats  # (T,) seats sold


def replay(scenario: Scenario, cells: Cells) -> Replay:
    """Under `current`."""
    season = season_of(scenario, {"current": make_policy("current", scenario)}, seed=0)
    seasons = int(np.clip(round(min(TICKETS / cells.sold.sum(), RUNS / len(cells.date))), 1, MOST_SEASONS))
    tickets, takings = np.zeros((2, seasons, *cells.offered.shape))
    by_step, dates = np.zeros(cells.steps), built_of(scenario).calendar.dates
    # Days before a late opening, and days off sale, are in the scenario's factors already.
    is_unrecorded = cells.opened & ~cells.closed & ~cells.recorded

    def count(departure: int, inventory: Inventory) -> None:
        d, sold = int(cells.dates.searchsorted(dates[departure])), inventory.bookings
        step = (cells.edges.searchsorted(sold["day"], side="right") - 1).clip(0, cells.steps - 1)
        seats = sold["party"] * ~is_unrecorded[cells.run_of[d, sold["product"]], step]
        kept, products = seats * (sold["fate"] < CANCELLED), cells.offered.shape[1]
        tickets[number, d] = sum_by(sold["product"], kept, products)
        takings[number, d] = sum_by(sold["product"], kept * sold["price"], products)
        by_step[:] += sum_by(step, seats, cells.steps)

    season.on_sold = count
    for number in range(seasons):
        season.run(number, 1)
    return Replay(tickets, takings, by_step)


def proof_rows(cells: Cells, simulated: Replay) -> list[dict[str, Any]]:
    """Averages per date, for the line and each pair, on all days and on each weekday. The whole line comes first."""
    network = cells.network
    markets = {("all", "all"): slice(None)}
    markets |= {pair: slice(*network.pair_start[p : p + 2]) for p, pair in enumerate(network.pairs)}
    days = {"all": cells.weekday >= 0} | {
        WEEKDAYS[day]: cells.weekday == day for day in np.unique(cells.weekday)
    }
    rows = []
    for number, ((origin, destination), products) in enumerate(markets.items()):
        actual = [values[None, :, products].sum(axis=2) for values in cells.kept]
        replayed = [values[..., products].sum(axis=2) for values in (simulated.tickets, simulated.takings)]
        for day in days if number == 0 or len(markets) <= MOST_MARKETS_BY_WEEKDAY else ["all"]:
            real, made = (
                _measures(tickets[:, days[day]], money[:, days[day]]) for tickets, money in (actual, replayed)
            )
            row: dict[str, Any] = {"origin": origin, "destination": destination, "weekday": day}
            for name, value in real.items():
                row |= {name: value, f"simulated_{name}": made[name]}
            rows.append(row)
    return rows


def _measures(tickets: Floats, takings: Floats) -> dict[str, float]:
    return {
        "tickets": float(tickets.mean()),
        "revenue": float(takings.mean()),
        "mean_price": float(ratio(takings.sum(), tickets.sum(), np.nan)),
        "spread": deviation(tickets.ravel()),
    }


def gap_in(row: dict[str, Any], measure: str) -> float:
    """By how much the simulation is above the sales, as a share of them."""
    return float(ratio(row[f"simulated_{measure}"], row[measure], np.nan)) - 1
