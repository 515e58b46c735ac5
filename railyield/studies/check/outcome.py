"""The outcome of `check`."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from railyield.reporting.display import MOST_ROWS, Grid, counted, leg_cells, percent, render, shortened
from railyield.reporting.output import Output
from railyield.running.dated import left_out_of_a_day
from railyield.scenarios.findings import some
from railyield.scenarios.scenario import Scenario, built_of, line_of, settings_of
from railyield.sim.arrays import ratio
from railyield.sim.forecast import Forecast


class CheckOutcome(Output):
    """The numbers of a `Check`, and how they read."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._model = built_of(scenario).world
        forecast = Forecast(replace(self._model, told=None))
        self._demand = forecast.load(forecast.demand())

    @property
    def _defaults(self) -> dict[str, Any]:
        return {
            f"{name}.{key}": value
            for name in ("sale", "demand")
            for key, value in self.scenario.get(name).items()
            if key not in getattr(settings_of(self.scenario), name).model_fields_set and value is not None
        }

    def _legs(self) -> list[dict[str, Any]]:
        network = self._model.network
        columns = zip(
            network.resources, self._demand, ratio(self._demand, network.seats, float("nan")), strict=True
        )
        return [leg._asdict() | {"passengers": passengers, "load": load} for leg, passengers, load in columns]

    def _title(self) -> str:
        return self._name

    def _subtitle(self) -> str:
        network, passengers = self._model.network, self._model.demand.passengers.sum()
        sizes = (
            (len(network.trains), "train"),
            (len(network.stations), "station"),
            (len(network.products), "product"),
            (round(passengers), "passenger"),
        )
        return ", ".join(counted(size, word) for size, word in sizes)

    def _question(self) -> str:
        return f"{self._name}: what does the scenario hold?"

    @property
    def verdict(self) -> str:
        """That the scenario is sound, and how many legs are forecast to be overfull."""
        over = int((self._demand > self._model.network.seats + 1e-6).sum())
        return f"No problems found. At the fares, demand exceeds the seats on {over:,} of {len(self._demand):,} legs."

    def brief(self) -> str:
        """The size of the scenario and the notes on it, without the tables."""
        return render(
            [
                f"{self._title()}: {self._subtitle()}",
                *self._cautions(),
                *(f"Note: {note}" for note in self.scenario.notes),
            ]
        )

    def _warnings(self) -> list[str]:
        return left_out_of_a_day(self.scenario)

    def _grids(self) -> list[Grid]:
        rows = [
            [key, f"{value:.4g}" if isinstance(value, float) else str(value).lower()]
            for key, value in self._defaults.items()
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
                some(t for t in self._model.network.trains if t in trains),
            ]
            for k, (name, trains) in enumerate(self._model.operators.items())
        ]
        return [Grid("Operators", ["Operator", "Policy", "Trains"], rows, 3)] if rows else []

    def _stop_grid(self) -> Grid:
        patterns = defaultdict(list)
        for train in self._model.network.trains:
            patterns[" → ".join(line_of(self.scenario).stops[train])].append(train)
        rows = [
            [", ".join(trains[:6]) + (f" and {len(trains) - 6} more" if len(trains) > 6 else ""), route]
            for route, trains in patterns.items()
        ]
        return Grid("Stop patterns", ["Trains", "Stops"], rows, 2)

    def _load_grid(self) -> Grid:
        legs = self._legs()
        if len(legs) > MOST_ROWS:
            legs.sort(key=lambda leg: -leg["passengers"] / max(leg["seats"], 1))
        rows = [[*leg_cells(leg), f"{leg['passengers']:,.0f}", percent(leg["load"], 0, "")] for leg in legs]
        return Grid(
            "Forecast load by leg, at the fares", ["Train", "Leg", "Seats", "Passengers", "Load"], rows, 2
        )

    def _data(self) -> dict[str, Any]:
        return {
            "stations": self._model.network.stations,
            "stops": {train: line_of(self.scenario).stops[train] for train in self._model.network.trains},
            "legs": self._legs(),
            "operators": {name: sorted(trains) for name, trains in self._model.operators.items()},
            "defaults": self._defaults,
        }
