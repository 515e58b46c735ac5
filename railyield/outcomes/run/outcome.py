"""The outcome of `run`."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from railyield.outcomes.bound.outcome import BoundOutcome
from railyield.outcomes.run.grids import (
    WHO_IS_LOST,
    bound_grid,
    detail_grid,
    is_shut_out,
    main_grid,
    market_grid,
    operator_grid,
    passenger_grid,
    train_grid,
)
from railyield.reporting.display import Grid, digits_for, interval, money, percent
from railyield.reporting.statistics import (
    Estimate,
    deviation,
    mean_from_sums,
    mean_of,
    ratio_of,
    uplift,
    widest_interval,
)
from railyield.running.ranges import has_a_range, range_of, range_text
from railyield.running.study import Simulated, Study
from railyield.running.tally import Tally
from railyield.scenarios.findings import some
from railyield.scenarios.scenario import built_of, model_of, settings_of
from railyield.sim.arrays import Floats, ratio
from railyield.sim.errors import InputError
from railyield.sim.recording.counting import TICKETS, TOTALS

FURTHER = ("lost_to_price", "surplus", "profit")  # measures that not every result has
FAR = 0.25  # from the mean price of a fitted operator, as a share
NEGLIGIBLE = 0.001  # a share of revenue


class RunOutcome(Simulated):
    """The numbers of a `Result`, and how they read."""

    kind = "run"
    sometimes: ClassVar[tuple[str, ...]] = ("operators", "operator_prices", "timetable", "hours")

    def __init__(self, study: Study, tallies: Sequence[Tally]) -> None:
        super().__init__(study, tallies)
        self.tally = tallies[0]
        self.revenue: Floats = self.tally.total("revenue")  # by policy and replication

    @cached_property
    def estimates(self) -> dict[str, dict[str, Estimate]]:
        """By policy and measure."""
        total, absent = self.tally.total, {"surplus"} if "shoppers" in self.study.facts else set()
        further = [name for name in FURTHER if self.tally.has(name) and name not in absent]
        return {
            policy: {
                "revenue": mean_of(self.revenue[k]),
                "uplift": uplift(self.revenue[k], self.revenue[0]),
                "load_factor": mean_of(total("load_factor")[k]),
                "mean_price": ratio_of(total("takings")[k], total("tickets")[k]),
            }
            | {name: mean_of(total(name)[k]) for name in TOTALS if name != "takings"}
            | {name: mean_of(total(name)[k]) for name in further}
            for k, policy in enumerate(self.policies)
        }

    def _revenues(self, k: int) -> dict[str, Floats]:
        """A policy's revenue in each replication, under the scenario and under each alternative."""
        return {name: tally.total("revenue")[k] for name, (tally,) in self.readings.items()}

    def uplifts(self, k: int, over: int = 0) -> dict[str, float]:
        """A policy's mean uplift under the scenario, and under each alternative."""
        return self.uplifts_by_reading(self._revenues(k), self._revenues(over))

    @property
    def _alternatives_matter(self) -> bool:
        return any(has_a_range(self.uplifts(k)) for k in range(1, len(self.policies)))

    def _upsets(self, best: int) -> dict[str, str]:
        """The alternatives under which another policy earns more than `best`, each with that policy."""
        of_the_best = self._revenues(best)
        leads = {
            policy: self.means_by_reading(
                {name: own - of_the_best[name] for name, own in self._revenues(k).items()}
            )
            for k, policy in enumerate(self.policies)
        }
        upsets = {}
        for name in self.study.alternatives:
            lead_of = {policy: lead[name] for policy, lead in leads.items()}
            if max(lead_of.values()) > 0:
                upsets[name] = max(lead_of, key=lead_of.__getitem__)
        return upsets

    @cached_property
    def bound(self) -> BoundOutcome:
        """The most that any policy could earn on average in this scenario, without retries."""
        if "shoppers" in self.study.facts:
            raise InputError("The bound is for the logit, so a run with shoppers of your own has none.")
        return BoundOutcome(self.scenario)

    @property
    def leader(self) -> str | None:
        """The policy that earns more than every other beyond noise, if one does."""
        best = self.revenue.mean(axis=1).argmax()
        gaps = (mean_of(self.revenue[best] - row) for k, row in enumerate(self.revenue) if k != best)
        is_clear = all(gap.excludes_zero for gap in gaps) and not self._upsets(int(best))
        return self.policies[best] if is_clear else None

    def question(self) -> str:
        return f"{self.name}: which policy earns most?"

    @property
    def verdict(self) -> str:
        """Which policy earns most, or that the replications cannot tell, in one sentence."""
        revenue, names = self.revenue, self.policies
        best, *others = np.argsort(-revenue.mean(axis=1), kind="stable")
        if not revenue.any():
            return "No policy earns anything in this scenario."
        if not others:
            return f"{names[0]} earns {money(revenue.mean(), self.scenario.currency)} on average."
        if not self._alternatives_matter:
            return self._in_the_scenario(best, others)
        shown = best or others[0]
        reach = f"{names[shown]}'s gain over {names[0]} is {range_text(self.uplifts(shown))}"
        if upsets := self._upsets(best):
            alternative, other = next(iter(upsets.items()))
            return (
                f"No policy wins under every alternative: {names[best]} is ahead in the scenario, but {other} under "
                f"'{alternative}'. Across them, {reach}."
            )
        return f"{self._in_the_scenario(best, others)} Across the alternatives, {reach}."

    def _in_the_scenario(self, best: int, others: Sequence[int]) -> str:
        revenue, names = self.revenue, self.policies
        if self.replications == 1:
            return f"{names[best]} earns the most here, but a single replication cannot tell policies apart."
        if tied := [k for k in others if not mean_of(revenue[best] - revenue[k]).excludes_zero]:
            return self._tie(min(best, tied[0]), max(best, tied[0]), top_two=tied[0] == others[0])
        return self._win(best, others[0])

    def _tie(self, first: int, second: int, top_two: bool) -> str:
        revenue, pair = self.revenue, f"{self.policies[first]} and {self.policies[second]}"
        if (revenue[first] == revenue[second]).all():
            return f"{pair} earn the same in every replication, so this run cannot tell them apart."
        gap = interval(uplift(revenue[second], revenue[first]))
        lead = ", the two that earn most" if top_two and len(self.policies) > 2 else ""
        return f"This run cannot tell {pair} apart{lead}: the 95% interval of the gap, {gap}, includes zero."

    def _win(self, best: int, next_best: int) -> str:
        names, gap = self.policies, uplift(self.revenue[best or next_best], self.revenue[0])
        if not np.isfinite(gap.mean):
            return f"{names[best]} earns the most, and {names[0]} earns nothing."
        size = f"{percent(gap.mean, max(digits_for(gap), 2))} (95% interval {interval(gap)})"
        small = " The gap is real, but negligible." if abs(gap.mean) < NEGLIGIBLE else ""
        if best:
            return f"{names[best]} earns the most, ahead of {names[0]} by {size}.{small}"
        return f"{names[0]} earns the most, and {names[next_best]} comes closest, at {size}.{small}"

    def warnings(self) -> list[str]:
        cautions = super().warnings()
        if (wanted := self.study.precision) and not widest_interval(self.revenue) <= wanted:
            widest = percent(widest_interval(self.revenue), 3, "")
            cautions.append(
                f"The cap of {self.study.replications:,} replications came before a precision of {100 * wanted:g}%: "
                f"the widest interval is {widest}."
            )
        for policy, markets in self._shut_out.items():
            cautions.append(f"{policy} all but shuts out {some(f'{a}–{b}' for a, b in markets)}.")
        return [*self._beyond_the_sales(), *cautions]

    def _beyond_the_sales(self) -> list[str]:
        """A fit knows the response only near the operator's own prices, which are the first of `run.policies`."""
        settings = settings_of(self.scenario)
        own = (settings.run.policies or [""])[0]
        if settings.sales is None or own not in self.policies:
            return []
        prices = {policy: found["mean_price"].mean for policy, found in self.estimates.items()}
        changes = {policy: float(ratio(price, prices[own], 1)) - 1 for policy, price in prices.items()}
        far = [f"{policy} ({percent(change, 0)})" for policy, change in changes.items() if abs(change) > FAR]
        if not far:
            return []
        return [
            f"The mean price is far from your own under {some(far)}. Your sales do not show what passengers do at "
            "such prices, so that revenue is a guess, and may really be a large loss. The policy advice stays near "
            "your prices: try --policy advice."
        ]

    @cached_property
    def _tickets_by_pair(self) -> Floats:
        """Means, by policy and pair."""
        tickets = self.tally.detail("markets.sum")[..., TICKETS] / self.replications
        return np.asarray(
            tickets.reshape(len(tickets), -1, len(model_of(self.scenario).network.pairs)).sum(axis=1)
        )

    @cached_property
    def _shut_out(self) -> dict[str, list[tuple[str, str]]]:
        """By policy, the pairs that it all but closes, though the baseline serves them."""
        tickets, pairs = self._tickets_by_pair, model_of(self.scenario).network.pairs
        shut = is_shut_out(tickets, tickets[0], self.replications)
        return {
            policy: [pairs[p] for p in np.flatnonzero(row)]
            for policy, row in zip(self.policies, shut, strict=True)
            if row.any()
        }

    @property
    def seats(self) -> Floats:
        """On each of our resources at departure."""
        return model_of(self.scenario).timeline.seats[-1].astype(float)

    @cached_property
    def operators(self) -> dict[str, dict[str, dict[str, Estimate]]]:
        """By policy, operator and measure; empty without rivals."""
        names = list(built_of(self.scenario).world.operators)
        if not names:
            return {}
        return {
            policy: {
                name: {
                    "revenue": mean_of(sales[:, k, 2]),
                    "tickets": mean_of(sales[:, k, 0]),
                    "mean_price": ratio_of(sales[:, k, 1], sales[:, k, 0]),
                    "share": ratio_of(sales[:, k, 0], sales[:, :, 0].sum(axis=1)),
                }
                for k, name in enumerate(names)
            }
            for policy, sales in zip(self.policies, self.tally.total("operators"), strict=True)
        }

    def blank_figures(self) -> set[str]:
        """One policy has nothing to be compared with, and one replication has no spread."""
        blank = set()
        if len(self.policies) == 1:
            blank |= {"uplift", "revenue_bridge"}
        if self.replications == 1:
            blank.add("revenue")
        return blank

    def lacks(self) -> set[str]:
        untimed = np.isnan(model_of(self.scenario).network.departs).any()
        return {
            *(() if self.operators else ("operators", "operator_prices")),
            *(("timetable", "hours") if untimed else ()),
        }

    def grids(self) -> list[Grid]:
        return [
            main_grid(self.estimates, self.scenario.currency),
            *self._alternative_grids(),
            passenger_grid(self.estimates, self.scenario.currency),
            *([operator_grid(self.operators, self.scenario)] if self.operators else []),
        ]

    def _alternative_grids(self) -> list[Grid]:
        if not self._alternatives_matter:
            return []
        rows = [
            [policy, *(percent(mean, 1) for mean in self.uplifts(k).values())]
            for k, policy in enumerate(self.policies)
            if k
        ]
        return [Grid("Uplift under each reading of demand", ["Policy", *self.readings], rows)]

    def more(self) -> list[Grid | str]:
        network, currency = model_of(self.scenario).network, self.scenario.currency
        return [
            *market_grid(network, self.policies, self._tickets_by_pair, self._shut_out),
            train_grid(network, self.policies, self.train_revenue.mean, currency),
            *([] if "shoppers" in self.study.facts else self.against_the_bound()),
            detail_grid(self.estimates),
            WHO_IS_LOST,
        ]

    def against_the_bound(self) -> list[Grid | str]:
        return [
            bound_grid(self.estimates, self.bound.revenue, self.scenario.currency),
            *self.bound.validity(),
        ]

    @cached_property
    def train_revenue(self) -> Estimate:
        """By policy and train. The first release kept only what the tickets sold for."""
        if self.tally.has("train_revenue.sum"):
            sums = (self.tally.detail(f"train_revenue.{part}") for part in ("sum", "squares"))
            return mean_from_sums(next(sums), next(sums), self.replications)
        takings = self.tally.detail("products.sum")[..., 1] / self.replications
        mean = np.array([model_of(self.scenario).network.by_train(by_product) for by_product in takings])
        return Estimate(mean, mean * np.nan, mean * np.nan)

    def policy_data(self) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for k, (policy, estimates) in enumerate(self.estimates.items()):
            data[policy] = self.plain(estimates)
            if self.operators:
                data[policy]["operators"] = {
                    name: self.plain(measures) for name, measures in self.operators[policy].items()
                }
            data[policy]["revenue"]["sd"] = deviation(self.revenue[k])
            if self.study.alternatives:
                data[policy]["uplift"]["range"] = range_of(self.uplifts(k))
            data[policy]["shut_out"] = self._shut_out.get(policy, [])
            data[policy]["revenue_by_train"] = dict(
                zip(self.scenario.trains, self.train_revenue.mean[k], strict=True)
            )
            if self.tally.has("surplus") and np.isnan(self.tally.total("surplus")[k]).any():
                data[policy]["surplus"] = None
        return data

    def data(self) -> dict[str, Any]:
        data = self.header() | {"policies": self.policy_data()}
        if wanted := self.study.precision:
            widest = widest_interval(self.revenue)
            data["precision"] = {
                "target": wanted,
                "widest": widest,
                "reached": widest <= wanted,
                "cap": self.study.replications,
            }
        return data
