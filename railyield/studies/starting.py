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
    """Write a commented `scenario.toml` and its `services.csv` to edit. Never overwrites a file."""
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
    """The trains of one service day in a GTFS zip or folder, as a scenario; with `out`, also as files.

    `overrides` sets scenario keys: above all `capacity`, and `fares` and `passengers` for your own tables.
    What is still missing gets a placeholder, which the scenario's `made_up` lists. `operator` names
    our agency, and makes the feed's others rivals at their fares.
    """
    day = as_date(date, "date")
    if direction not in (None, 0, 1):
        raise InputError(f"direction: must be 0 or 1, as in the feed's direction_id; found {direction!r}.")
    if out is not None and not overwrite:
        refuse_existing(Path(out), INPUTS)
    routes, stations = ([each] if isinstance(each, str) else each for each in (routes, stations))
    scenario, contents = import_feed(Path(feed), day, routes, direction, stations, overrides or {}, operator)
    if out is not None:
        with output_folder(Path(out), INPUTS, overwrite, read=files_read(scenario)) as place:
            write_new(place, contents)
    return scenario
