"""Warnings of keys that the user set, but that have no effect."""

from railyield.scenarios.findings import some
from railyield.scenarios.scenario import Scenario, built_of, settings_of
from railyield.scenarios.shadowing import shadows_of


def idle_keys(scenario: Scenario) -> list[str]:
    """A warning for each key, of those set on top of the scenario's file, that another stands in for."""
    settings = settings_of(scenario)
    warnings = []
    for key, value in scenario.changes.items():
        if value == "removed":
            continue
        if shadows := shadows_of(key, settings):
            warnings.append(
                f"{key} has no effect, since the scenario uses {some(shadows)} in its place. Change that instead."
            )
        elif key.lower() == "capacity" and value not in built_of(scenario).every_train.network.seats:
            warnings.append(
                f"{key} has no effect, since every train has seats of its own. Change those instead, as in "
                "trains.NAME.seats."
            )
    return warnings
