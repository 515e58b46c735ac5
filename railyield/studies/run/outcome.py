"""The outcome of `run`."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from railyield.reporting.display import Grid, amount, count, digits_for, interval, money, percent
from railyield.reporting.statistics import Estimate, deviation, mean_of, ratio_of, uplift, widest_interval
from railyield.running.study import Simulated, Study
from railyield.running.tally import Tally
from railyield.sim.arrays import Floats
from railyield.sim.records import TOTALS
from railyield.studies.bound.study import Bound

AFTER_SALE = ("cancelled", "no_shows", "denied", "displaced", "rebooked")


class RunOutcome(Simulated):
    """The numbers of a `Result`, and how they read."""

    kind = "run"

    def __init__(self, study: Study, tallies: Sequence[Tally]) -> None:
        super().__init__(study, tallies)
        self._tally = tallies[0]
        self._revenue: Floats = self._tally.total("revenue")  # by policy and replication

    @cached_property
    def _estimates(self) -> dict[str, dict[str, Estimate]]:
        """By policy and measure."""
        total = self._tally.total
        return {
            policy: {
                "revenue": mean_of(self._revenue[k]),
                "uplift": uplift(self._revenue[k], self._revenue[0]),
                "load_factor": mean_of(total("load_factor")[k]),
                "mean_price": ratio_of(total("takings")[k], total("tickets")[k]),
            }
            | {name: mean_of(total(name)[k]) for name in TOTALS if name != "takings"}
            for k, policy in enumerate(self.policies)
        }

    @cached_property
    def bound(self) -> Bound:
        """The most that any policy could earn on average in this scenario, without retries."""
        return Bound(self.scenario)

    @property
    def _leader(self) -> str | None:
        """The policy that earns more than every other beyond noise, if one does."""
        best = self._revenue.mean(axis=1).argmax()
        gaps = (mean_of(self._revenue[best] - row) for k, row in enumerate(self._revenue) if k != best)
        return self.policies[best] if all(gap.excludes_zero for gap in gaps) else None

    @property
    def verdict(self) -> str:
        """Which policy earns most, or that the replications cannot tell, in one sentence."""
        revenue, names = self._revenue, self.policies
        best, *others = np.argsort(-revenue.mean(axis=1), kind="stable")
        if not revenue.any():
            return "No policy earns anything in this scenario."
        if not others:
            return f"{names[0]} earns {money(revenue.mean(), self.scenario.currency)} on average."
        if self.replications == 1:
            return f"{names[best]} earns the most here, but a single replication cannot tell policies apart."
        if tied := [k for k in others if not mean_of(revenue[best] - revenue[k]).excludes_zero]:
            return self._tie(min(best, tied[0]), max(best, tied[0]), top_two=tied[0] == others[0])
        return self._win(best, others[0])

    def _tie(self, first: int, second: int, top_two: bool) -> str:
        revenue, pair = self._revenue, f"{self.policies[first]} and {self.policies[second]}"
        if (revenue[first] == revenue[second]).all():
            return f"{pair} earn the same in every replication, so this run cannot tell them apart."
        gap = interval(uplift(revenue[second], revenue[first]))
        lead = ", the two that earn most" if top_two and len(self.policies) > 2 else ""
        return f"This run cannot tell {pair} apart{lead}: the 95% interval of the gap, {gap}, includes zero."

    def _win(self, best: int, next_best: int) -> str:
        names, gap = self.policies, uplift(self._revenue[best or next_best], self._revenue[0])
        if not np.isfinite(gap.mean):
            return f"{names[best]} earns the most, and {names[0]} earns nothing."
        size = f"{percent(gap.mean, max(digits_for(gap), 2))} (95% interval {interval(gap)})"
        if best:
            return f"{names[best]} earns the most, ahead of {names[0]} by {size}."
        return f"{names[0]} earns the most, and {names[next_best]} comes closest, at {size}."

    def _cautions(self) -> list[str]:
        cautions = super()._cautions()
        if (wanted := self._study.precision) and not widest_interval(self._revenue) <= wanted:
            widest = percent(widest_interval(self._revenue), 3, "")
            cautions.append(
                f"The cap of {self._study.replications:,} replications came before a precision of {100 * wanted:g}%: "
                f"the widest interval is {widest}."
            )
        return cautions

    def _grids(self) -> list[Grid]:
        rows = [
            [
                policy,
                amount(each["revenue"].mean),
                amount(each["revenue"].high - each["revenue"].mean, like=each["revenue"].mean),
                percent(each["uplift"].mean) if k else "",
                interval(each["uplift"]) if k else "baseline",
                percent(each["load_factor"].mean, 1, ""),
                count(each["turned_away"].mean),
            ]
            for k, (policy, each) in enumerate(self._estimates.items())
        ]
        revenue = f"Revenue {self.scenario.currency}".strip()
        return [
            Grid(
                "", ["Policy", revenue, "± 95%", "Uplift", "95% interval", "Load factor", "Turned away"], rows
            )
        ]

    def _more(self) -> list[Grid | str]:
        def cell(estimate: Estimate) -> str:
            half = estimate.high - estimate.mean
            digits = 2 if abs(estimate.mean) < 100 else 1 if abs(estimate.mean) < 1000 else 0
            return f"{estimate.mean:,.{digits}f}" + (f" ± {half:,.{digits}f}" if np.isfinite(half) else "")

        shown = ["tickets", "mean_price", "bought", "priced_out", "turned_away"]
        shown += [name for name in AFTER_SALE if self._tally.total(name).any()]
        rows = [[policy, *(cell(each[name]) for name in shown)] for policy, each in self._estimates.items()]
        headers = ["Policy", *(name.replace("_", " ").capitalize() for name in shown)]
        bound = self.bound.revenue
        shares = [
            [policy, *(percent(part / bound if bound else np.nan, sign="") for part in each["revenue"])]
            for policy, each in self._estimates.items()
        ]
        title = (
            f"Share of the fluid bound of {money(bound, self.scenario.currency)}, "
            "which a sample may pass by chance"
        )
        return [
            Grid(title, ["Policy", "Share of the bound", "95% low", "95% high"], shares),
            *self.bound._validity(),
            Grid("Tickets and shoppers in one sale, with 95% intervals", headers, rows),
            "A shopper is turned away if a full leg or a control kept them from buying, and priced out if they "
            "would not buy even with everything open. The CSV tables give these by market and period.",
        ]

    def _policy_data(self) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for k, (policy, estimates) in enumerate(self._estimates.items()):
            single = self.replications == 1  # JSON keeps its numbers: the interval closes on the mean
            data[policy] = {
                name: (Estimate(*[e.mean] * 3) if single else e)._asdict() for name, e in estimates.items()
            }
            data[policy]["revenue"]["sd"] = deviation(self._revenue[k])
        return data

    def _data(self) -> dict[str, Any]:
        data = self._header() | {"policies": self._policy_data()}
        if wanted := self._study.precision:
            widest = widest_interval(self._revenue)
            data["precision"] = {
                "target": wanted,
                "widest": widest,
                "reached": widest <= wanted,
                "cap": self._study.replications,
            }
        return data
