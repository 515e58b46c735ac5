"""Does the fitted scenario give back the sales? Its own dates are simulated, and counted as the export counts them."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.reporting.statistics import deviation
from railyield.running.naming import make_policy
from railyield.running.seasons import season_of, with_dates
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.scenarios.scenario import Scenario, built_of, settings_of, without_alternatives
from railyield.sim.arrays import Floats, Ints, ratio, sum_by
from railyield.sim.selling.bundles import CANCELLED
from railyield.sim.selling.inventory import Inventory

TICKETS = 150_000  # to simulate, in whole seasons
RUNS = 50_000  # the same, in products times dates
MOST_SEASONS = 6
MOST_RUNS = 150_000  # on a line with more in one season, only its last weeks are simulated
MOST_MARKETS_BY_WEEKDAY = 50


class Replay(NamedTuple):
    """D dates that have left, and the P pairs of the line."""

    places: Ints  # (D,) among the cells' dates
    tickets: Floats  # (seasons, D, P) held at departure, of those sold on days that the export has
    takings: Floats  # (seasons, D, P)
    by_step: Floats  # (T,) seats sold


def replay(scenario: Scenario, cells: Cells) -> Replay:
    """Under `current`."""
    line = cells.line
    places = np.flatnonzero(cells.has_left)
    products = cells.runs[:, line.product_train].sum(axis=1).mean()
    places = places[-max(int(MOST_RUNS // products // 7 * 7), 7) :]
    if len(places) < len(cells.dates):
        first, last = (datetime.date.fromordinal(cells.dates[d]) for d in (places[0], places[-1]))
        scenario = with_dates(without_alternatives(scenario), None, first, last)
    season = season_of(scenario, {"current": make_policy("current", scenario)}, seed=0)
    sold_there = cells.kept_tickets[places].sum()
    seasons = int(
        np.clip(round(min(TICKETS / max(sold_there, 1), RUNS / (products * len(places)))), 1, MOST_SEASONS)
    )

    tickets, takings = np.zeros((2, seasons, len(places), len(line.pairs)))
    by_step = np.zeros(cells.steps)
    dates = built_of(scenario).calendar.dates
    fitted = settings_of(scenario).fitted
    # Days before a late opening, and days off sale, are in the scenario's factors already.
    is_unrecorded = cells.opened & ~cells.closed & ~cells.recorded

    def count(departure: int, inventory: Inventory) -> None:
        d = int(cells.dates.searchsorted(dates[departure]))
        sold = inventory.bookings
        product = sold["product"]
        step = (cells.edges.searchsorted(sold["day"], side="right") - 1).clip(0, cells.steps - 1)
        seats = sold["party"] * ~is_unrecorded[cells.run_of[d, cells.pools.of_product[product]], step]
        kept = seats * (sold["fate"] < CANCELLED)
        paid = fitted.paid_share * sold["price"] + fitted.other_income * line.fare[product]
        row = number, places.searchsorted(d)
        tickets[row] = sum_by(line.pair[product], kept, len(line.pairs))
        takings[row] = sum_by(line.pair[product], kept * paid, len(line.pairs))
        by_step[:] += sum_by(step, seats, cells.steps)

    season.on_sold = count
    for number in range(seasons):
        season.run(number, 1)
    return Replay(places, tickets, takings, by_step)


def proof_rows(cells: Cells, simulated: Replay) -> list[dict[str, Any]]:
    """Averages per date, for the line and each pair, on all days and on each weekday. The whole line comes first."""
    line = cells.line
    bookings = cells.bookings
    standing = bookings.seats * ~bookings.cancelled
    real = [
        line.sum_by_pair(cells.by_journey(by_row)[simulated.places])[None]
        for by_row in (standing, standing * np.nan_to_num(bookings.paid))
    ]
    markets = {("all", "all"): slice(None)} | {pair: slice(p, p + 1) for p, pair in enumerate(line.pairs)}
    weekday = cells.weekday[simulated.places]
    days = {"all": weekday >= 0} | {WEEKDAYS[day]: weekday == day for day in np.unique(weekday)}
    rows = []
    for number, ((origin, destination), pairs) in enumerate(markets.items()):
        for day in days if number == 0 or len(markets) <= MOST_MARKETS_BY_WEEKDAY else ["all"]:
            actual = _measures(*(values[:, days[day], pairs].sum(axis=2) for values in real))
            made = _measures(
                *(
                    values[:, days[day], pairs].sum(axis=2)
                    for values in (simulated.tickets, simulated.takings)
                )
            )
            row: dict[str, Any] = {"origin": origin, "destination": destination, "weekday": day}
            for name, value in actual.items():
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
