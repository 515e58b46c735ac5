"""The outcome of `check`."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from railyield.reporting.display import MOST_ROWS, Grid, counted, leg_cells, percent, render, shortened
from railyield.reporting.outcome import Outcome
from railyield.running.dated import left_out_of_a_day
from railyield.scenarios.findings import some
from railyield.scenarios.scenario import Scenario, built_of, line_of, settings_of
from railyield.sim.arrays import ratio
from railyield.sim.forecast import Forecast


class CheckOutcome(Outcome):
    """The numbers of a `Check`, and how they read."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.model = built_of(scenario).world
        forecast = Forecast(replace(self.model, told=None))
        self.demand = forecast.load(forecast.demand())

    @property
    def defaults(self) -> dict[str, Any]:
        return {
            f"{name}.{key}": value
            for name in ("sale", "demand")
            for key, value in self.scenario.get(name).items()
            if key not in getattr(settings_of(self.scenario), name).model_fields_set and value is not None
        }

    def legs(self) -> list[dict[str, Any]]:
        network = self.model.network
        columns = zip(
            network.resources, self.demand, ratio(self.demand, network.seats, float("nan")), strict=True
        )
        return [leg._asdict() | {"passengers": passengers, "load": load} for leg, passengers, load in columns]

    def title(self) -> str:
        return self.name

    def subtitle(self) -> str:
        network, passengers = self.model.network, self.model.demand.passengers.sum()
        sizes = (
            (len(network.trains), "train"),
            (len(network.stations), "station"),
            (len(network.products), "product"),
            (round(passengers), "passenger"),
        )
        return ", ".join(counted(size, word) for size, word in sizes)

    def question(self) -> str:
        return f"{self.name}: what does the scenario hold?"

    @property
    def verdict(self) -> str:
        """That the scenario is sound, and how many legs are forecast to be overfull."""
        over = int((self.demand > self.model.network.seats + 1e-6).sum())
        return f"No problems found. At the fares, demand exceeds the seats on {over:,} of {len(self.demand):,} legs."

    def brief(self) -> str:
        """The size of the scenario and the notes on it, without the tables."""
        return render(
            [
                f"{self.title()}: {self.subtitle()}",
                *self.cautions(),
                *(f"Note: {note}" for note in self.scenario.notes),
            ]
        )

    def warnings(self) -> list[str]:
        return left_out_of_a_day(self.scenario)

    def grids(self) -> list[Grid]:
        rows = [
            [key, f"{value:.4g}" if isinstance(value, float) else str(value).lower()]
            for key, value in self.defaults.items()
        ]
        defaults = [Grid("Defaults assumed", ["Key", "Value"], rows, 2)] if rows else []
        return [
            shortened(self._stop_grid(), "--json", "the first"),
            shortened(self._load_grid(), "--json", "the fullest"),
            *self._operator_grid(),
            *defaults,
        ]

    def _operator_grid(self) -> list[Grid]:
        operators = settings_of(self.scenario).operators
        rows = [
            [
                name,
                str(operators[name].policy) if k else "(ours)",
                some(t for t in self.model.network.trains if t in trains),
            ]
            for k, (name, trains) in enumerate(self.model.operators.items())
        ]
        return [Grid("Operators", ["Operator", "Policy", "Trains"], rows, 3)] if rows else []

    def _stop_grid(self) -> Grid:
        patterns = defaultdict(list)
        for train in self.model.network.trains:
            patterns[" → ".join(line_of(self.scenario).stops[train])].append(train)
        rows = [
            [", ".join(trains[:6]) + (f" and {len(trains) - 6} more" if len(trains) > 6 else ""), route]
            for route, trains in patterns.items()
        ]
        return Grid("Stop patterns", ["Trains", "Stops"], rows, 2)

    def _load_grid(self) -> Grid:
        legs = self.legs()
        if len(legs) > MOST_ROWS:
            legs.sort(key=lambda leg: -leg["passengers"] / max(leg["seats"], 1))
        rows = [[*leg_cells(leg), f"{leg['passengers']:,.0f}", percent(leg["load"], 0, "")] for leg in legs]
        return Grid(
            "Forecast load by leg, at the fares", ["Train", "Leg", "Seats", "Passengers", "Load"], rows, 2
        )

    def data(self) -> dict[str, Any]:
        return {
            "stations": self.model.network.stations,
            "stops": {train: line_of(self.scenario).stops[train] for train in self.model.network.trains},
            "legs": self.legs(),
            "operators": {name: sorted(trains) for name, trains in self.model.operators.items()},
            "defaults": self.defaults,
        }
