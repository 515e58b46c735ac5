"""Reading services from their table, and from any tables of fares, passengers and hours."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from railyield.scenarios import limits
from railyield.scenarios.files.kinds import are_times_of_day, holds_clock_times
from railyield.scenarios.files.numbers import dotted_time, parse_time
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import find_header, pick_sheet, read_table
from railyield.scenarios.files.sheets import Sheet
from railyield.scenarios.files.tables import Column, Table, cell_text
from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.services import KEYS, Service
from railyield.scenarios.line.tables.conditions import service_condition
from railyield.scenarios.line.tables.matrices import is_matrix, read_matrix
from railyield.scenarios.line.tables.vocabulary import vocabulary
from railyield.scenarios.schema import Settings
from railyield.sim.errors import InputError

SIDE_TABLES = {"fare": "fares", "passengers": "passengers", "hours": "hours"}  # field → scenario key
Key = tuple[str, ...]  # in a side table: train, origin, destination, cabin and class; blank for any


def locate(folder: Path, name: str) -> Path:
    """A file named in a scenario, allowing for the backslashes and letter case of Windows."""
    path = folder / name.replace("\\", "/")
    try:
        if not path.exists():
            return next((p for p in path.parent.iterdir() if p.name.casefold() == path.name.casefold()), path)
    except (OSError, ValueError):
        pass
    return path


class ServiceReader:
    """Reads the tables of one scenario, giving each train and station one spelling throughout."""

    def __init__(self, settings: Settings, folder: Path, findings: Findings, offer: bool = False) -> None:
        self._offer = offer  # if so, passengers may be left out
        self.settings = settings
        self.folder = folder
        self.findings = findings
        listed = [station.name for line in (settings.stations or [], *settings.branches) for station in line]
        self.station = Spellings(
            [*listed, *(stop for t in settings.trains.values() for stop in t.stops or ())]
        )
        self.train = Spellings(settings.trains)
        self.cabin = Spellings(settings.cabins)
        self.fare_class = Spellings(settings.classes)

    def read(self) -> list[Service]:
        """The services. Faults in rows go to `findings`; a table that cannot be read raises InputError."""
        services = self._from_table(self.settings.services) if self.settings.services else self._from_stops()
        return self.complete(services)

    def complete(self, services: list[Service]) -> list[Service]:
        """Fill in `services` from the tables of fares, passengers and hours that the scenario names."""
        for name, key in SIDE_TABLES.items():
            if source := getattr(self.settings, key):
                with self.findings.collecting():
                    services = self._merge(services, name, self._side_table(source, name, services))
        return services

    def _sheets(self, source: str) -> list[Sheet]:
        return open_sheets(locate(self.folder, source), self.settings.files, self.findings)

    def _from_table(self, source: str) -> list[Service]:
        settings = self.settings
        known = vocabulary(
            *KEYS,
            *SIDE_TABLES,
            "minutes",
            "market_passengers",
            "seats",
            "cabin",
            "class",
            "via",
            "made_up",
            "departs",
            "operator",
            "like",
        )
        required = [*KEYS, *(() if settings.fares else ("fare",))]
        sheets = self._sheets(source)
        table = read_table(
            sheets, "services", known, required, settings.files, self.findings, service_condition
        )
        _settle_time(table)
        limits.at_most(len(table), limits.PRODUCTS, "services", table.name)
        if not (self._offer or settings.passengers or "passengers" in table or "market_passengers" in table):
            cause = (
                "there is no 'passengers' column. Add one, set files.columns.passengers, "
                "or name a passengers table."
            )
            self.findings.problem(table.name, cause)
        if not len(table):
            raise InputError(f"{table.name}: the table has no rows.")
        labels = ",".join(dict.fromkeys(table.names("made_up", required=False))).split(",")
        self.findings.made_up = list(dict.fromkeys(filter(None, map(str.strip, labels))))
        vias = table.names("via", self.station, required=False)
        if "seats" in table and (
            blank := [k for k, c in enumerate(table.columns["seats"]) if not cell_text(c)]
        ):
            trains = table.names("train", self.train)
            seated = {
                train for train, cell in zip(trains, table.columns["seats"], strict=True) if cell_text(cell)
            }
            if unseated := [trains[k] for k in blank if trains[k] not in seated]:
                self.findings.note(
                    f"{table.name} has no seats for {some(unseated)}: the scenario's are used."
                )
        columns = zip(
            map(self._trains, table.names("train"), map(bool, vias)),
            table.names("origin", self.station),
            table.names("destination", self.station),
            self._values(table, "hours", required=False),
            self._values(table, "fare", required=not settings.fares),
            self._values(
                table, "passengers", not (self._offer or settings.passengers or "market_passengers" in table)
            ),
            table.numbers("market_passengers", required=False),
            table.numbers("seats", required=False, most=limits.SEATS),
            table.names("cabin", self.cabin),
            table.names("class", self.fare_class),
            vias,
            map(table.where, range(len(table))),
            self._departures(table),
            table.names("operator", Spellings(settings.operators), required=False),
            table.names("like", self.train, required=False),
            strict=True,
        )
        return self._distinct(Service(*row) for row in columns)

    def _departures(self, table: Table) -> Sequence[float | None]:
        """A column that only may hold times, by its header, is passed over unless it is needed or all are times."""
        sure = (
            self.settings.demand.flexibility
            or table.headers.get("departs", "departs").casefold() == "departs"
        )
        cells = dict.fromkeys(table.columns.get("departs", ()))
        if sure or all(parse_time(cell) is not None or dotted_time(cell) is not None for cell in cells):
            return table.times("departs")
        self.findings.note(
            f"{table.name}: the column '{table.headers['departs']}' is not all times of day, and is not used."
        )
        return [None] * len(table)

    def _trains(self, name: str, with_change: bool) -> str:
        return "+".join(map(self.train, name.split("+"))) if with_change else self.train(name)

    def _values(self, table: Table, name: str, required: bool) -> Sequence[float | None]:
        if name == "hours" and "hours" not in table:
            name = "minutes"
        return table.numbers(name, required, positive=name == "fare")

    def _distinct(self, services: Iterable[Service]) -> list[Service]:
        """The rows that describe a journey, each once."""
        first: dict[tuple[str, ...], Service] = {}
        for service in services:
            key = (
                service.train,
                service.origin,
                service.destination,
                service.cabin,
                service.fare_class,
                service.via,
            )
            if not all(key[:3]):
                continue
            if any(origin == destination for _, origin, destination in service.rides):
                self.findings.problem(service.where, f"{service} starts and ends a ride at the same station.")
            elif service.via and (
                service.train.count("+") != 1 or len({ride[0] for ride in service.rides} - {""}) < 2
            ):
                self.findings.problem(service.where, "a journey with a change names two trains, as in G1+G2.")
            elif first.setdefault(key, service) is not service:
                earlier = first[key].where.rpartition(", ")[2]
                self.findings.problem(service.where, f"{service} is a duplicate of {earlier}.")
        return list(first.values())

    def _from_stops(self) -> list[Service]:
        stops = {name: train.stops for name, train in self.settings.trains.items() if train.stops}
        if not (stops and self.settings.fares and self.settings.passengers):
            raise InputError(
                "services: this is required, unless [trains] gives each train's stops and there are tables "
                "of fares and passengers."
            )
        limits.at_most(
            sum(len(calls) ** 2 / 2 for calls in stops.values()), limits.PRODUCTS, "services", "trains"
        )
        return self._distinct(
            Service(self.train(name), self.station(origin), self.station(destination), where=f"trains.{name}")
            for name, calls in stops.items()
            for origin, destination in combinations(calls, 2)
        )

    def _side_table(self, source: str, name: str, services: Sequence[Service]) -> Table:
        files = self.settings.files
        stations = list(dict.fromkeys(stop for s in services for stop in (s.origin, s.destination)))
        known = vocabulary(*KEYS, name, "cabin", "class", *(("minutes",) if name == "hours" else ()))
        if name == "passengers":
            known |= dict.fromkeys(vocabulary("market_passengers", total=""), name)

        def listed(sheet: Sheet) -> bool:
            fields = set(find_header(sheet, known, files)[2])
            return {"origin", "destination"} <= fields and (name in fields or not is_matrix(sheet, stations))

        sheets = self._sheets(source)
        sheet = pick_sheet(sheets, lambda s: listed(s) or is_matrix(s, stations), SIDE_TABLES[name])
        if not listed(sheet):
            return read_matrix(sheet, name, stations, {s.train for s in services}, files, self.findings)
        required = KEYS[1:] if name == "hours" else (*KEYS[1:], name)
        return read_table([sheet], SIDE_TABLES[name], known, required, files, self.findings)

    def _merge(self, services: Sequence[Service], name: str, table: Table) -> list[Service]:
        """Give each service its value from a side table. Passengers given for no train are market totals."""
        values = self._lookup(table, name)
        keys = [
            next((key for key in _keys_for(service, name) if key in values), None) for service in services
        ]
        merged = [
            self._with(service, name, key, values[key]) if key else self._without(service, name, table)
            for service, key in zip(services, keys, strict=True)
        ]
        if name == "passengers":
            self._report_unsold(table, values, set(filter(None, keys)))
        return [service for service in merged if service]

    def _without(self, service: Service, name: str, table: Table) -> Service | None:
        """A service that a side table leaves out, or None if it then cannot be sold."""
        pair = f"{service.origin}–{service.destination}"
        if name == "fare" and service.fare is None:
            if self.settings.services:
                self.findings.problem(table.name, f"the fare for {pair} is missing.")
            else:
                self.findings.note(f"{pair} has no fare in {table.name}, so it is not sold.")
            return None
        if name == "passengers" and service.passengers is None and service.market_passengers is None:
            self.findings.note(f"Pairs that are not in {table.name} have no passengers.")
            return replace(service, passengers=0.0)
        if (service.fare or 1) > 0 and name != "hours":
            self.findings.note(f"Pairs that are not in {table.name} keep the {SIDE_TABLES[name]} they had.")
        return service

    def _report_unsold(self, table: Table, flows: dict[Key, float], used: set[Key]) -> None:
        if lost := [key for key, flow in flows.items() if flow and key not in used]:
            example = some((f"{key[0]} {key[1]}–{key[2]}".strip() for key in lost), 3)
            self.findings.note(
                f"{table.name}: {sum(flows[key] for key in lost):,.0f} passengers are left "
                f"out, as nothing sells {example}."
            )
            if not used:
                self.findings.problem(
                    table.name,
                    f"no train sells any of its pairs, such as {example}. Are origins and destinations "
                    f"the right way round? See files.origins.",
                )

    def _with(self, service: Service, name: str, key: Key, value: float) -> Service:
        if name != "passengers":
            return replace(service, fare=value) if name == "fare" else replace(service, hours=value)
        if key[0] and key[3:] != (service.cabin, service.fare_class):
            self.findings.problem(service.where, f"the passengers of {service} need its cabin and class too.")
        if key[0]:
            return replace(service, passengers=value, market_passengers=None)
        if any(key[3:]):
            self.findings.problem(service.where, "market totals cannot be given by cabin or class.")
        return replace(service, passengers=None, market_passengers=value)

    def _lookup(self, table: Table, name: str) -> dict[Key, float]:
        keys = zip(
            (self._trains(train, with_change="+" in train) for train in table.names("train", required=False)),
            table.names("origin", self.station),
            table.names("destination", self.station),
            table.names("cabin", self.cabin, required=False),
            table.names("class", self.fare_class, required=False),
            strict=True,
        )
        values: dict[Key, float] = {}
        for index, (key, value) in enumerate(
            zip(keys, self._values(table, name, required=False), strict=True)
        ):
            if value is not None and key in values:
                self.findings.problem(table.where(index), f"{key[1]}–{key[2]} is a duplicate.")
            elif value is not None:
                values[key] = value
        if not values:
            raise InputError(f"{table.name}: it gives no {SIDE_TABLES[name]} for this line.")
        return values


def _settle_time(table: Table) -> None:
    """A column headed only `time` holds running times, unless its values show that they are times of day."""
    header = table.headers.get("hours", "")
    if header.casefold() != "time" or "departs" in table or "hours" in table.files.columns:
        return
    if not holds_clock_times(Column(header, None, table.columns["hours"])):
        return
    verdict = are_times_of_day(table.columns["hours"], *(table.columns[key] for key in KEYS))
    if verdict:
        table.columns["departs"], table.headers["departs"] = table.columns.pop("hours"), header
        table.findings.note(f"{table.name}: '{header}' was read as the time of departure.")
    elif verdict is None:
        table.findings.note(
            f"{table.name}: '{header}' was read as the running time. If it is the time of departure, set "
            "files.columns.departs."
        )


def _keys_for(service: Service, name: str) -> Iterator[Key]:
    """The keys that could hold a service's value, the closest first. Fares and hours hold both ways."""
    pair = (service.origin, service.destination)
    kinds = [(service.cabin, service.fare_class), (service.cabin, ""), ("", service.fare_class), ("", "")]
    pairs = [pair] if name == "passengers" else [pair, pair[::-1]]
    return ((train, *ends, *kind) for ends in pairs for train in (service.train, "") for kind in kinds)
