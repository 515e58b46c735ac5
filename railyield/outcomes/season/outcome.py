"""The outcome of `season`. Its measures are averages per departure, and its intervals are over whole seasons."""

import datetime
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from railyield.outcomes.run.outcome import RunOutcome
from railyield.outcomes.season.by_date import by_weekday, moves_between_weekdays
from railyield.policies.forecasters.planner import Planner
from railyield.reporting.display import Grid, amount, counted, interval, percent
from railyield.reporting.statistics import Estimate, mean_of, uplift
from railyield.running.seasons import season_of
from railyield.running.study import Study
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.scenarios.scenario import Scenario, built_of, model_of
from railyield.sim.arrays import Floats, ratio
from railyield.sim.clock.experiment import Experiment
from railyield.sim.clock.season import TWIN_EVERY, TWIN_SEASONS
from railyield.sim.policy import Policy, learns
from railyield.sim.recording.season_records import CALENDAR, DAILY


class SeasonOutcome(RunOutcome):
    kind = "season"
    sometimes = (*RunOutcome.sometimes, "moves")

    @staticmethod
    def experiment(
        study: Study, scenario: Scenario, policies: Mapping[str, Policy], told: Scenario | None
    ) -> Experiment:
        if told:
            return season_of(scenario, policies, study.seed, told=told)
        built = built_of(scenario)
        calendar, model = built.calendar, built.every_train
        misled = model.told or calendar.drift or not calendar.told
        twins = {
            name: policy.informed()
            for name, policy in policies.items()
            if isinstance(policy, Planner) and (misled or learns(policy))
        }
        return season_of(scenario, policies, study.seed, twins)

    @classmethod
    def further_files(cls, study: Study) -> list[str]:
        has_moves = any(built_of(study.scenario).every_train.demand.flexible_dates)
        return [*super().further_files(study), *(["moves.csv"] if has_moves else [])]

    def lacks(self) -> set[str]:
        """Release 0.2.0 kept no calendar."""
        return super().lacks() | {name for name in ("calendar", "moves") if not self.tally.has(name)}

    def blank_figures(self) -> set[str]:
        is_told_the_truth = not self.study.learners and not np.nanmax(self.daily("error"), initial=0) > 1e-9
        blank = {"estimates": is_told_the_truth, "weekdays": not self._days_differ}
        return super().blank_figures() | {name for name, is_blank in blank.items() if is_blank}

    @cached_property
    def dates(self) -> list[datetime.date]:
        """Of the season's departures."""
        return [datetime.date.fromordinal(day) for day in built_of(self.scenario).calendar.dates]

    def daily(self, column: str) -> Floats:
        """By policy, season and departure."""
        if column in CALENDAR:
            return self.tally.total("calendar")[..., CALENDAR.index(column)]
        return self.tally.total("departures")[..., DAILY.index(column)]

    @cached_property
    def by_weekday(self) -> dict[str, dict[str, dict[str, Estimate]]]:
        """By policy, weekday and measure."""
        revenue, tickets = (by_weekday(self.dates, self.daily(name)) for name in ("revenue", "tickets"))
        return {
            policy: {
                day: {
                    "revenue": mean_of(revenue[day][k]),
                    "uplift": uplift(revenue[day][k], revenue[day][0]),
                    "tickets": mean_of(tickets[day][k]),
                }
                for day in revenue
            }
            for k, policy in enumerate(self.policies)
        }

    @cached_property
    def moves(self) -> Floats:
        """A mean week's tickets by policy, the weekday first wanted and the one taken."""
        by_policy = self.tally.total("moves").mean(axis=1)
        return np.array([moves_between_weekdays(self.dates, moves) for moves in by_policy])

    def _net_moves(self, k: int) -> dict[str, float]:
        """By weekday: a week's passengers who moved to it, less those who moved from it."""
        net = self.moves[k].sum(axis=0) - self.moves[k].sum(axis=1)
        return {day: float(net[WEEKDAYS.index(day)]) for day in self.by_weekday[self.policies[k]]}

    def _weekday_grid(self) -> Grid:
        base, *others = self.by_weekday.values()
        rows = [
            [day, amount(base[day]["revenue"].mean), *(percent(own[day]["uplift"].mean) for own in others)]
            for day in base
        ]
        headers = ["Weekday", f"{self.policies[0]} {self.scenario.currency}".strip(), *self.policies[1:]]
        return Grid("Baseline revenue by weekday, and uplift over it", headers, rows)

    def _moves_grid(self) -> Grid:
        net = [self._net_moves(k) for k in range(len(self.policies))]
        rows = [[day, *(f"{round(own[day]):+,}" for own in net)] for day in net[0]]
        return Grid(
            "Passengers a week who moved to (+) or from (−) each weekday", ["Weekday", *self.policies], rows
        )

    @property
    def seats(self) -> Floats:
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
        twin, own = self.daily("informed")[k, :, first:], self.daily("revenue")[k, :, first:]
        has_twin = ~np.isnan(twin)
        seasons = has_twin.any(axis=1)
        if not seasons.any():
            return None
        return uplift((own * has_twin).sum(axis=1)[seasons], np.nansum(twin, axis=1)[seasons])

    def subtitle(self) -> str:
        seasons = f"{counted(self.replications, 'season')} of {len(self.dates):,} departures"
        return f"{seasons} from {self.dates[0]}, averaged, seed {self.seed}, baseline {self.policies[0]}"

    def question(self) -> str:
        return f"{self.name}: which policy earns most over a season?"

    def grids(self) -> list[Grid]:
        half, rows = len(self.dates) // 2, []
        for k, policy in enumerate(self.policies):
            if whole := self._against_the_truth(k):
                later, error = self._against_the_truth(k, half), self.daily("error")[k, :, half:]
                cells = percent(whole.mean), interval(whole), percent(later.mean) if later else "n/a"
                rows.append([policy, *cells, percent(_mean(error), 1, "")])
        headers = ["Policy", "Whole season", "95% interval", "Second half", "Forecast error then"]
        grids = super().grids()
        if self._days_differ:
            grids.append(self._weekday_grid())
        if self.tally.has("moves"):
            grids.append(self._moves_grid())
        if rows:
            grids.append(Grid("Revenue against the same policy told the truth", headers, rows))
        return grids

    @property
    def _days_differ(self) -> bool:
        calendar = built_of(self.scenario).calendar
        return bool((calendar.factor != 1).any() or (calendar.timetables != 1).any())

    def more(self) -> list[Grid | str]:
        parts = super().more()
        if any(self._against_the_truth(k) for k in range(len(self.policies))):
            which = (
                f"one season in {TWIN_SEASONS}"
                if self.tally.has("moves")
                else f"one departure in {TWIN_EVERY}, in turn"
            )
            method = (
                f"The policy told the truth sells to the same shoppers on {which}. Forecast error is the absolute "
                "error in each product's passengers at the fares, as a share of the true total."
            )
            parts.insert(0, method)
        return parts

    def against_the_bound(self) -> list[Grid | str]:
        if self._days_differ or self.tally.has("moves"):
            return ["The bound is for a single day, so it is left out where days differ or are linked."]
        return super().against_the_bound()

    def data(self) -> dict[str, Any]:
        data: dict[str, Any] = super().data()
        data |= {"departures": len(self.dates), "dates": [str(date) for date in self.dates]}
        for k, measures in enumerate(data["policies"].values()):
            measures["by_departure"] = self.daily("revenue")[k].mean(axis=0)
            weekdays = self.by_weekday[self.policies[k]]
            measures["by_weekday"] = {day: self.plain(estimates) for day, estimates in weekdays.items()}
            if self.tally.has("moves"):
                measures["moved"] = self._net_moves(k)
            measures["forecast_error"] = _mean(self.daily("error")[k])
            if cost := self._against_the_truth(k):
                measures |= self.plain({"against_truth": cost})
        return data


def _mean(values: Floats) -> float:
    """Of those that exist: a day with no demand has no relative error."""
    return float(ratio(np.nansum(values), np.isfinite(values).sum(), np.nan))
