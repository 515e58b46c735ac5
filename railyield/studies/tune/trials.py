"""The points of a search and their scores: simulated once each, and kept on disk so that a search can resume."""

import json
import time
from pathlib import Path
from typing import Any

from railyield.reporting.files import write_file
from railyield.reporting.ledger import SEARCH
from railyield.running.fingerprints import fingerprint
from railyield.running.naming import PolicyLike
from railyield.running.replicating import Execution, tallies_of
from railyield.running.store import digest
from railyield.running.study import design
from railyield.running.workers import cores_for
from railyield.scenarios.scenario import Scenario, resolved_files
from railyield.sim.arrivals.shoppers import stream_digest
from railyield.sim.errors import InputError
from railyield.studies.tune.search import Point
from railyield.version import __version__

WORTH_WORKERS = 0.4  # seconds a generation


class Trials:
    """`scores` has each point tried, as JSON, with its mean profit, or its mean revenue if there are no costs."""

    def __init__(
        self, scenario: Scenario, policy: dict[str, PolicyLike], replications: int, seed: int, how: Execution
    ) -> None:
        self._scenario = scenario
        self._policy = policy
        self._replications = replications
        self._seed = seed
        self._how: Execution = {"workers": how.get("workers"), "scheduler": how.get("scheduler")}
        self.scores: dict[str, float] = {}
        self._log: Path | None = None
        self._identity = ""
        self._generations = 0

    def keep_in(self, folder: Path, settings: Any, resume: bool) -> None:
        """Raises InputError if the folder holds another search, or this one and `resume` is not set."""
        _, (made,) = design(self._scenario, [("", {})], self._policy, 1, self._seed)
        parts = (
            settings,
            self._replications,
            self._seed,
            __version__,
            stream_digest(),
            [*map(fingerprint, made.values())],
        )
        self._log = folder / SEARCH
        self._identity = digest([repr(parts), *resolved_files(self._scenario, {}).values()])
        if not self._log.exists():
            return
        try:
            saved = json.loads(self._log.read_bytes())
            same, self.scores = saved["identity"] == self._identity, dict(saved["scores"])
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self._log} is damaged or not railyield's, and will not be overwritten."
            ) from None
        if not resume:
            raise InputError(
                f"{folder} already holds a search. Choose another folder, or add --resume or --overwrite."
            )
        if not same:
            raise InputError(
                f"Cannot resume {folder}: the scenario, the policy, the keys, the seed or the version has changed."
            )

    def score(self, points: list[Point]) -> list[float]:
        names = [json.dumps(point) for point in points]
        if cases := list(
            {
                name: point for name, point in zip(names, points, strict=True) if name not in self.scores
            }.items()
        ):
            started = time.perf_counter()
            study, made = design(self._scenario, cases, self._policy, self._replications, self._seed)
            for (name, _), tally in zip(cases, tallies_of(study, made, self._how), strict=True):
                self.scores[name] = float(tally.total("profit" if tally.has("profit") else "revenue").mean())
            self._generations += 1  # the first pays for loading compiled code
            if (
                self._generations == 2
                and time.perf_counter() - started > WORTH_WORKERS
                and not any(self._how.values())
            ):
                self._how["workers"] = cores_for([policy for case in made for policy in case.values()])
            if self._log:
                write_file(
                    self._log,
                    json.dumps({"program": "railyield", "identity": self._identity, "scores": self.scores}),
                )
        return [self.scores[name] for name in names]
