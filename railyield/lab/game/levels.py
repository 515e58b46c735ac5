"""The five levels, and any other scenario as one."""

import random
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import railyield as ry
from railyield.lab.game.littlewood import Littlewood

LEAST_CV = 0.2  # of a case played as a level, so that there is something to find out


@dataclass(frozen=True, eq=False)
class Level:
    title: str
    scenario: ry.Scenario
    briefing: str
    debrief: str = ""
    surprises: tuple[dict[str, Any], ...] = ({},)  # the seed picks one
    # the name of the policy to beat, and that policy
    best: tuple[str, str | type[ry.Policy]] = ("adaptive", "adaptive")
    first_day: int = 1  # the seed that a player is offered first

    def day(self, seed: int) -> ry.Scenario:
        surprise = random.Random(seed).choice(self.surprises)
        return self.scenario.override(surprise) if surprise else self.scenario


def free_play(scenario: ry.Scenario) -> Level:
    briefing = "Today may be busier or quieter than forecast. Only your own sales will tell you which."
    return Level(
        scenario.name, scenario.override({"demand.cv": max(scenario.get("demand.cv"), LEAST_CV)}), briefing
    )


def _case(name: str) -> ry.Scenario:
    return ry.load(Path(__file__).parent / "cases" / f"{name}.toml")


@cache
def levels() -> tuple[Level, ...]:
    return (
        Level(
            "1. Protect seats for late payers",
            _case("late-payers"),
            "One train of 100 seats. Savers at 70 EUR could fill it before the last "
            "two rounds. Flex tickets at 100 EUR "
            "sell mostly in those two, and today may bring a handful or a trainful. How many savers do you let in?",
            "Keep a seat back while the chance of selling it late, times 100, is more than the 70 on offer now. That "
            "is Littlewood's rule. No one limit suits every day: the first flex "
            "tickets told you how many would follow.",
            tuple(
                {"shocks": [{"kind": "demand", "segments": ["business"], "factor": factor}]}
                for factor in (0.2, 0.5, 1.3, 2.0)
            ),
            ("Littlewood", Littlewood),
        ),
        Level(
            "2. Price a day whose demand is unknown",
            _case("unknown-day"),
            "One train of 200 seats, and a fare of 50 EUR. On an average day that just fills it, but today could be "
            "half as busy or twice. You may raise and lower the price.",
            "Compare sales with what was expected at your own price, not with the seats. If the day is busy, charge "
            "what just fills the train. If it is quiet, cut the price, but only as far as the cut pays for itself.",
        ),
        Level(
            "3. Ration the bottleneck",
            _case("bottleneck"),
            "One train of 100 seats runs from Northport by Midtown to Southgate. Each half costs 50 EUR and the whole "
            "way 70 EUR. Any of the three journeys may be busy today. Whom do you refuse?",
            "A ticket must pay for every scarce seat that it takes. With one half full, a through ticket at 70 beats "
            "a local at 50. With both full, it displaces two locals, worth 100. The worth of a seat is its bid price.",
        ),
        Level(
            "4. Face a rival",
            _case("rival"),
            "You and Swift each run one train at 50 EUR. Early in the sale, Swift will make a move. You see its "
            "price, and never its sales.",
            "When a rival cuts, follow it part of the way, and when it charges more, do so too. Your sales moved "
            "because of its price, not because the day was busy or quiet.",
            tuple(
                {"shocks": [{"kind": "rival-price", "factor": factor, "from_day": day}]}
                for factor in (0.5, 0.65, 1.5, 1.8)
                for day in (3, 6)
            ),
        ),
        Level(
            "5. Move Friday's crowd",
            _case("friday"),
            "A train of 200 seats runs on Friday, and another on Saturday, both at 50 EUR. Three shoppers in four "
            "want Friday, but some will change their day for a better price. This weekend may be half as busy as "
            "usual, or twice.",
            "A shopper whom Friday's price drives to Saturday is not lost, and frees a seat that someone else will "
            "pay more for. So the gap between the two prices moves the crowd, and their level decides how many "
            "travel. On a quiet weekend there is no crowd to move, and both prices should fall.",
            first_day=10,  # an ordinary weekend, with a crowd to move; day 1 is a quiet one
        ),
    )
