"""What an answer becomes under a scenario's alternatives."""

from collections.abc import Mapping

from railyield.reporting.display import percent

MAIN = "the scenario"
FEWER = 4  # an alternative gets one replication for so many of the scenario's own
MOST_REPLICATIONS = 500


def replications_for_alternatives(replications: int) -> int:
    return min(max(-(-replications // FEWER), min(replications, 2)), MOST_REPLICATIONS)


def range_of(by_reading: Mapping[str, float]) -> list[float]:
    return [min(by_reading.values()), max(by_reading.values())]


def range_text(by_reading: Mapping[str, float]) -> str:
    low, high = range_of(by_reading)
    return f"{percent(low, 1)} to {percent(high, 1)}"
