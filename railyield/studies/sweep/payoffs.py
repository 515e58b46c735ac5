"""The payoff table of a sweep over rivals' policies, with best responses and equilibria."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from railyield.reporting.display import Grid, amount
from railyield.reporting.statistics import mean_of
from railyield.sim.arrays import Floats


def payoffs(
    points: Sequence[Mapping[str, Any]], policies: Sequence[str], operators: Sequence[str], revenue: Floats
) -> list[dict[str, Any]]:
    """A cell for each point and policy of ours, from `revenue` by point, policy, replication and operator.

    A side's choice is a best response unless another of its choices clearly earns it more.
    """
    keys = {
        key: name
        for key in points[0]
        for name in operators[1:]
        if re.fullmatch(rf'operators\."?{re.escape(name)}"?\.policy', key, re.IGNORECASE)
    }

    def best(own: Floats, others: Sequence[Floats]) -> bool:
        gaps = (mean_of(other - own) for other in others)
        return not any(gap.mean > 0 and not gap.low <= 0 for gap in gaps)

    cells = []
    for p, point in enumerate(points if keys else ()):
        for k, policy in enumerate(policies):
            responds = {operators[0]: best(revenue[p, k, :, 0], list(revenue[p, :, :, 0]))}
            for key, name in keys.items():
                beside = [
                    q
                    for q, other in enumerate(points)
                    if all(other[value] == point[value] for value in point if value != key)
                ]
                side = operators.index(name)
                responds[name] = best(revenue[p, k, :, side], [revenue[q, k, :, side] for q in beside])
            earned = {name: float(revenue[p, k, :, operators.index(name)].mean()) for name in responds}
            cells.append(
                {
                    "values": dict(point),
                    "policy": policy,
                    "revenue": earned,
                    "best_response": responds,
                    "equilibrium": all(responds.values()),
                }
            )
    return cells


def payoff_grid(cells: Sequence[Mapping[str, Any]], currency: str) -> Grid:
    keys, sides = list(cells[0]["values"]), list(cells[0]["revenue"])
    rows = [
        [
            cell["policy"],
            *map(str, cell["values"].values()),
            *("*" * cell["best_response"][side] + amount(cell["revenue"][side]) for side in sides),
            "equilibrium" * cell["equilibrium"],
        ]
        for cell in cells
    ]
    labels = [
        f"{sides[0]} plays",
        *(re.sub(r'(?i)operators\."?(.*?)"?\.policy', r"\1 plays", key) for key in keys),
    ]
    headers = [*labels, *(f"{side} {currency}".strip() for side in sides), ""]
    return Grid(
        "Payoffs (* a best response: no other choice of that side clearly earns it more)",
        headers,
        rows,
        len(labels),
    )
