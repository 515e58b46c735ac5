"""The tables of a run as people read them, in the terminal and the report."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from railyield.reporting.display import Grid, amount, count, interval, money, percent, shortened
from railyield.reporting.statistics import Estimate
from railyield.scenarios.scenario import Scenario, settings_of
from railyield.sim.arrays import Bools, Floats
from railyield.sim.model.network import Network

Estimates = Mapping[str, Mapping[str, Estimate]]  # by policy and measure
AFTER_SALE = ("cancelled", "no_shows", "denied", "displaced", "rebooked")
WHO_IS_LOST = (
    "A shopper is turned away if a full leg or a seat control kept them from buying, and lost to price if they would "
    "have bought at the fares but not at the prices posted. Surplus is what passengers would have paid beyond the "
    "price. The CSV tables give these by market and period."
)


def is_shut_out(tickets: Floats, baseline: Floats, replications: int) -> Bools:
    """Where less than a tenth is left of a market that had a ticket a sale, and too many for that to be chance."""
    return np.asarray((tickets < baseline / 10) & (baseline >= max(1, 10 / replications)))


def main_grid(estimates: Estimates, currency: str) -> Grid:
    rows = [
        [
            policy,
            amount(measures["revenue"].mean),
            percent(measures["uplift"].mean) if k else "",
            interval(measures["uplift"]) if k else "baseline",
            count(measures["tickets"].mean),
            amount(measures["mean_price"].mean),
        ]
        for k, (policy, measures) in enumerate(estimates.items())
    ]
    return Grid(
        "", ["Policy", f"Revenue {currency}".strip(), "Uplift", "95% interval", "Tickets", "Mean price"], rows
    )


def passenger_grid(estimates: Estimates, currency: str) -> Grid:
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "load_factor": ("Load factor", lambda value: percent(value, 1, "")),
        "turned_away": ("Turned away", count),
        "lost_to_price": ("Lost to price", count),
        "surplus": (f"Passengers' surplus {currency}", amount),
        "profit": (f"Profit {currency}", amount),
    }
    shown = {name: column for name, column in columns.items() if name in next(iter(estimates.values()))}
    rows = [
        [policy, *(show(measures[name].mean) for name, (_, show) in shown.items())]
        for policy, measures in estimates.items()
    ]
    return Grid("", ["Policy", *(header.strip() for header, _ in shown.values())], rows)


def operator_grid(operators: Mapping[str, Estimates], scenario: Scenario) -> Grid:
    theirs = {name: operator.policy for name, operator in settings_of(scenario).operators.items()}
    rows = [
        [
            "" if k else policy,
            f"{name} ({theirs[name] if k else 'ours'})",
            amount(measures["revenue"].mean),
            count(measures["tickets"].mean),
            percent(measures["share"].mean, 1, ""),
            amount(measures["mean_price"].mean),
        ]
        for policy, found in operators.items()
        for k, (name, measures) in enumerate(found.items())
    ]
    headers = [
        "Our policy",
        "Operator",
        f"Revenue {scenario.currency}".strip(),
        "Tickets",
        "Share",
        "Mean price",
    ]
    return Grid("By operator", headers, rows, 2)


def detail_grid(estimates: Estimates) -> Grid:
    def cell(estimate: Estimate) -> str:
        half = estimate.high - estimate.mean
        digits = 2 - bisect_right((100, 1000), abs(estimate.mean))  # one fewer from each of these on
        return f"{estimate.mean:,.{digits}f}" + (f" ± {half:,.{digits}f}" if np.isfinite(half) else "")

    first = next(iter(estimates.values()))
    shown = [
        name for name in ("revenue", "tickets", "mean_price", "turned_away", "lost_to_price") if name in first
    ]
    shown += [name for name in AFTER_SALE if any(measures[name].mean for measures in estimates.values())]
    rows = [[policy, *(cell(measures[name]) for name in shown)] for policy, measures in estimates.items()]
    return Grid(
        "One sale, with 95% intervals",
        ["Policy", *(name.replace("_", " ").capitalize() for name in shown)],
        rows,
    )


def bound_grid(estimates: Estimates, bound: float, currency: str) -> Grid:
    rows = [
        [policy, *(percent(part / bound if bound else np.nan, sign="") for part in measures["revenue"])]
        for policy, measures in estimates.items()
    ]
    title = f"Share of the fluid bound of {money(bound, currency)}, which a sample may pass by chance"
    return Grid(title, ["Policy", "Share of the bound", "95% low", "95% high"], rows)


def market_grid(
    network: Network, policies: Sequence[str], tickets: Floats, shut_out: Mapping[str, list[tuple[str, str]]]
) -> list[Grid | str]:
    """Tickets by pair: the pairs that a policy shuts out first, and then the largest."""
    shut = {policy: set(pairs) for policy, pairs in shut_out.items()}
    order = sorted(
        range(len(network.pairs)),
        key=lambda p: (not any(network.pairs[p] in s for s in shut.values()), -tickets[0, p]),
    )
    rows = [
        [
            "–".join(network.pairs[p]),
            *(
                f"shut out: {count(n)}" if network.pairs[p] in shut.get(policy, ()) else count(n)
                for policy, n in zip(policies, tickets[:, p], strict=True)
            ),
        ]
        for p in order
    ]
    grid = shortened(Grid("Tickets by market", ["Market", *policies], rows), "markets.csv")
    if not shut:
        return [grid]
    return [grid, f"A market is shut out if it keeps less than a tenth of its tickets under {policies[0]}."]


def train_grid(network: Network, policies: Sequence[str], revenue: Floats, currency: str) -> Grid:
    rows = [[train, *map(amount, row)] for train, row in zip(network.trains, revenue.T, strict=True)]
    return shortened(Grid(f"Revenue by train {currency}".strip(), ["Train", *policies], rows), "trains.csv")
