"""The outcome of `compare`."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from railyield.outcomes.cases import Cases
from railyield.outcomes.run.outcome import NEGLIGIBLE
from railyield.outcomes.season.by_date import by_weekday
from railyield.outcomes.season.outcome import SeasonOutcome
from railyield.reporting.display import Grid, amount, counted, interval, percent
from railyield.reporting.files import Content
from railyield.reporting.statistics import Estimate, mean_of, uplift
from railyield.running.ranges import MAIN, has_a_range, range_of, range_text
from railyield.running.seasons import season_of
from railyield.running.study import Study, single_day
from railyield.scenarios.line.services import services_csv
from railyield.scenarios.scenario import Scenario, built_of, model_of, services_of
from railyield.sim.arrays import Floats
from railyield.sim.clock.experiment import Experiment
from railyield.sim.policy import Policy
from railyield.studies.compare.differences import differences
from railyield.studies.unnoticed import unnoticed_in_offer

MEASURES = {
    "revenue": "Revenue",
    "profit": "Profit",
    "tickets": "Passengers",
    "surplus": "Passengers' surplus",
}
MOST_ROWS = 12
SOLD, ON_BOARD = 0, 2  # columns of `Counts.products`


class ComparisonOutcome(Cases):
    kind = "compare"
    sometimes = ("weekdays",)

    @staticmethod
    def experiment(
        study: Study, scenario: Scenario, policies: Mapping[str, Policy], told: Scenario | None
    ) -> Experiment:
        simulate = season_of if "season" in study.facts else single_day
        return simulate(scenario, policies, study.seed, told=told)

    def lacks(self) -> set[str]:
        return set() if self.over_a_season else {"weekdays"}

    @cached_property
    def by_weekday(self) -> list[list[dict[str, dict[str, Estimate]]]]:
        """By offer, policy, weekday and measure."""
        seasons = [result for result in self.results.values() if isinstance(result, SeasonOutcome)]
        revenue, tickets = (
            [by_weekday(season.dates, season.daily(name)) for season in seasons]
            for name in ("revenue", "tickets")
        )

        def measures(offer: int, k: int, day: str) -> dict[str, Estimate]:
            return {
                "revenue": mean_of(revenue[offer][day][k]),
                "change": uplift(revenue[offer][day][k], revenue[0][day][k]),
                "tickets": mean_of(tickets[offer][day][k]),
                "tickets_change": uplift(tickets[offer][day][k], tickets[0][day][k]),
            }

        return [
            [{day: measures(offer, k, day) for day in revenue[0]} for k in range(len(self.policies))]
            for offer in range(len(seasons))
        ]

    def _weekday_grids(self) -> list[Grid]:
        return [
            Grid(
                f"Change in revenue by weekday under {name}",
                ["Weekday", *self.policies],
                [[day, *(percent(own[day]["change"].mean) for own in by_policy)] for day in by_policy[0]],
            )
            for name, by_policy in list(zip(self.results, self.by_weekday, strict=False))[1:]
        ]

    @cached_property
    def measures(self) -> list[str]:
        """Those that every offer has."""
        return [
            name
            for name in MEASURES
            if all(t.has(name) and np.isfinite(t.total(name)).all() for t in self.tallies)
        ]

    @cached_property
    def _any_denied(self) -> bool:
        return any(tally.total("denied").any() for tally in self.tallies)

    def _values(self, offer: int, measure: str, reading: str = MAIN) -> Floats:
        """By policy and replication. A ticket that does not get its holder a seat is no passenger."""
        total = self.readings[reading][offer].total
        if measure == "tickets" and self._any_denied:
            return total("tickets") - total("denied") - total("no_shows")
        return total(measure)

    def change(self, offer: int, policy: int, measure: str, relative: bool = True) -> Estimate:
        own, base = (self._values(number, measure)[policy] for number in (offer, 0))
        return uplift(own, base) if relative else mean_of(own - base)

    def _changes(self, offer: int, policy: int, measure: str) -> dict[str, float]:
        """The mean change under the scenario, and under each alternative."""
        own = {name: self._values(offer, measure, name)[policy] for name in self.readings}
        base = {name: self._values(0, measure, name)[policy] for name in self.readings}
        return self.uplifts_by_reading(own, base)

    @cached_property
    def differences(self) -> list[list[tuple[str, str]]]:
        return [differences(self.scenario, scenario) for scenario in self.study.scenarios]

    @cached_property
    def tickets(self) -> list[dict[str, Floats]]:
        """For each offer: the mean tickets, by policy, of each of our trains and of each rival."""
        found, column = [], ON_BOARD if self._any_denied else SOLD
        for scenario, tally in zip(self.study.scenarios, self.tallies, strict=True):
            trains: dict[str, Floats] = defaultdict(
                lambda: np.zeros(len(self.policies)),
                {t: np.zeros(len(self.policies)) for t in scenario.trains},
            )
            for product, sold in zip(
                model_of(scenario).network.products, tally.detail("products.sum")[..., column].T, strict=True
            ):
                trains[product.train] = trains[product.train] + sold / self.replications
            for k, rival in list(enumerate(built_of(scenario).world.operators))[1:]:
                trains[f"{rival} (rival)"] = tally.total("operators")[:, :, k, 0].mean(axis=1)
            found.append(dict(trains))
        return found

    def shifts(self, offer: int, policy: int) -> dict[str, float]:
        """The change in each train's passengers. They add up to the passengers who are new to the line."""
        old, new = self.tickets[0], self.tickets[offer]
        return {
            t: float((new[t][policy] if t in new else 0) - (old[t][policy] if t in old else 0))
            for t in {**old, **new}
        }

    def title(self) -> str:
        return f"{self.name}: {counted(len(self.results) - 1, 'other offer')}"

    def subtitle(self) -> str:
        return self.results["base"].subtitle().rpartition(", baseline")[0]

    def question(self) -> str:
        return f"{self.name}: what if the offer changes?"

    @property
    def verdict(self) -> str:
        """The best of the other offers under the last policy, by profit if there are costs."""
        measure = "profit" if "profit" in self.measures else "revenue"
        k = len(self.policies) - 1
        names = list(self.results)
        best = max(range(1, len(names)), key=lambda offer: self.change(offer, k, measure, False).mean)
        change, start = self.change(best, k, measure), f"Under {self.policies[k]}, {names[best]}"
        changes = self._changes(best, k, measure)
        reach = f" Across the alternatives, it is {range_text(changes)}." if has_a_range(changes) else ""
        if len(names) > 2:
            others = [self._changes(offer, k, measure) for offer in range(1, len(names))]
            if upset := next(
                (name for name in changes if any(o[name] > changes[name] for o in others)), None
            ):
                start += f" leads the other offers in the scenario, but not under '{upset}'. It"
            else:
                start += " is the best of the other offers, and"
        if not (self.tallies[best].total(measure)[k] != self.tallies[0].total(measure)[k]).any():
            return f"{start} changes nothing in any replication."
        size = f"{percent(change.mean)} (95% interval {interval(change)})"
        if min(changes.values()) < 0 < max(changes.values()):
            return f"{start} may gain or lose: in the scenario, {measure} changes by {size}.{reach}"
        if not change.excludes_zero:
            return f"{start} cannot be told from the base: {measure} changes by {size}.{reach}"
        small = " That is real, but negligible." if abs(change.mean) < NEGLIGIBLE else ""
        return f"{start} {'raises' if change.mean > 0 else 'lowers'} {measure}: {size}.{small}{reach}"

    def warnings(self) -> list[str]:
        offers = list(zip(self.results, self.study.scenarios, strict=True))[1:]
        own = [
            f"{name}: {note}"
            for name, scenario in offers
            for note in scenario.notes
            if note not in self.scenario.notes
        ]
        own += [
            f"Made up in {name}: {', '.join(scenario.made_up)}."
            for name, scenario in offers
            if set(scenario.made_up) - set(self.scenario.made_up)
        ]
        if "profit" not in self.measures and any(tally.has("profit") for tally in self.tallies):
            own.append(
                "Profits are not compared, since only some offers have costs. Give them all with --set train_cost."
            )
        if self._any_denied:
            own.append(
                "Some are denied boarding, so the passengers counted are those on board, not the tickets."
            )
        for _, offer in offers:
            own += [warning for warning in unnoticed_in_offer(self.scenario, offer) if warning not in own]
        return [*super().warnings(), *own]

    def _measure_grid(self, measure: str) -> Grid:
        rows = []
        for k, policy in enumerate(self.policies):
            for offer, name in enumerate(self.results):
                change = self.change(offer, k, measure)
                cells = [percent(change.mean), interval(change)] if offer else ["", "base"]
                if self.study.alternatives:
                    cells.append(range_text(self._changes(offer, k, measure)) if offer else "")
                mean = amount(self._values(offer, measure)[k].mean(), 1000)
                rows.append(["" if offer else policy, name, mean, *cells])
        headers = ["Policy", "Offer", "Mean", "Change", "95% interval"]
        if self.study.alternatives:
            headers.append("Across alternatives")
        unit = "" if measure == "tickets" else self.scenario.currency
        return Grid(f"{MEASURES[measure]} {unit}".strip(), headers, rows, 2)

    def grids(self) -> list[Grid]:
        names, grids = list(self.results), [self._measure_grid(measure) for measure in self.measures]
        listed = [
            ["" if k else name, *change]
            for name, changes in list(zip(names, self.differences, strict=True))[1:]
            for k, change in enumerate(_few(changes) or [("", "nothing")])
        ]
        return [
            Grid("What differs from the base", ["Offer", "What", "Change"], listed, 3),
            *grids,
            *self._weekday_grids(),
        ]

    def more(self) -> list[Grid | str]:
        parts: list[Grid | str] = []
        for offer, name in list(enumerate(self.results))[1:]:
            shifts = [self.shifts(offer, k) for k in range(len(self.policies))]
            largest = sorted(shifts[0], key=lambda train: -max(abs(by_train[train]) for by_train in shifts))[
                :MOST_ROWS
            ]
            rows = [
                [train, *(f"{by_train[train]:+,.1f}" for by_train in shifts)]
                for train in shifts[0]
                if train in largest
            ]
            if len(largest) < len(shifts[0]):
                rows.append(
                    [
                        "All other trains",
                        *(
                            f"{sum(n for t, n in by_train.items() if t not in largest):+,.1f}"
                            for by_train in shifts
                        ),
                    ]
                )
            rows.append(
                [
                    "New to the line (+), or lost to it (−)",
                    *(f"{sum(by_train.values()):+,.1f}" for by_train in shifts),
                ]
            )
            parts.append(Grid(f"Where the passengers move under {name}", ["Train", *self.policies], rows))
        return [
            *parts,
            "Demand is calibrated once, on the base. Every offer meets the same shoppers, so the changes are paired.",
        ]

    def data(self) -> dict[str, Any]:
        offers = []
        for offer, (name, result) in enumerate(self.results.items()):
            policies = result.policy_data()
            for k, measures in enumerate(policies.values()):
                changes = {f"{measure}_change": self.change(offer, k, measure) for measure in self.measures}
                measures |= self.plain({"change": changes.pop("revenue_change"), **changes})
                for measure in self.measures if self.study.alternatives else ():
                    key = f"{measure}_change".removeprefix("revenue_")
                    measures[key]["range"] = range_of(self._changes(offer, k, measure))
                measures["tickets_change_by_train"] = self.shifts(offer, k)
                if self.over_a_season:
                    weekdays = self.by_weekday[offer][k].items()
                    measures["by_weekday"] = {day: self.plain(estimates) for day, estimates in weekdays}
            listed = [{"what": what, "change": change} for what, change in self.differences[offer]]
            offers.append(
                {"name": name, "differences": listed, "notes": result.scenario.notes, "policies": policies}
            )
        base, data = self.results["base"], self.header() | {"offers": offers}
        if isinstance(base, SeasonOutcome):
            data |= {"departures": len(base.dates), "dates": [str(date) for date in base.dates]}
        return data

    @classmethod
    def further_files(cls, study: Study) -> list[str]:
        offers = [f"offer-{k}.csv" for k in range(1, len(study.cases))]
        return [*offers, "weekdays.csv"] if "season" in study.facts else offers

    def files(self) -> dict[str, Content]:
        offers = (
            [replace(s, passengers=s.passengers or None) for s in services_of(scenario)]
            for scenario in self.study.scenarios[1:]
        )
        tables = (services_csv(services, self.scenario.made_up) for services in offers)
        return super().files() | {f"offer-{k}.csv": table for k, table in enumerate(tables, 1)}


def _few(changes: list[tuple[str, str]]) -> list[tuple[str, str]]:
    more = len(changes) - MOST_ROWS
    return (
        changes if more <= 0 else [*changes[:MOST_ROWS], ("", f"and {more:,} more; differences.csv has all")]
    )
