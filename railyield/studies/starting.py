"""Starting a scenario of one's own: from an example, or from a GTFS timetable."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from railyield.reporting.files import StrPath
from railyield.reporting.ledger import refuse_existing, write_new
from railyield.reporting.overwriting import output_folder
from railyield.running.study import as_date
from railyield.scenarios.gtfs.importing import import_feed
from railyield.scenarios.scenario import CASES, Scenario, files_read
from railyield.scenarios.writing import INPUTS
from railyield.sim.errors import InputError


def init(folder: StrPath) -> Path:
    """Write a commented `scenario.toml` and its `services.csv` to edit, and return their folder.

    Args:
        folder: Where to write them. No file in it is ever overwritten.

    Example:
        >>> ry.load(ry.init("my-line")).passengers > 0
        True
    """
    return write_new(
        folder,
        {name: (CASES / "starter" / name).read_text("utf-8") for name in INPUTS},
    )


def import_gtfs(
    feed: StrPath,
    date: datetime.date | str,
    *,
    out: StrPath | None = None,
    routes: Sequence[str] | str = (),
    direction: int | None = None,
    stations: Sequence[str] | str = (),
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    operator: str | None = None,
) -> Scenario:
    """Make a scenario from one service day of a GTFS timetable.

    What the feed and `overrides` lack gets a placeholder, which the scenario's `made_up` lists.

    Args:
        feed: A GTFS zip or folder.
        date: The service day, as a date or `"2026-01-05"`.
        out: A folder in which to write the scenario's files.
        routes: Only these routes, by id or name. Default: the rail routes, if there are any.
        direction: Only this `direction_id`, 0 or 1.
        stations: Only these stations, by name or id.
        overrides: Scenario keys: above all `capacity`, and `fares` and `passengers` for your own tables.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.
        operator: Our agency, by name or id. The feed's others become rivals at their fares.

    Example:
        >>> ry.import_gtfs("feed.zip", "2026-01-05", overrides={"capacity": 300}).get("capacity")
        300
    """
    day = as_date(date, "date")
    if direction not in (None, 0, 1):
        raise InputError(f"direction: must be 0 or 1, as in the feed's direction_id; found {direction!r}.")
    if out is not None and not overwrite:
        refuse_existing(Path(out), INPUTS)
    routes, stations = ([chosen] if isinstance(chosen, str) else chosen for chosen in (routes, stations))
    scenario, contents = import_feed(Path(feed), day, routes, direction, stations, overrides or {}, operator)
    if out is not None:
        with output_folder(Path(out), INPUTS, overwrite, read=files_read(scenario)) as place:
            write_new(place, contents)
    return scenario
