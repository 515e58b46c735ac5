"""What every study that simulates shares: the same policies and shoppers, on one or more cases of a scenario."""

import datetime
import math
import operator
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from railyield.reporting.display import counted
from railyield.reporting.files import holding
from railyield.reporting.idle_keys import idle_keys
from railyield.reporting.ledger import MANIFEST, RECORDS
from railyield.reporting.outcome import Outcome
from railyield.reporting.statistics import Estimate
from railyield.running.dated import left_out_of_a_day, unused_rows
from railyield.running.fingerprints import fingerprint
from railyield.running.ignored import held_prices, ignored_by_shoppers
from railyield.running.loading import load
from railyield.running.naming import Policies, make_policies, make_rivals, name_policies, with_price_tables
from railyield.running.plugins import ShoppersLike, as_shoppers
from railyield.running.ranges import MAIN, paired_mean, replications_for_alternatives
from railyield.running.slips import misspelt
from railyield.running.store import Store, digest
from railyield.running.tally import Tally
from railyield.scenarios import limits
from railyield.scenarios.files.frames import Table
from railyield.scenarios.findings import some
from railyield.scenarios.offers import on_alternative, on_base
from railyield.scenarios.scenario import (
    Scenario,
    alternatives_of,
    built_of,
    resolved_files,
    settings_of,
    shoppers_of,
    with_shoppers,
)
from railyield.scenarios.writing import INPUTS
from railyield.sim.arrays import Floats, ratio
from railyield.sim.clock.experiment import Experiment
from railyield.sim.errors import InputError
from railyield.sim.policy import Policy, learns
from railyield.version import __version__

REPLICATIONS = 1000
PRECISION_CAP = 100_000

Case = tuple[str, dict[str, Any]]
"""A name, and the keys in which the case differs from the scenario; or under `OFFER`, another offer."""
OFFER = "(offer)"


@dataclass(frozen=True)
class Study:
    """What is to be simulated."""

    scenario: Scenario
    cases: Sequence[Case]
    policies: Sequence[str]
    seed: int
    replications: int  # with `precision`, the cap
    precision: float | None = None
    own: dict[str, list[str]] = field(default_factory=dict)  # the user's policies, each with its warnings
    learners: list[str] = field(default_factory=list)
    # whatever else its kind of outcome needs to be opened again
    facts: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """The scenario of each case."""
        return [self._changed(changes) for _, changes in self.cases]

    @property
    def alternatives(self) -> list[str]:
        """The names of the scenario's alternatives, if this study simulates them."""
        return list(self.facts.get("alternatives", ()))

    @cached_property
    def other_readings(self) -> list[Scenario]:
        """Each case under the first alternative, then each under the second, and so on."""
        return [
            on_alternative(changes[OFFER], reading) if OFFER in changes else reading
            for name in self.alternatives
            for reading in [alternatives_of(self.scenario)[name]]
            for _, changes in self.cases
        ]

    @property
    def sizes(self) -> list[int]:
        """The replications of each experiment: the cases, and then the other readings."""
        fewer = [replications_for_alternatives(self.replications)] * len(self.alternatives)
        return [size for size in (self.replications, *fewer) for _ in self.cases]

    def _changed(self, changes: dict[str, Any]) -> Scenario:
        if OFFER in changes:
            return on_base(changes[OFFER], self.scenario)
        return self.scenario.override(changes) if changes else self.scenario

    @property
    def _run_table(self) -> dict[str, Any]:
        run: dict[str, Any] = {
            "policies": list(self.policies),
            "replications": self.replications,
            "seed": self.seed,
        }
        return run | ({"precision": self.precision} if self.precision else {})

    def inputs(self) -> dict[str, str]:
        """The scenario's files as they are saved, from which the study can be run again."""
        return resolved_files(self.scenario, self._run_table | {"version": __version__})

    def store(self, folder: Path, kind: str, policies: Iterable[Policy] = ()) -> Store:
        """The folder that this study is saved in. A run can be resumed only with the same `policies`."""
        identity = self._run_table | {
            "kind": kind,
            "version": __version__,
            "precision": self.precision,
            "cases": self.cases,
            "own_policies": self.own,
            "learners": self.learners,
            "facts": self.facts,
            "scenario_digest": digest(resolved_files(self.scenario, {}).values()),
            "policy_digests": [fingerprint(code) for code in (*policies, shoppers_of(self.scenario)) if code],
        }
        return Store(folder, identity, self.inputs())


def as_scenario(
    scenario: "Scenario | Table", date: datetime.date | str | None = None, shoppers: ShoppersLike = None
) -> Scenario:
    """With `date`, its single day is that one."""
    scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
    if shoppers is not None:
        scenario = with_shoppers(scenario, as_shoppers(shoppers))
    return scenario.override({"season.date": as_date(date, "date")}) if date else scenario


