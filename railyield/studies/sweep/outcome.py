"""The outcome of `sweep`."""

from typing import Any

from railyield.reporting.display import Grid
from railyield.studies.cases import Cases


class SweepOutcome(Cases):
    """The numbers of a `Sweep`, and how they read."""

    kind = "sweep"

    @property
    def _points(self) -> list[dict[str, Any]]:
        return [changes for _, changes in self._study.cases]

    @property
    def _axes(self) -> dict[str, list[Any]]:
        """The values of each key."""
        return {key: list({repr(p[key]): p[key] for p in self._points}.values()) for key in self._points[0]}

    def _title(self) -> str:
        return f"{self.scenario.name}, by {' and '.join(self._axes)}"

    @property
    def verdict(self) -> str:
        """Which policies earn most at how many points."""
        leaders = [result._leader for result in self.results.values()]
        wins = {name: leaders.count(name) for name in self.policies if name in leaders}
        clauses = [
            f"{name} earns the most at {wins[name]}" for name in sorted(wins, key=lambda name: -wins[name])
        ]
        if None in leaders:
            clauses.append(f"the run cannot tell the best two apart at {leaders.count(None)}")
        return f"Of {len(leaders)} point{'s' * (len(leaders) > 1)}, {'; '.join(clauses)}."

    def _grids(self) -> list[Grid]:
        return [
            self._uplift_grid(list(self._axes), [list(map(str, point.values())) for point in self._points])
        ]

    def _more(self) -> list[Grid | str]:
        return self._share_of_bound(
            list(self._axes), [list(map(str, point.values())) for point in self._points]
        )

    def _data(self) -> dict[str, Any]:
        points = zip(self._points, self.results.values(), strict=True)
        return self._header() | {
            "vary": self._axes,
            "points": [{"values": point, "policies": result._policy_data()} for point, result in points],
        }
