"""A simulated season's bookings, in the form that `fit` reads."""

import datetime
import warnings
from typing import TYPE_CHECKING

import numpy as np

from railyield.reporting.idle_keys import idle_keys
from railyield.running.ignored import held_prices, ignored_by_shoppers
from railyield.running.naming import PolicyLike, make_policies, name_policies, with_price_tables
from railyield.running.plugins import ShoppersLike
from railyield.running.seasons import Day, season_of, with_dates
from railyield.running.study import as_scenario, seed_for
from railyield.scenarios.files.frames import Table
from railyield.scenarios.files.numbers import clock_text
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.sim.selling.bundles import CANCELLED
from railyield.sim.selling.inventory import Inventory

if TYPE_CHECKING:
    import pandas as pd


def simulate_sales(
    scenario: "Scenario | Table" = DEFAULT,
    policy: PolicyLike = "fixed",
    *,
    departures: int | None = None,
    first: Day = None,
    last: Day = None,
    seed: int | None = None,
    shoppers: ShoppersLike = None,
) -> "pd.DataFrame":
    """Our bookings in the first replication of `season`, a row for each, as an export that `fit` reads.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        policy: A built-in's name, a price table, `"file.py:Class"`, or a `Policy` class or object.
        departures: How many dates the season has. Default: 60.
        first: The first date, as a date or `"2026-03-05"`.
        last: The last, in place of `departures`.
        seed: The same seed gives the same shoppers. Default: 0.
        shoppers: Your own choice model: a `Shoppers` class or object, or `"file.py:Class"`.

    Example:
        >>> sales = ry.simulate_sales("week", departures=7)
        >>> ry.read_sales(sales)["trains"]
        ['Afternoon', 'Morning']
    """
    import pandas as pd

    scenario = with_dates(as_scenario(scenario, shoppers=shoppers), departures, first, last)
    scenario, named = with_price_tables(scenario, policy)
    made = make_policies(name_policies(named, scenario), scenario)
    for warning in (*idle_keys(scenario), *ignored_by_shoppers(scenario), *held_prices(scenario, made, True)):
        warnings.warn(warning, stacklevel=2)
    season = season_of(scenario, made, seed_for(scenario, seed))
    frames = []
    season.on_sold = lambda d, inventory: frames.append(_bookings(season.calendar.date(d), inventory))
    season.run(0, 1)
    table = pd.concat(frames, ignore_index=True)
    blank = [name for name in ("departs", "cabin", "class") if not table[name].any()]
    if table["cancellation_date"].isna().all():
        blank.append("cancellation_date")
    return table.drop(columns=blank)


def _bookings(date: datetime.date, inventory: Inventory) -> "pd.DataFrame":
    """The sale's last day is the date of departure. A booking that lost its seat counts as cancelled."""
    import pandas as pd

    model, sold = inventory.setup.model, inventory.bookings
    sold = sold[inventory.setup.layout.operator[sold["product"]] == 0]
    network, product, has_ended = model.network, sold["product"], sold["fate"] >= CANCELLED

    def on(days: np.ndarray) -> np.ndarray:
        return np.asarray(np.datetime64(date) - np.floor(model.rules.days - days - 1e-9).clip(0).astype(int))

    times = np.array(["" if np.isnan(hour) else clock_text(hour) for hour in network.departs])
    return pd.DataFrame(
        {
            **{name: network.labels(name)[product] for name in ("train", "origin", "destination")},
            "departure_date": np.datetime64(date),
            "booking_date": on(sold["day"]),
            "departs": times[product],
            "cabin": network.labels("cabin")[product],
            "class": network.labels("fare_class")[product],
            "price": sold["price"].round(2),
            "seats": sold["party"].astype(int),
            "cancellation_date": np.where(
                has_ended, on(np.where(has_ended, sold["ends"], 0)), np.datetime64("NaT", "D")
            ),
        }
    )
