"""The paper's tables computed again from its inputs, with no simulation."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any, cast

import numpy as np
import pandas as pd

from railyield.policies.two_stage import TwoStage, best_response, seat_quotas
from railyield.policies.two_stage_ramp import TwoStageRamp
from railyield.running.naming import make_policy
from railyield.scenarios.scenario import Scenario, model_of
from railyield.sim.arrays import Floats
from railyield.sim.forecast import Forecast
from railyield.studies.paper import equations as eq
from railyield.studies.paper import published

PERIODS = ("I", "II", "III", "IV", "V", "VI")


def _compared(rows: list[Any], columns: list[str] | None = None) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(difference=table["ours"] - table["published"])


class Rebuild:
    """Ramp prices, and own-price demand rounded up to whole passengers: the simplest reading that fits the tables."""

    def __init__(self, scenario: Scenario) -> None:
        self.model = model_of(scenario)
        self.network = self.model.network
        self.forecast = Forecast(self.model)
        self.ramp = cast(TwoStageRamp, make_policy("two-stage-ramp", scenario))
        self.by_equations = cast(TwoStage, make_policy("two-stage", scenario))
        self.flows: Floats = self.model.demand.passengers[0]
        self.baseline = eq.revenue(self.flows, self.network.fare)
        self.prices = self.ramp.price_ladder(self.forecast)
        self.demand = eq.own_price_demand(self.model, self.prices)
        self.rounded: Floats = np.ceil(self.demand)
        self._product = {(p.train, p.origin, p.destination): j for j, p in enumerate(self.network.products)}

    @cached_property
    def table8(self) -> pd.DataFrame:
        """Every cell. `printed` is the paper's figure, and `published` the same with its slips corrected.

        `ours` has the quotas of Eqs. 28–32 as printed. `with_carry_over` has them as the table applies them.
        """
        as_printed = np.floor(np.array(seat_quotas(self.network, self.rounded)) + 0.5)
        carried = np.array(eq.quotas_with_carry_over(self.model, self.rounded))
        rows = []
        for train, k in product(published.TABLE_8, range(len(PERIODS))):
            ours, others = (self._row_of_table8(train, k, quotas) for quotas in (as_printed, carried))
            for column, printed in enumerate(published.TABLE_8[train][k]):
                quantity, trip, value = ours[column]
                place = {"quantity": quantity, "train": train, "period": PERIODS[k], "trip": trip}
                figures = {"printed": printed, "published": published.SLIPS.get((train, k, column), printed)}
                other = others[column][2] if quantity == "quota" else np.nan
                rows.append(place | figures | {"ours": value, "with_carry_over": other})
        return _compared(rows)

    def _row_of_table8(self, train: str, period: int, quotas: Floats) -> list[tuple[str, str, float]]:
        """The quantity, the trip and our value of each cell."""
        cells = [
            (quantity, "–".join(pair), values[period, self._product[train, *pair]])
            for pair in published.TABLE_8_PAIRS
            for quantity, values in (("price", self.prices), ("demand", self.rounded))
        ]
        leg = [resource.train for resource in self.network.resources].index(train)
        if period == len(PERIODS) - 1:
            return [*cells, ("quota", "all", eq.seats_for_last_period(self.network, *quotas)[leg])]
        return [*cells, ("quota", "full", quotas[0, period, leg]), ("quota", "short", quotas[1, period, leg])]

    def table9(self, demand: Floats) -> pd.DataFrame:
        """The published loads beside those of `demand`."""
        stations, load = self.network.stations, self.network.load(demand.sum(axis=0)) / self.network.seats
        rows = [
            (leg.train, f"{stations[k]}–{stations[k + 1]}", published.TABLE_9[leg.train][k], ours)
            for leg, ours in zip(self.network.resources, load, strict=True)
            for k in range(stations.index(leg.origin), stations.index(leg.destination))
        ]
        return _compared(rows, ["train", "section", "published", "ours"])

    def table10(self, demand: Floats) -> pd.DataFrame:
        """The published changes in passengers beside those of `demand`."""
        change = self.network.sum_by_pair(demand.sum(axis=0) - self.flows)
        rows = [
            (origin, destination, value, change[self.network.pairs.index((origin, destination))])
            for origin, row in published.TABLE_10.items()
            for destination, value in row.items()
        ]
        return _compared(rows, ["origin", "destination", "published", "ours"])

    def _cells(self, quantity: str) -> tuple[Any, Any, Floats]:
        """Period, product and published value of Table 8's prices or demands."""
        cells = self.table8[self.table8["quantity"] == quantity]
        products = [
            self._product[train, *trip.split("–")]
            for train, trip in zip(cells["train"], cells["trip"], strict=True)
        ]
        return (
            cells["period"].map(PERIODS.index).to_numpy(int),
            np.array(products),
            cells["published"].to_numpy(float),
        )

    def price_errors(self, policy: TwoStage) -> Floats:
        """A policy's prices relative to the 72 of Table 8, less one."""
        period, products, prices = self._cells("price")
        return np.asarray(policy.price_ladder(self.forecast)[period, products] / prices - 1)

    def fit(self) -> dict[str, dict[str, float]]:
        """Least-squares estimates from Table 8, with their standard errors and the values in use."""
        full, short = self._fit_growth()
        found = {
            "full_trip_growth": (*full, self.ramp.full_trip_growth),
            "short_trip_growth": (*short, self.ramp.short_trip_growth),
            "elasticity": (*self._fit_elasticity(), self.model.demand.elasticity[0]),
        }
        return {
            name: dict(zip(("estimate", "standard_error", "used"), map(float, figures), strict=True))
            for name, figures in found.items()
        }

    def _fit_growth(self) -> Floats:
        """The estimate and standard error of each of the ramp's two constants."""

        def errors(growth: Floats) -> Floats:
            return self.price_errors(
                replace(self.ramp, full_trip_growth=growth[0], short_trip_growth=growth[1])
            )

        from scipy.optimize import least_squares

        ramp = least_squares(errors, [0.1, 0.1])
        slopes = np.asarray(ramp.jac)
        variance = np.diag(np.linalg.inv(slopes.T @ slopes)) * 2 * ramp.cost / (len(ramp.fun) - 2)
        return np.column_stack([ramp.x, np.sqrt(variance)])

    def _fit_elasticity(self) -> tuple[float, float]:
        """From full trips before period VI: other cells include passengers carried over from earlier periods."""
        period, products, demand = self._cells("demand")
        clean = self.forecast.full_trip[products] & (period < len(PERIODS) - 1)
        relative_price = self._cells("price")[2] / self.network.fare[products]
        response = np.log(demand / (np.array(self.model.rules.periods)[period] * self.flows[products]))
        line, covariance = np.polyfit(relative_price[clean], response[clean], 1, cov=True)
        return -line[0], np.sqrt(covariance[0, 0])

    def check_equation_3(self) -> dict[str, float]:
        """The share of Shanghai–Beijing passengers that Eq. 3 keeps at the fares, and the line's total."""
        fares = np.tile(self.network.fare, (len(PERIODS), 1))
        found = {}
        for reading, eta in (
            ("per_yuan", published.ETA),
            ("per_hour", published.ETA / self.model.demand.value_of_time),
        ):
            demand = eq.printed_demand(self.model, fares, eta).sum(axis=0)
            found[f"share_{reading}"] = (
                demand[self.forecast.full_trip].sum() / self.flows[self.forecast.full_trip].sum()
            )
            found[f"passengers_{reading}"] = demand.sum()
        return found

    def check_equation_26(self) -> dict[str, float]:
        """Eq. 26 in period II against a root of Eq. 23, for every train that has a rival, and against Table 8."""
        demand, opening = self.model.demand, self.prices[0]
        time_cost = demand.value_of_time * self.forecast.hours
        closed_form = best_response(self.network, opening, time_cost, demand.theta)
        weight = np.exp(
            -demand.theta * eq.generalised_cost(opening, self.forecast.hours, demand.value_of_time)
        )
        e0 = self.network.sum_by_pair(weight)[self.network.pair] - weight
        rivalled = np.flatnonzero(np.isfinite(closed_form))
        from scipy.optimize import brentq

        roots = [brentq(eq.price_condition, 0, 5000, (time_cost[j], e0[j], demand.theta)) for j in rivalled]
        return {
            "max_difference_from_equation_23": np.abs(closed_form[rivalled] - roots).max(),
            "lowest_full_trip_price": closed_form[self.forecast.full_trip].min(),
            "highest_full_trip_price": closed_form[self.forecast.full_trip].max(),
            "floor": self.forecast.floor[self.forecast.full_trip].min(),
            "max_error_against_table8": np.abs(self.price_errors(self.by_equations)).max(),
        }

    def discounts(self) -> pd.DataFrame:
        """Revenue and passengers by train when all trains open at one discount, without rounding."""
        rows = []
        for discount in np.linspace(0.85, 0.95, 11).round(2):
            prices = replace(self.ramp, discount=discount).price_ladder(self.forecast)
            demand = eq.own_price_demand(self.model, prices)
            for train in self.network.trains:
                own = self.forecast.trains == train
                rows.append(
                    (discount, train, eq.revenue(demand[:, own], prices[:, own]), demand[:, own].sum())
                )
        return pd.DataFrame(rows, columns=["discount", "train", "revenue", "passengers"])
