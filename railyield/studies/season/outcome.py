"""The outcome of `season`. Its measures are means a departure, and its intervals are over whole seasons."""

import datetime
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from railyield.policies.forecasters.planner import Planner
from railyield.reporting.display import Grid, amount, counted, interval, percent
from railyield.reporting.statistics import Estimate, uplift
from railyield.running.naming import make_rivals
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.scenarios.scenario import Scenario, built_of, model_of
from railyield.sim.arrays import Floats, ratio
from railyield.sim.clock.experiment import Experiment
from railyield.sim.clock.season import DAILY, TWIN_EVERY, Season
from railyield.sim.policy import Policy, learns
from railyield.studies.run.outcome import RunOutcome


class SeasonOutcome(RunOutcome):
    kind = "season"

    @staticmethod
    def _experiment(scenario: Scenario, policies: Mapping[str, Policy], seed: int) -> Experiment:
        built = built_of(scenario)
        calendar, model = built.calendar, built.every_train
        misled = model.told or calendar.drift or not calendar.told
        twins = {
            name: policy.informed()
            for name, policy in policies.items()
            if isinstance(policy, Planner) and (misled or learns(policy))
        }
        return Season(model, calendar, policies, seed, make_rivals(scenario), twins)

    @cached_property
    def dates(self) -> list[datetime.date]:
        """Of the season's departures."""
        return [datetime.date.fromordinal(day) for day in built_of(self.scenario).calendar.dates]

    def _daily(self, column: str) -> Floats:
        """By policy, season and departure."""
        return self._tally.total("departures")[..., DAILY.index(column)]

    @property
    def _seats(self) -> Floats:
        built = built_of(self.scenario)
        runs = ~np.isnan(built.calendar.timetables[built.calendar.timetable])
        share = dict(zip(built.every_train.network.trains, runs.mean(axis=0), strict=True))
        network = model_of(self.scenario).network
        seats = dict(
            zip(
                (r[:4] for r in built.every_train.network.resources),
                built.every_train.timeline.seats[-1],
                strict=True,
            )
        )
        return np.array([seats[r[:4]] * share[r.train] for r in network.resources])

    def _against_the_truth(self, k: int, first: int = 0) -> Estimate | None:
        """What a policy earns over its twin that is told the truth, from this departure on; None if it has none."""
        twin, own = self._daily("informed")[k, :, first:], self._daily("revenue")[k, :, first:]
        return (
            None
            if np.isnan(twin).all()
            else uplift((own * ~np.isnan(twin)).sum(axis=1), np.nansum(twin, axis=1))
        )

    def _subtitle(self) -> str:
        seasons = f"{counted(self.replications, 'season')} of {len(self.dates):,} departures"
        return f"means a departure, over {seasons}, seed {self.seed}, baseline {self.policies[0]}"

    def _grids(self) -> list[Grid]:
        half, rows = len(self.dates) // 2, []
        for k, policy in enumerate(self.policies):
            if whole := self._against_the_truth(k):
                later, error = self._against_the_truth(k, half), self._daily("error")[k, :, half:]
                cells = percent(whole.mean), interval(whole), percent(later.mean) if later else "n/a"
                rows.append([policy, *cells, percent(_mean(error), 1, "")])
        headers = ["Policy", "Whole season", "95% interval", "Second half", "Forecast error then"]
        grids = super()._grids()
        if rows:
            grids.append(Grid("Revenue against the same policy told the truth", headers, rows))
        return grids

    def _more(self) -> list[Grid | str]:
        revenue, weekday = self._daily("revenue"), np.array([date.weekday() for date in self.dates])
        rows = []
        for day in np.unique(weekday):
            base, *others = revenue[:, :, weekday == day].mean(axis=2)
            rows.append(
                [
                    WEEKDAYS[day],
                    amount(base.mean()),
                    *(percent(uplift(earned, base).mean) for earned in others),
                ]
            )
        headers = ["Weekday", f"{self.policies[0]} {self.scenario.currency}".strip(), *self.policies[1:]]
        method = (
            f"The policy told the truth sells to the same shoppers on one departure in "
            f"{TWIN_EVERY}, in turn. Forecast error "
            "is the absolute error in each product's passengers at the fares, as a share of the true total."
        )
        return [
            Grid("Baseline revenue by weekday, and uplift over it", headers, rows),
            method,
            *super()._more(),
        ]

    def _against_the_bound(self) -> list[Grid | str]:
        calendar = built_of(self.scenario).calendar
        alike = (calendar.factor == 1).all() and (calendar.timetables == 1).all()
        return (
            super()._against_the_bound()
            if alike
            else ["The bound is for a single day, so it is left out where days differ."]
        )

    def _data(self) -> dict[str, Any]:
        data: dict[str, Any] = super()._data()
        data |= {"departures": len(self.dates), "dates": [str(date) for date in self.dates]}
        for k, measures in enumerate(data["policies"].values()):
            measures["by_departure"] = self._daily("revenue")[k].mean(axis=0)
            measures["forecast_error"] = _mean(self._daily("error")[k])
            if cost := self._against_the_truth(k):
                measures |= self._plain({"against_truth": cost})
        return data


def _mean(values: Floats) -> float:
    """Of those that exist: a day with no demand has no relative error."""
    return float(ratio(np.nansum(values), np.isfinite(values).sum(), np.nan))
