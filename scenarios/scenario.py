"""A validated scenario, and how one is loaded, changed and written out."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

from railyield.scenarios.alternatives import (
    check_keys,
    check_same_line,
    dotted,
    self_contained,
    services_from,
)
from railyield.scenarios.building import Built, build
from railyield.scenarios.cases.full_line import generate
from railyield.scenarios.files.frames import as_file
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.route.stops import Line, lay_out
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.tables.service_reader import ServiceReader
from railyield.scenarios.line.tables.side_files import SideFiles
from railyield.scenarios.line.times import with_times
from railyield.scenarios.schema import Settings
from railyield.scenarios.settings import apply, read_toml, validate
from railyield.scenarios.shadowing import in_the_way
from railyield.scenarios.writing import scenario_files
from railyield.sim.errors import InputError, suggest
from railyield.sim.model.model import Model
from railyield.sim.model.own_shoppers import Shoppers
from railyield.sim.policy import Policy

CASES = Path(__file__).parent / "cases"
DEFAULT = "beijing-shanghai"
FULL_LINES = ("beijing-shanghai-full", "beijing-shanghai-full-timed")
LINE_KEYS = ("capacity", "stations", "branches", "trains", "cabins", "classes", "segments", "operators")
TABLE_KEYS = ("services", "fares", "passengers", "hours", "files")


class Scenario:
    """A line, its demand and the rules of its sale, checked and ready to run. Make one with `load`.

    Example:
        >>> ry.load("beijing-shanghai").override({"demand.scale": 1.3}).get("demand.scale")
        1.3
    """

    def __init__(
        self,
        raw: Mapping[str, Any],
        source: str,
        folder: Path,
        services: Sequence[Service] | None = None,
        findings: Findings | None = None,
        base: "Scenario | None" = None,
        shoppers: Shoppers | None = None,
    ) -> None:
        self._overrides: dict[str, Any] = {}
        self._alternatives: dict[str, Scenario] | None = None  # built when first needed
        # by operator: a policy of the user's own, which no file may name
        self._rival_code: dict[str, Any] = base._rival_code if base else {}
        findings = findings or Findings()
        self._shoppers: Shoppers | None = base._shoppers if base else shoppers
        self._raw = dict(raw)
        self._source = source
        self._folder = folder
        settings = validate(raw, source, findings)
        # Without these keys, which are left out if they are at fault, the line would seem to have more faults.
        unsound = any(
            key.lower() in LINE_KEYS and key.lower() not in settings.model_fields_set for key in raw
        )
        settings = SideFiles(settings, folder, findings).inlined()
        if services is None:
            services = []
            with findings.collecting():
                services = ServiceReader(settings, folder, findings).read()
        if not services and not findings.count:
            findings.problem(source, "there is nothing to sell: no service has a fare.")
        if unsound or not services:
            findings.stop_if_any()
        if is_bare(self) and findings.made_up and "made_up" not in raw:
            self._raw["made_up"] = findings.made_up
            settings = settings.model_copy(update={"made_up": findings.made_up})
        findings.notes = list(dict.fromkeys([*settings.notes, *findings.notes]))
        self._table_notes = list(findings.notes)
        self._settings = settings
        self._line: Line = lay_out(settings, services, source, findings)
        self._services = (
            with_times(services, self._line, settings, source, findings)
            if self._line.lengths
            else list(services)
        )
        self._built: Built = build(
            settings,
            self._services,
            self._line,
            source,
            findings,
            base._built if base else None,
            self._shoppers,
        )
        self._model = self._built.ours
        self._files_read = frozenset(findings.files_read)
        self.notes: tuple[str, ...] = tuple(findings.notes)
        """What was assumed or skipped in reading the files."""

    @property
    def name(self) -> str:
        """The name that reports show."""
        return self._settings.name or Path(self._source).stem

    @property
    def currency(self) -> str:
        """The label for money; empty if there is none."""
        return self._settings.currency

    @property
    def made_up(self) -> tuple[str, ...]:
        """What in the scenario is not real data."""
        return tuple(self._settings.made_up)

    @property
    def changes(self) -> dict[str, Any]:
        """The keys that were set on top of the scenario's file, and their values."""
        return dict(self._settings.changes)

    @property
    def trains(self) -> tuple[str, ...]:
        """The names of our trains."""
        return self._model.network.trains

    @property
    def passengers(self) -> float:
        """How many are forecast to travel at the fares, if seats never run out."""
        return float(self._model.demand.passengers.sum())

    def get(self, key: str) -> Any:
        """The value of a dotted `key`, or its default: `get("demand.elasticity")`. A table comes as a dict."""
        value: Any = _resolved(self).model_dump(mode="json", include={key.split(".")[0]})
        for part in key.split("."):
            if not isinstance(value, dict) or part not in value:
                valid = value if isinstance(value, dict) and value else Settings.model_fields
                raise InputError(f"{key}: unknown key. {suggest(part, valid)}")
            value = value[part]
        return value

    def override(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with the keys in `overrides` changed, each by its dotted path: `{"demand.scale": 1.3}`."""
        return self._changed(overrides, listed=True)

    def _changed(
        self, overrides: Mapping[str, Any], listed: bool, shoppers: Shoppers | None = None
    ) -> "Scenario":
        overrides, code = _prepared(overrides)
        rereads = any(key.split(".")[0].lower() in TABLE_KEYS or key.endswith(".stops") for key in overrides)
        findings = Findings()
        findings.notes = [] if rereads else list(self._table_notes)
        raw = _changed(self._raw, overrides) if listed else apply(self._raw, overrides)
        scenario = Scenario(
            raw,
            self._source,
            self._folder,
            None if rereads else self._services,
            findings,
            shoppers=shoppers or self._shoppers,
        )
        scenario._rival_code = self._rival_code | code
        scenario._files_read |= self._files_read
        scenario._overrides = self._overrides | (overrides if listed else {})
        return scenario

    def __repr__(self) -> str:
        products = len(self._model.network.products)
        sizes = f"{len(self.trains)} trains, {products:,} products, {self.passengers:,.0f} passengers"
        return f"<Scenario {self.name}: {sizes}>"


def _prepared(overrides: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The overrides as a file could hold them; and by operator, the policy that they give it."""
    plain, code = dict(overrides), {}
    for key, given in overrides.items():
        plain[key] = value = as_file(given, key.rpartition(".")[2])
        if rival := re.fullmatch(r'operators\."?(.+?)"?\.policy', key, re.IGNORECASE):
            code[rival[1].casefold()] = value
            if isinstance(value, Policy | type):
                plain[key] = getattr(value, "__name__", type(value).__name__)
        # A file named on the command line is found from where the user is.
        names_file = (
            rival
            or key in (*TABLE_KEYS, "season.dates", "advice.rules")
            or key.endswith((".file", ".booking_curve"))
        )
        if names_file and isinstance(value, str | os.PathLike) and os.path.isfile(str(value).split("#")[0]):  # noqa: PTH113
            plain[key] = str(value) if str(value).endswith(".py") else str(Path(value).absolute())
    return plain, code


def _changed(raw: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`raw` with the overrides applied, and listed under `changes`."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): plain(item) for key, item in value.items()}
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, int | float):
            return value
        text = "removed" if value is None else str(value)
        return Path(text).name if os.path.isabs(text) else text  # noqa: PTH117

    changed, listed = dict(raw), dict[str, Any]()
    for key, value in overrides.items():
        before, changed = changed, apply(changed, {key: value})
        listed |= {key: plain(value)} if changed != before else {}
    if listed:
        earlier = changed.get("changes")
        changed["changes"] = (earlier if isinstance(earlier, dict) else {}) | listed
    return changed


def bundled() -> dict[str, Path]:
    """The bundled scenarios by name."""
    return {path.stem: path for path in sorted(CASES.glob("*.toml"), key=lambda path: path.stem)}


def load(source: str | os.PathLike[str] = DEFAULT, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load a bundled scenario by name, a TOML file, a folder with `scenario.toml`, or a bare services table.

    `overrides` sets keys by their dotted paths. Raises InputError, listing every problem found.
    """
    cases = bundled()
    findings = Findings()
    (overrides, code) = _prepared(overrides or {})
    path = cases[source] if isinstance(source, str) and source in cases else Path(source).expanduser()
    if os.path.isdir(path):  # noqa: PTH112 (unlike Path's, it does not raise on an over-long name)
        path /= "scenario.toml"
    if not os.path.exists(path) and "#" not in path.name:  # noqa: PTH110
        hint = "" if path.suffix else f" It is not a bundled scenario either. {suggest(str(source), cases)}"
        raise InputError(f"{path}: there is no such file.{hint}")
    raw: dict[str, Any] = {"services": path.name}
    if ".toml" in path.name.lower():
        raw = read_toml(path, findings, overrides.get("files.encoding"))
    services = None
    if path in map(cases.get, FULL_LINES) and "services" not in overrides:
        reader = ServiceReader(validate(apply(raw, overrides), path.name, findings), CASES, findings)
        services = reader.complete(generate(validate(raw, path.name, findings)))
    scenario = Scenario(_changed(raw, overrides), path.name, path.parent.absolute(), services, findings)
    scenario._rival_code, scenario._overrides = code, overrides
    return scenario


def settings_of(scenario: Scenario) -> Settings:
    return scenario._settings


def is_bare(scenario: Scenario) -> bool:
    """Whether it came from a table alone, with no scenario file."""
    return ".toml" not in scenario._source.lower()


def model_of(scenario: Scenario) -> Model:
    """Our operator's part of a single day."""
    return scenario._model


def built_of(scenario: Scenario) -> Built:
    return scenario._built


def services_of(scenario: Scenario) -> list[Service]:
    return scenario._services


def keys_as_written(scenario: Scenario) -> dict[str, Any]:
    """Those of its file and its overrides, with no default filled in and no table read."""
    return scenario._raw


def overrides_of(scenario: Scenario) -> dict[str, Any]:
    """The keys that the user set on top of its file, as they were given."""
    return scenario._overrides


def folder_of(scenario: Scenario) -> Path:
    """The folder in which the files that it names are found."""
    return scenario._folder


def rival_code(scenario: Scenario, operator: str) -> Any:
    """The policy that the user gave this operator in person, not through a file; or None."""
    return scenario._rival_code.get(operator.casefold())


def alternatives_of(scenario: Scenario) -> dict[str, Scenario]:
    """Its other readings, by name. Raises InputError for one at fault."""
    if scenario._alternatives is None:
        listed = scenario._settings.alternatives
        scenario._alternatives = {
            name: _alternative(scenario, name, dotted(keys)) for name, keys in listed.items()
        }
        remember_files(
            scenario, (path for other in scenario._alternatives.values() for path in other._files_read)
        )
    return scenario._alternatives


def _alternative(scenario: Scenario, name: str, keys: dict[str, Any]) -> Scenario:
    where = f"{scenario._source}: alternatives.{name}"
    check_keys(keys, where)
    services = None if any(key.lower() in TABLE_KEYS for key in keys) else scenario._services
    if isinstance(keys.get("services"), list):
        services = services_from(keys.pop("services"), where)
    # Its policies are the scenario's own, so their tables need not be read again.
    raw = apply(
        scenario._raw, in_the_way(keys, scenario._settings) | keys | {"alternatives": None, "policies": None}
    )
    other = Scenario(raw, where, scenario._folder, services, Findings(), shoppers=scenario._shoppers)
    check_same_line(scenario._built, other._built, where)
    return other


def with_services(scenario: Scenario, services: Sequence[Service], keys: Mapping[str, Any]) -> Scenario:
    """With these in place of its table's, and without its alternatives."""
    raw = apply(scenario._raw, {**keys, "alternatives": None})
    return Scenario(raw, scenario._source, scenario._folder, services, Findings())


def with_shoppers(scenario: Scenario, shoppers: Shoppers) -> Scenario:
    """With these as the truth, in place of the logit."""
    return scenario._changed({}, listed=False, shoppers=shoppers)


def shoppers_of(scenario: Scenario) -> Shoppers | None:
    return scenario._shoppers


def without_alternatives(scenario: Scenario) -> Scenario:
    plain = copy(scenario)
    plain._raw = apply(scenario._raw, {"alternatives": None})
    plain._settings, plain._alternatives = scenario._settings.model_copy(update={"alternatives": {}}), {}
    return plain


def amended(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """With keys that say how it is run, and so are not listed among its changes."""
    return scenario._changed(overrides, listed=False)


def files_read(scenario: Scenario) -> frozenset[Path]:
    """The files that went into it, or into an answer about it. No output may take their place."""
    return scenario._files_read


def remember_files(scenario: Scenario, paths: Iterable[Path]) -> None:
    scenario._files_read |= frozenset(paths)


def line_of(scenario: Scenario) -> Line:
    return scenario._line


def _resolved(scenario: Scenario) -> Settings:
    """The settings, with the defaults that depend on the fares filled in."""
    settings, demand = scenario._settings, scenario._model.demand
    derived = {"theta": demand.theta, "value_of_time": demand.value_of_time}
    return settings.model_copy(update={"demand": settings.demand.model_copy(update=derived)})


def with_world(scenario: Scenario, world: Model, notes: Sequence[str]) -> Scenario:
    """A copy that simulates another model, which has no rivals. Its files are still the scenario's."""
    changed = without_alternatives(scenario)
    changed._built, changed._model = scenario._built._replace(world=world, ours=world), world
    changed.notes = (*scenario.notes, *notes)
    return changed


def plain_keys(scenario: Scenario) -> dict[str, Any]:
    """Every key with its default spelt out, but for the tables of services, as JSON could hold them."""
    return _resolved(scenario).model_dump(
        mode="json", exclude_none=True, exclude={*TABLE_KEYS, "alternatives"}
    )


def changed_keys(scenario: Scenario, overrides: Mapping[str, Any]) -> dict[str, Any]:
    return apply(plain_keys(scenario), _prepared(overrides)[0])


def resolved_files(scenario: Scenario, run: Mapping[str, Any]) -> dict[str, str]:
    """`scenario.toml` and `services.csv` with every default spelt out, and `run` as the [run] table."""
    data = _resolved(scenario).model_dump(exclude_none=True, exclude=set(TABLE_KEYS))
    data |= {"name": scenario.name, "notes": scenario._table_notes, "run": dict(run)}
    data["alternatives"] = {
        name: self_contained(dotted(scenario._settings.alternatives[name]), other._settings, other._services)
        for name, other in alternatives_of(scenario).items()
    }
    if "stations" in data:
        data["stations"] = [station if "km" in station else station["name"] for station in data["stations"]]
    data = {
        key: value
        for key, value in data.items()
        if key not in ("forecast", "season", "advice", "fitted")
        or getattr(scenario._settings, key).model_fields_set
    }
    data = {key: value for key, value in data.items() if value not in ({}, [], "")}
    try:
        return scenario_files([], data, scenario._services)
    except TypeError as error:
        raise InputError(f"policies: an option cannot be saved in a scenario file ({error}).") from None
