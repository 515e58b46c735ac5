"""The outcome of `paper`."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from railyield.outcomes.run.outcome import RunOutcome
from railyield.reporting.display import Grid, amount, percent
from railyield.reporting.outcome import Outcome
from railyield.studies.paper import equations as eq
from railyield.studies.paper import published
from railyield.studies.paper.appendix import appendix
from railyield.studies.paper.bridge import bridge
from railyield.studies.paper.leads import BY_LOGIT, ROUNDED_TWICE, leads
from railyield.studies.paper.rebuild import Rebuild
from railyield.studies.sweep.study import Sweep

RULES = ("two-stage", "two-stage-ramp")
VARIANTS = (*RULES, *(f"{rule}, no quotas" for rule in RULES))
ELASTICITIES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5)
LEVELS = (0.7, 0.85, 1.0, 1.15, 1.3, 1.45)
MAP = {"demand.elasticity": ELASTICITIES, "demand.scale": LEVELS}
MAP_SHARE = 25  # each point of a map gets one in so many of the replications


class PaperOutcome(Outcome):
    """The numbers of a `Paper`, and how they read."""

    def __init__(self, simulated: RunOutcome, wins: Sweep, per_hour: Sweep) -> None:
        self.scenario = simulated.scenario
        self._simulated = simulated
        self.wins = wins
        self.per_hour = per_hour
        self.rebuild = Rebuild(self.scenario)

    @cached_property
    def bridge(self) -> pd.DataFrame:
        return bridge(self.rebuild, self._simulated)

    @cached_property
    def leads(self) -> pd.DataFrame:
        return leads(self.rebuild)

    def title(self) -> str:
        return "Wu et al. (2019), recomputed"

    def subtitle(self) -> str:
        return (
            f"{self._simulated.replications:,} replications ({self.wins.replications} "
            f"a map point), seed {self._simulated.seed}"
        )

    def question(self) -> str:
        return "Do the results of Wu et al. (2019) hold?"

    @property
    def verdict(self) -> str:
        """The published uplift beside the simulated ones."""
        claimed, *_, ramp, equations = map(percent, self.bridge["uplift"])
        return (
            f"The paper reports {claimed}; with random arrivals we find {ramp} "
            f"for its printed prices and {equations} for its equations."
        )

    def warnings(self) -> list[str]:
        leads = self.leads.set_index("reading")
        low, high = sorted(leads["revenue"][name] for name in ROUNDED_TWICE.values())
        return [
            "Neither published total comes out exactly. If each market is rounded up too, before it is split "
            f"between the trains, the result is {low:,.0f} to {high:,.0f}. Trains chosen by Eq. 4, within the seats, "
            f"bring the baseline within {abs(leads['difference'][BY_LOGIT]):,.0f}, which may be chance.",
            "These findings rest on the paper's tables as printed, not on the authors' data or code.",
        ]

    def _gaps(self) -> dict[str, pd.Series]:
        """How far each published cell is from ours, by part of a table."""
        prices, demand, quotas = (cells for _, cells in self.rebuild.table8.groupby("quantity", sort=False))
        gaps = {
            "Table 8, prices (yuan)": prices["difference"],
            "Table 8, demand": demand["difference"],
            "Table 8, quotas (seats)": quotas["difference"],
            "The same, with carry-over": quotas["with_carry_over"] - quotas["published"],
            "Table 9, loads": self.table("table9")["difference"],
            "Table 10, changes in demand": self.table("table10")["difference"],
        }
        return {name: misses.abs() for name, misses in gaps.items()}

    def grids(self) -> list[Grid]:
        gaps = [
            [name, str(len(g)), f"{g.median():.2g}", f"{g.max():.2g}"] for name, g in self._gaps().items()
        ]
        fits = [
            [name.replace("_", " "), f"{f['estimate']:.4f}", f"{f['standard_error']:.4f}", f"{f['used']:g}"]
            for name, f in self.rebuild.fit().items()
        ]
        return [
            self._bridge_grid(),
            Grid("Published against ours", ["", "Cells", "Median difference", "Largest difference"], gaps),
            Grid("Fitted to Table 8, not published", ["", "Estimate", "Standard error", "Used"], fits),
        ]

    def _bridge_grid(self) -> Grid:
        rows = [
            [step, amount(revenue), amount(baseline), f"{100 * change:+.2f}" if k else "", percent(uplift)]
            for k, step, revenue, baseline, change, uplift in self.bridge.itertuples()
        ]
        headers = ["Step", "Revenue", "Baseline", "Points", "Uplift"]
        return Grid("From the published uplift to the simulated one", headers, rows)

    def more(self) -> list[Grid | str]:
        return appendix(self.rebuild, self.leads)

    def data(self) -> dict[str, Any]:
        rebuild = self.rebuild
        records = {name: self.table(name).to_dict("records") for name in self.names("tables")}
        largest = {name: self.table(name)["difference"].abs().max() for name in ("table9", "table10")}
        return {
            "replications": self._simulated.replications,
            "seed": self._simulated.seed,
            "baseline": {"published": published.BASELINE, "from_tables": rebuild.baseline},
            "result": {
                "published": published.REVENUE,
                "from_tables": eq.revenue(rebuild.demand, rebuild.prices),
                "rounded_up": eq.revenue(rebuild.rounded, rebuild.prices),
                "constraints_met": eq.constraints_met(rebuild.model, rebuild.prices, rebuild.rounded),
            },
            "equation3": rebuild.check_equation_3(),
            "equation26": rebuild.check_equation_26(),
            "fits": rebuild.fit(),
            "table8": {
                "max_price_error": np.abs(rebuild.price_errors(rebuild.ramp)).max(),
                "cells": records["table8"],
            },
            "table9": {"max_difference": largest["table9"], "cells": records["table9"]},
            "table10": {"max_difference": largest["table10"], "cells": records["table10"]},
            "simulated": self._simulated.policy_data(),
        } | {
            name: records[name] for name in ("bridge", "leads", "discounts", "wins", "per_hour", "break_even")
        }