def whole(value: Any, name: str, least: int, most: int) -> int:
    """`value` as a whole number in a range. Raises InputError."""
    try:
        if not isinstance(value, bool) and least <= operator.index(value) <= most:
            return operator.index(value)
    except TypeError:
        pass
    raise InputError(f"{name}: must be a whole number from {least:,} to {most:,}; found {value!r}.")


def as_date(value: datetime.date | str, name: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(value).split()[0])
    except (ValueError, IndexError):
        raise InputError(f"{name}: expected YYYY-MM-DD; found '{value}'.") from None


def as_span(first: datetime.date | str | None, last: datetime.date | str | None) -> tuple[float, float]:
    """The day numbers of --from and --to, either of which may be left out."""
    start = as_date(first, "from").toordinal() if first else 0
    return start, as_date(last, "to").toordinal() if last else math.inf


def seed_for(scenario: Scenario, seed: int | None) -> int:
    """The seed asked for, or else the scenario's, or else 0."""
    return whole((settings_of(scenario).run.seed or 0) if seed is None else seed, "seed", 0, 2**63 - 1)


def design(
    scenario: Scenario,
    cases: Sequence[Case],
    policies: Policies,
    replications: int | None,
    seed: int | None,
    precision: float | None = None,
    over_a_season: bool = False,
    with_alternatives: bool = False,
) -> tuple[Study, list[dict[str, Policy]]]:
    """A checked study, with the policy objects of each case. What is not given comes from the scenario."""
    if replications is None:
        replications = settings_of(scenario).run.replications or (
            PRECISION_CAP if precision else REPLICATIONS
        )
    replications = whole(replications, "replications", 1, limits.REPLICATIONS)
    scenario, policies = with_price_tables(scenario, policies)
    named = name_policies(policies, scenario)
    sales = replications * len(cases) * len(named)
    limits.at_most(sales, limits.SALES, "sales (replications × policies × cases)", "replications")
    if over_a_season:
        sales *= len(built_of(scenario).calendar.dates)
        limits.at_most(sales, limits.SEASON_SALES, "sales (seasons × policies × departures)", "replications")
    study = Study(scenario, cases, list(named), seed_for(scenario, seed), replications, precision)
    made = [make_policies(named, case) for case in study.scenarios]
    study.own.update(misspelt(made[0]))
    study.learners.extend(name for name, policy in made[0].items() if learns(policy))
    if over_a_season:
        study.facts["season"] = True
    if shoppers := shoppers_of(scenario):
        study.facts["shoppers"] = type(shoppers).__name__
    if with_alternatives and (names := list(alternatives_of(scenario))):
        study.facts["alternatives"] = names
        study.facts["paired"] = True  # see `ranges`; a result saved by 0.3.0 lacks this, and reads as it did
    if unused := unused_rows(study.scenarios[0], made[0], over_a_season):
        study.facts["unused_rows"] = unused
    if ignored := _ignored(study, made, over_a_season):
        study.facts["ignored"] = ignored
    return study, made


def _ignored(study: Study, policies: Sequence[Mapping[str, Policy]], over_a_season: bool) -> list[str]:
    """Warnings of what any case asks for in vain. The outcome itself warns of the scenario's own idle keys."""
    warnings = []
    for case, by_name in zip(study.scenarios, policies, strict=True):
        warnings += [*idle_keys(case), *ignored_by_shoppers(case), *held_prices(case, by_name, over_a_season)]
    return [warning for warning in dict.fromkeys(warnings) if warning not in idle_keys(study.scenario)]


def one_replication(
    scenario: Scenario, policies: Policies, seed: int | None, replication: int
) -> tuple[Experiment, tuple[int, int]]:
    """The planned policies, and the checked seed and number of a replication to look at closely."""
    identity = seed_for(scenario, seed), whole(replication, "replication", 0, limits.REPLICATIONS)
    scenario, policies = with_price_tables(scenario, policies)
    made = make_policies(name_policies(policies, scenario), scenario)
    slips = [text for texts in misspelt(made).values() for text in texts]
    ignored = [*idle_keys(scenario), *ignored_by_shoppers(scenario), *held_prices(scenario, made, False)]
    for warning in (
        *slips,
        *ignored,
        *unused_rows(scenario, made, over_a_season=False),
        *left_out_of_a_day(scenario),
    ):
        warnings.warn(warning, stacklevel=3)
    return single_day(scenario, made, identity[0]), identity


def single_day(
    scenario: Scenario, policies: Mapping[str, Policy], seed: int, told: Scenario | None = None
) -> Experiment:
    """With `told`, policies and rivals are those of that scenario, and are told of it."""
    built, rivals = built_of(scenario), make_rivals(told or scenario)
    return Experiment(
        built.world, policies, seed, built.arrivals(), rivals, built_of(told).world if told else None
    )


