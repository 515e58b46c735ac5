"""`load`: the way into a scenario."""

from collections.abc import Mapping
from typing import Any

from railyield.reporting.overwriting import finish_swap_around
from railyield.scenarios import scenario
from railyield.scenarios.files.frames import Table, as_file
from railyield.scenarios.scenario import DEFAULT, Scenario


def load(source: Table = DEFAULT, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        source: The name of a bundled scenario, a TOML file, a folder with `scenario.toml`, or a services table.
            Here and everywhere, a table may be a DataFrame.
        overrides: Keys to set, by their dotted paths. None as a value removes a key.

    Raises:
        InputError: With every problem that was found.

    Example:
        >>> busy = ry.load("beijing-shanghai", {"demand.scale": 1.3})
        >>> busy.trains
        ('G2', 'G12', 'G14', 'G24')
    """
    finish_swap_around(path := as_file(source, "services"))
    return scenario.load(path, overrides)
