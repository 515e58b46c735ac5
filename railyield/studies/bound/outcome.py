"""The outcome of `bound`."""

from typing import Any

from railyield.policies.optimisers.bound import fluid_optimum
from railyield.reporting.display import Grid, leg_cells, money
from railyield.reporting.output import Output
from railyield.running.dated import left_out_of_a_day
from railyield.scenarios.scenario import Scenario, model_of
from railyield.sim.arrays import Floats

MOST_LEGS_SHOWN = 20
COVERS = (
    "The bound holds without retries. It covers uncertain demand, segments, cabins, classes, groups, "
    "cancellations, no-shows, overbooking, and shocks to demand, elasticity and booking curves."
)


class BoundOutcome(Output):
    """The numbers of a `Bound`, and how they read."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._model = model_of(scenario)
        self._optimum = fluid_optimum(self._model)
        self.revenue: float = self._optimum.revenue + 0.0
        """The bound on mean revenue."""

    @property
    def bid_prices(self) -> Floats:
        """What one more seat on each resource would add to the bound."""
        return self._optimum.bid_prices + 0.0

    @property
    def _exceptions(self) -> list[str]:
        """The features of this scenario that let a policy pass the bound."""
        model = self._model
        features = {
            "retries": model.demand.retry > 0,
            "shocks to seats": any(shock.kind == "seats" for shock in model.shocks),
            "rivals": bool(model.demand.rivals),
        }
        return [name for name, is_present in features.items() if is_present]

    def _validity(self) -> list[str]:
        sentences = [COVERS]
        if second_chances := [exception for exception in self._exceptions if exception != "rivals"]:
            sentences.append(
                f"This scenario has {' and '.join(second_chances)}, which give shoppers a "
                f"second chance, so here it is only a guide."
            )
        if "rivals" in self._exceptions:
            sentences.append(
                "It takes rivals to stay on sale at their fares. If they fill or charge more, a policy can pass it."
            )
        if self._optimum.relaxed and (self._model.floor == self._model.ceiling).all():
            sentences.append(
                "Some markets are too large to search, so there it lets each segment and time of day see its own "
                "open products, which no policy can. It is looser for that."
            )
        elif self._optimum.relaxed:
            sentences.append(
                "It lets each segment and time of day pay its own price, which no policy can, so it is looser here."
            )
        if self._model.ladder:
            sentences.append("It allows every price between the lowest and the highest level.")
        return [" ".join(sentences)]

    def _cautions(self) -> list[str]:
        return [*self._validity(), *super()._cautions()]

    def _title(self) -> str:
        return self._name

    def _subtitle(self) -> str:
        return "the fluid bound"

    def _question(self) -> str:
        return f"{self._name}: what is the most that could be earned?"

    @property
    def verdict(self) -> str:
        """The bound, in one sentence."""
        return f"Without retries, no policy earns more than {money(self.revenue, self.scenario.currency)} on average."

    def _legs(self) -> list[dict[str, Any]]:
        network = self._model.network
        columns = zip(
            network.resources,
            self._model.timeline.seats[-1],
            network.load(self._optimum.tickets),
            self.bid_prices,
            strict=True,
        )
        return [
            {
                "train": r.train,
                "cabin": r.cabin,
                "origin": r.origin,
                "destination": r.destination,
                "seats": seats,
                "tickets": tickets,
                "bid_price": bid,
            }
            for r, seats, tickets, bid in columns
        ]

    def _warnings(self) -> list[str]:
        return left_out_of_a_day(self.scenario)

    def _grids(self) -> list[Grid]:
        legs, title = self._legs(), "Bid prices: what one more seat would add"
        if len(legs) > MOST_LEGS_SHOWN:
            title += f" (the highest {MOST_LEGS_SHOWN} of {len(legs):,} legs)"
            legs = sorted(legs, key=lambda leg: -leg["bid_price"])[:MOST_LEGS_SHOWN]
        rows = [[*leg_cells(leg), f"{leg['tickets']:,.0f}", f"{leg['bid_price']:,.2f}"] for leg in legs]
        return [
            Grid(title, ["Train", "Leg", "Seats", "Tickets", f"Bid price {self.scenario.currency}"], rows, 2)
        ]

    def _data(self) -> dict[str, Any]:
        return {
            "bound": self.revenue,
            "attained": self._optimum.attained + 0.0,
            "valid": not self._exceptions,
            "relaxed": self._optimum.relaxed,
            "note": self._validity()[0],
            "legs": self._legs(),
        }
