"""Other readings of the same evidence. Each is the scenario with some keys of its true demand overridden."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from railyield.scenarios.line.services import Service
from railyield.sim.errors import InputError

if TYPE_CHECKING:
    from railyield.scenarios.building import Built
    from railyield.scenarios.schema import Settings

TABLES = ("services", "passengers")
TRUTH = ("demand", "segments", "shocks", *TABLES)
TRUTH_IN_A_SEASON = ("season.dates", "season.weekdays", "season.drift")


def dotted(keys: dict[str, Any]) -> dict[str, Any]:
    """`demand.elasticity = 1.4` without quotes is a table in TOML. It means the same as the quoted key."""
    flat: dict[str, Any] = {}
    for key, value in keys.items():
        if isinstance(value, dict) and value:
            flat |= dotted(
                {f'{key}."{name}"' if "." in name else f"{key}.{name}": v for name, v in value.items()}
            )
        else:
            flat[key] = value
    return flat


def check_keys(keys: dict[str, Any], where: str) -> None:
    """Raise InputError for a key that is not about the truth."""
    if not keys:
        raise InputError(f'{where}: it overrides nothing. Give it keys, such as "demand.elasticity" = 1.4.')
    for key in map(str.lower, keys):
        if key.split(".")[0] not in TRUTH and key not in TRUTH_IN_A_SEASON:
            raise InputError(
                f"{where}: an alternative is another reading of demand, so it cannot change {key}. It may change "
                f"{', '.join((*TRUTH, *TRUTH_IN_A_SEASON))}. For another offer, use railyield compare."
            )


def check_same_line(main: "Built", other: "Built", where: str) -> None:
    """Raise InputError unless policies that were planned for `main` can sell in `other`."""
    ours, theirs = main.every_train.network, other.every_train.network
    if ours.products != theirs.products or ours.resources != theirs.resources:
        raise InputError(
            f"{where}: its trains, fares and seats must be the scenario's own. Only demand may differ."
        )
    running = [np.isnan(built.calendar.timetables[built.calendar.timetable]) for built in (main, other)]
    same_dates = np.array_equal(main.calendar.dates, other.calendar.dates) and np.array_equal(
        running[0], running[1]
    )
    if not same_dates:
        raise InputError(f"{where}: its dates must list the same days and trains as the scenario's own.")


def self_contained(keys: dict[str, Any], settings: "Settings", services: list[Service]) -> dict[str, Any]:
    """An alternative's keys, with the rows of each table in place of its file. `settings` are the alternative's."""
    whole: dict[str, Any] = {}
    for key, value in keys.items():
        if key.lower() in TABLES:
            whole["services"] = service_rows(services)
        elif isinstance(value, str) and key.lower().endswith((".dates", ".booking_curve")):
            section, _, rest = key.partition(".")
            value = settings.model_dump(include={section.lower()}, exclude_defaults=True)[section.lower()]
            for part in rest.split("."):
                value = value[next(name for name in value if name.lower() == part.strip('"').lower())]
            whole[key] = value
        else:
            whole[key] = value
    return whole


def service_rows(services: list[Service]) -> list[dict[str, Any]]:
    return [
        {
            name: value
            for name, value in asdict(service).items()
            if value not in (None, "") and name != "where"
        }
        for service in services
    ]


def services_from(rows: list[Any], where: str) -> list[Service]:
    """The reverse of `service_rows`."""
    try:
        return [Service(**row, where=where) for row in rows]
    except TypeError:
        raise InputError(f"{where}.services: give the name of a table.") from None
