"""A validated scenario, and how one is loaded, changed and written out."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from railyield.scenarios import limits
from railyield.scenarios.cases.full_line import generate
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import read_table
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.flows import build_demand
from railyield.scenarios.line.products import build_network
from railyield.scenarios.line.service_reader import ServiceReader, locate
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.shocks import build_shock
from railyield.scenarios.line.stops import Line, lay_out
from railyield.scenarios.line.vocabulary import vocabulary
from railyield.scenarios.schema import Settings
from railyield.scenarios.settings import apply, read_toml, validate
from railyield.scenarios.writing import scenario_files
from railyield.sim.errors import InputError, suggest
from railyield.sim.model.model import Model, Rules
from railyield.sim.shoppers import Arrivals

CASES = Path(__file__).parent / "cases"
DEFAULT = "beijing-shanghai"
FULL_LINE = "beijing-shanghai-full"
LINE_KEYS = ("capacity", "stations", "branches", "trains", "cabins", "classes", "segments")
TABLE_KEYS = ("services", "fares", "passengers", "hours", "files")


class Scenario:
    """A line, its demand and the rules of its sale, checked and ready to run. Make one with `load`."""

    def __init__(
        self,
        raw: Mapping[str, Any],
        source: str,
        folder: Path,
        services: Sequence[Service] | None = None,
        findings: Findings | None = None,
    ) -> None:
        findings = findings or Findings()
        self._raw, self._source, self._folder = dict(raw), source, folder
        settings = validate(raw, source, findings)
        # Without these keys, which are left out if they are at fault, the line would seem to have more faults.
        unsound = any(
            key.lower() in LINE_KEYS and key.lower() not in settings.model_fields_set for key in raw
        )
        with findings.collecting():
            settings = _with_curves(settings, folder, findings)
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
        self._services = list(services)
        self._line: Line = lay_out(settings, services, source, findings)
        self._model = _build(settings, services, self._line, source, findings)
        self.notes: tuple[str, ...] = tuple(findings.notes)
        """What was assumed or skipped in reading the files."""

    @property
    def name(self) -> str:
        return self._settings.name or Path(self._source).stem

    @property
    def currency(self) -> str:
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
        return self._model.network.trains

    @property
    def passengers(self) -> float:
        """How many are forecast to travel at the fares, if seats never run out."""
        return float(self._model.demand.passengers.sum())

    def get(self, key: str) -> Any:
        """The value of a dotted key, or its default: `get("demand.elasticity")`. A table comes as a dict."""
        value: Any = _resolved(self).model_dump(mode="json", include={key.split(".")[0]})
        for part in key.split("."):
            if not isinstance(value, dict) or part not in value:
                valid = value if isinstance(value, dict) and value else Settings.model_fields
                raise InputError(f"{key}: unknown key. {suggest(part, valid)}")
            value = value[part]
        return value

    def override(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed, each by its dotted path: `{"demand.scale": 1.3}`."""
        rereads = any(key.split(".")[0].lower() in TABLE_KEYS or key.endswith(".stops") for key in overrides)
        findings = Findings()
        findings.notes = [] if rereads else list(self._table_notes)
        raw = _changed(self._raw, overrides)
        return Scenario(raw, self._source, self._folder, None if rereads else self._services, findings)

    def __repr__(self) -> str:
        products = len(self._model.network.products)
        sizes = f"{len(self.trains)} trains, {products:,} products, {self.passengers:,.0f} passengers"
        return f"<Scenario {self.name}: {sizes}>"


def _changed(raw: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`raw` with the overrides applied, and listed under `changes`."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): plain(each) for key, each in value.items()}
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, list | tuple):
            return [plain(each) for each in value]
        text = "removed" if value is None else str(value)
        return value if isinstance(value, int | float) else Path(text).name if os.path.isabs(text) else text  # noqa: PTH117

    changed, listed = dict(raw), dict[str, Any]()
    for key, value in overrides.items():
        before, changed = changed, apply(changed, {key: value})
        listed |= {key: plain(value)} if changed != before else {}
    if listed:
        earlier = changed.get("changes")
        changed["changes"] = (earlier if isinstance(earlier, dict) else {}) | listed
    return changed