class Simulated(Outcome):
    """The outcome of a study."""

    kind: ClassVar[str]

    def __init__(self, study: Study, tallies: Sequence[Tally]) -> None:
        cases = len(study.cases)
        self.study, self.all_tallies, self.tallies = study, tallies, tallies[:cases]
        # The tallies of the cases, under the scenario itself and under each alternative.
        self.readings = {
            name: tallies[k * cases : (k + 1) * cases] for k, name in enumerate([MAIN, *study.alternatives])
        }
        self.scenario: Scenario = study.scenario
        self.policies: tuple[str, ...] = tuple(study.policies)
        """The first is the baseline."""
        self.seed: int = study.seed
        self.replications: int = tallies[0].count

    @staticmethod
    def experiment(
        study: Study, scenario: Scenario, policies: Mapping[str, Policy], told: Scenario | None
    ) -> Experiment:
        return single_day(scenario, policies, study.seed, told)

    @property
    def over_a_season(self) -> bool:
        return self.kind == "season" or "season" in self.study.facts

    def means_by_reading(self, values: Mapping[str, Floats]) -> dict[str, float]:
        """From a value for each replication under each reading, to its mean under each."""
        if "paired" not in self.study.facts:
            return {name: float(own.mean()) for name, own in values.items()}
        return {name: paired_mean(own, values[MAIN]) for name, own in values.items()}

    def uplifts_by_reading(self, own: Mapping[str, Floats], base: Mapping[str, Floats]) -> dict[str, float]:
        """The same for the gain of `own` over `base`, as a share of the mean of `base`."""
        gains = self.means_by_reading({name: own[name] - base[name] for name in own})
        levels = self.means_by_reading(base)
        return {
            name: float(ratio(gain, abs(levels[name]), np.nan if gain else 0.0))
            for name, gain in gains.items()
        }

    def title(self) -> str:
        return self.name

    def subtitle(self) -> str:
        count = counted(self.replications, "replication")
        return f"{count}, seed {self.seed}, baseline {self.policies[0]}"

    def warnings(self) -> list[str]:
        warnings = super().warnings()
        for name, slips in self.study.own.items():
            k = self.policies.index(name)
            warnings += slips
            if not any(tally.detail("controlled.sum")[k] for tally in self.tallies):
                warnings.append(
                    f"{name} never returned Controls or an Offer, so it sold at the fares, exactly as fixed does."
                )
        if own := self.study.facts.get("shoppers"):
            warnings.append(
                f"The shoppers are {own}, while policies believe the logit. So there is no bound and no surplus. "
                "A saved scenario runs no code: to run it again, give --shoppers again."
            )
        warnings += self.study.facts.get("unused_rows", [])
        warnings += self.study.facts.get("ignored", [])
        if (unused := list(settings_of(self.scenario).alternatives)) and not self.study.alternatives:
            warnings.append(
                f"This leaves out the scenario's alternatives ({some(unused)}). run and season have them."
            )
        if not self.over_a_season:
            warnings += left_out_of_a_day(self.scenario)
        if self.study.learners and not self.over_a_season:
            warnings.append(
                f"A single day has no history for {some(self.study.learners)} to learn from. Use railyield season."
            )
        return warnings

    def cautions(self) -> list[str]:
        told = settings_of(self.scenario).forecast.model_dump(exclude_defaults=True)
        wrong = [
            f"forecast.{key} = {str(value).lower()}"
            for key, value in told.items()
            if f"forecast.{key}" not in self.scenario.changes
        ]
        return [
            *super().cautions(),
            *([f"Policies are not told the truth: {'; '.join(wrong)}."] if wrong else []),
        ]

    def plain(self, estimates: Mapping[str, Estimate]) -> dict[str, Any]:
        """For JSON, which keeps its numbers: after one replication, an interval closes on the mean."""
        single = self.replications == 1
        return {name: (Estimate(*[e.mean] * 3) if single else e)._asdict() for name, e in estimates.items()}

    def header(self) -> dict[str, Any]:
        header = {"replications": self.replications, "seed": self.seed, "baseline": self.policies[0]}
        return header | ({"alternatives": self.study.alternatives} if self.study.alternatives else {})

    def write(self, place: Path, folder: Path) -> None:
        with holding(place):
            store = self.study.store(place, self.kind)
            store.open([*self.file_names(), *self.further_files(self.study)], resume=False)
            store.save(self.all_tallies)
            store.finish(self.files())

    @classmethod
    def further_files(cls, study: Study) -> list[str]:
        """Those that only this study's outcome has."""
        built = built_of(study.scenario)
        names = []
        if built.world.operators:
            names += ["operators", "operator_prices"]
        if not np.isnan(built.world.network.departs).any():
            names += ["timetable", "hours"]
        return [f"{name}.csv" for name in names if name in cls.sometimes]

    @classmethod
    def file_names(cls) -> list[str]:
        return [*super().file_names(), *INPUTS, MANIFEST, RECORDS]
