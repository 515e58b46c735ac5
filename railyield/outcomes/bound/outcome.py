"""The outcome of `bound`."""

from functools import cached_property
from typing import Any

from railyield.policies.optimisers.bound import fluid_optimum
from railyield.reporting.display import Grid, leg_cells, money
from railyield.reporting.outcome import Outcome
from railyield.running.dated import left_out_of_a_day
from railyield.scenarios.scenario import Scenario, model_of
from railyield.sim.arrays import Floats

MOST_LEGS_SHOWN = 20
COVERS = (
    "The bound holds without retries. It covers uncertain demand, segments, cabins, classes, groups, "
    "cancellations, no-shows, overbooking, and shocks to demand, elasticity and booking curves."
)


class BoundOutcome(Outcome):
    """The numbers of a `Bound`, and how they read."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.model = model_of(scenario)
        self.optimum = fluid_optimum(self.model)
        self.revenue: float = self.optimum.revenue + 0.0
        """The bound on mean revenue."""

    @property
    def bid_prices(self) -> Floats:
        """What one more seat on each resource would add to the bound."""
        return self.optimum.bid_prices + 0.0

    @property
    def exceptions(self) -> list[str]:
        """The features of this scenario that let a policy pass the bound."""
        model = self.model
        features = {
            "retries": model.demand.retry > 0,
            "shocks to seats": any(shock.kind == "seats" for shock in model.shocks),
            "rivals": bool(model.demand.rivals),
        }
        return [name for name, is_present in features.items() if is_present]

    def validity(self) -> list[str]:
        sentences = [COVERS]
        if second_chances := [exception for exception in self.exceptions if exception != "rivals"]:
            sentences.append(
                f"This scenario has {' and '.join(second_chances)}, which give shoppers a "
                f"second chance, so here it is only a guide."
            )
        if "rivals" in self.exceptions:
            sentences.append(
                "It takes rivals to stay on sale at their fares. If they fill or charge more, a policy can pass it."
            )
        if self.optimum.relaxed and (self.model.floor == self.model.ceiling).all():
            sentences.append(
                "Some markets are too large to search, so there it lets each segment and time of day see its own "
                "open products, which no policy can. It is looser for that."
            )
        elif self.optimum.relaxed:
            sentences.append(
                "It lets each segment and time of day pay its own price, which no policy can, so it is looser here."
            )
        if self.model.ladder:
            sentences.append("It allows every price between the lowest and the highest level.")
        return [" ".join(sentences)]

    def cautions(self) -> list[str]:
        return [*self.validity(), *super().cautions()]

    def title(self) -> str:
        return self.name

    def subtitle(self) -> str:
        return "the fluid bound"

    def question(self) -> str:
        return f"{self.name}: what is the most that could be earned?"

    @property
    def verdict(self) -> str:
        """The bound, in one sentence."""
        return f"Without retries, no policy earns more than {money(self.revenue, self.scenario.currency)} on average."

    @cached_property
    def running(self) -> set[str]:
        """The trains of the day. One that runs only on other dates has neither seats nor passengers."""
        network = self.model.network
        wanted = network.load(self.model.demand.passengers.sum(axis=0)) > 0
        running = {
            leg.train
            for leg, is_wanted in zip(network.resources, wanted, strict=True)
            if leg.seats or is_wanted
        }
        return running or set(network.trains)

    def legs(self) -> list[dict[str, Any]]:
        network = self.model.network
        columns = zip(
            network.resources,
            self.model.timeline.seats[-1],
            network.load(self.optimum.tickets),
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
            if r.train in self.running
        ]

    def warnings(self) -> list[str]:
        return left_out_of_a_day(self.scenario)

    def grids(self) -> list[Grid]:
        legs, title = self.legs(), "Bid prices: what one more seat would add"
        if len(legs) > MOST_LEGS_SHOWN:
            title += f" (the highest {MOST_LEGS_SHOWN} of {len(legs):,} legs)"
            legs = sorted(legs, key=lambda leg: -leg["bid_price"])[:MOST_LEGS_SHOWN]
        rows = [[*leg_cells(leg), f"{leg['tickets']:,.0f}", f"{leg['bid_price']:,.2f}"] for leg in legs]
        return [
            Grid(title, ["Train", "Leg", "Seats", "Tickets", f"Bid price {self.scenario.currency}"], rows, 2)
        ]

    def data(self) -> dict[str, Any]:
        return {
            "bound": self.revenue,
            "attained": self.optimum.attained + 0.0,
            "valid": not self.exceptions,
            "relaxed": self.optimum.relaxed,
            "note": self.validity()[0],
            "legs": self.legs(),
        }