def _build(
    settings: Settings, services: Sequence[Service], line: Line, source: str, findings: Findings
) -> Model:
    catalogue = build_network(settings, services, line, source, findings)
    network, sale = catalogue.network, settings.sale
    segments = max(len(settings.segments), 1)
    depth = max(len(settings.demand.groups), 2 * len(settings.shocks) + len(settings.classes) + 1)
    limits.at_most(
        len(network.products) * segments * depth, limits.CHOICES, "choices to hold at once", source
    )
    limits.at_most(
        len(network.pairs) * segments * len(sale.periods), limits.CELLS, "markets × periods", source
    )
    demand = build_demand(settings, catalogue, source, findings)
    shocks = tuple(
        build_shock(shock, network, demand.segments, sale.days, f"{source}: shocks.{i}", findings)
        for i, shock in enumerate(settings.shocks)
    )
    for name, each in settings.classes.items():
        if each.advance_days >= sale.days:
            findings.problem(
                f"{source}: classes.{name}.advance_days", f"must be under the sale's {sale.days:g} days."
            )
    findings.stop_if_any()
    model = Model(network, demand, Rules(**{**sale.model_dump(), "periods": tuple(sale.periods)}), shocks)
    what = (
        "shoppers in a replication (from the passengers, demand.scale, its spread, the elasticity and shocks)"
    )
    limits.at_most(
        Arrivals(model).expected * (1 + 4 * max(demand.cv, demand.market_cv)), limits.SHOPPERS, what, source
    )
    return model


def _with_curves(settings: Settings, folder: Path, findings: Findings) -> Settings:
    """`settings` with each booking curve that names a table replaced by that table's points."""

    def inline(section: Any) -> Any:
        if not isinstance(section.booking_curve, str):
            return section
        sheets = open_sheets(locate(folder, section.booking_curve), settings.files, findings)
        table = read_table(
            sheets, "curve", vocabulary("day", "share"), ("day", "share"), settings.files, findings
        )
        if not len(table):
            raise InputError(f"{table.name}: the table has no rows.")
        points = zip(table.numbers("day"), table.numbers("share", most=1), strict=True)
        return section.model_copy(
            update={"booking_curve": sorted(point for point in points if None not in point)}
        )

    segments = {name: inline(segment) for name, segment in settings.segments.items()}
    return settings.model_copy(update={"demand": inline(settings.demand), "segments": segments})


def bundled() -> dict[str, Path]:
    """The bundled scenarios by name."""
    return {path.stem: path for path in sorted(CASES.glob("*.toml"), key=lambda path: path.stem)}


def load(source: str | os.PathLike[str] = DEFAULT, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load a bundled scenario by name, a TOML file, a folder with `scenario.toml`, or a bare services table.

    `overrides` sets keys by their dotted paths. Raises InputError, listing every problem found.
    """
    cases, findings, overrides = bundled(), Findings(), dict(overrides or {})
    path = cases[source] if isinstance(source, str) and source in cases else Path(source).expanduser()
    if os.path.isdir(path):  # noqa: PTH112 (unlike Path's, it does not raise on an over-long name)
        path /= "scenario.toml"
    if not os.path.exists(path) and "#" not in path.name:  # noqa: PTH110
        hint = "" if path.suffix else f" It is not a bundled scenario either. {suggest(str(source), cases)}"
        raise InputError(f"{path}: there is no such file.{hint}")
    raw: dict[str, Any] = {"services": path.name}
    if ".toml" in path.name.lower():
        raw = read_toml(path, findings, overrides.get("files.encoding"))
    for key in overrides.keys() & TABLE_KEYS:
        # A file named on the command line is found from where the user is.
        if isinstance(name := overrides[key], str | os.PathLike) and Path(str(name).split("#")[0]).is_file():
            overrides[key] = str(Path(name).absolute())
    services = None
    if path == cases[FULL_LINE] and "services" not in overrides:
        reader = ServiceReader(validate(apply(raw, overrides), path.name, findings), CASES, findings)
        services = reader.complete(generate(validate(raw, path.name, findings)))
    return Scenario(_changed(raw, overrides), path.name, path.parent.absolute(), services, findings)


def settings_of(scenario: Scenario) -> Settings:
    return scenario._settings


def is_bare(scenario: Scenario) -> bool:
    """Whether it came from a table alone, with no scenario file."""
    return ".toml" not in scenario._source.lower()


def model_of(scenario: Scenario) -> Model:
    return scenario._model


def line_of(scenario: Scenario) -> Line:
    return scenario._line


def _resolved(scenario: Scenario) -> Settings:
    """The settings, with the defaults that depend on the fares filled in."""
    settings, demand = scenario._settings, scenario._model.demand
    derived = {"theta": demand.theta, "value_of_time": demand.value_of_time}
    return settings.model_copy(update={"demand": settings.demand.model_copy(update=derived)})


def resolved_files(scenario: Scenario, run: Mapping[str, Any]) -> dict[str, str]:
    """`scenario.toml` and `services.csv` with every default spelt out, and `run` as the [run] table."""
    data = _resolved(scenario).model_dump(exclude_none=True, exclude=set(TABLE_KEYS))
    data |= {"name": scenario.name, "notes": scenario._table_notes, "run": dict(run)}
    if "stations" in data:
        data["stations"] = [each if "km" in each else each["name"] for each in data["stations"]]
    data = {key: value for key, value in data.items() if value not in ({}, [], "")}
    try:
        return scenario_files([], data, scenario._services)
    except TypeError as error:
        raise InputError(f"policies: an option cannot be saved in a scenario file ({error}).") from None
