"""What each train sells: the rows of the services table."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field

from railyield.scenarios.files.numbers import clock_text
from railyield.scenarios.files.tables import as_text

KEYS = ("train", "origin", "destination")


@dataclass(frozen=True, slots=True)
class Service:
    """One row: a journey on one train, or on two (`train` is "A+B") with a change at `via`."""

    train: str
    origin: str
    destination: str
    hours: float | None = None
    fare: float | None = None
    passengers: float | None = None
    market_passengers: float | None = None  # of all the trains together, in place of `passengers`
    seats: float | None = None
    cabin: str = ""
    fare_class: str = ""
    via: str = ""
    where: str = field(default="", compare=False)
    departs: float | None = None  # hours after midnight, at the origin
    operator: str = ""
    like: str = ""  # in an offer: the train that a new one resembles

    @property
    def rides(self) -> list[tuple[str, str, str]]:
        """Train, boarding stop and alighting stop of each part of the journey."""
        if not self.via:
            return [(self.train, self.origin, self.destination)]
        first, _, second = self.train.partition("+")
        return [(first, self.origin, self.via), (second, self.via, self.destination)]

    def __str__(self) -> str:
        return " ".join(
            filter(None, (self.train, f"{self.origin}–{self.destination}", self.cabin, self.fare_class))
        )


def services_csv(services: Sequence[Service], made_up: Sequence[str] = ()) -> str:
    """`services` as a table that reads back the same. Its first row says what is `made_up`."""
    optional = (
        "departs",
        "hours",
        "fare",
        "passengers",
        "market_passengers",
        "seats",
        "cabin",
        "fare_class",
        "via",
        "operator",
        "like",
    )
    names = [*KEYS, *(n for n in optional if any(getattr(s, n) not in (None, "") for s in services))]
    rows = [[name.removeprefix("fare_") for name in names]]
    rows += [[_cell(service, name) for name in names] for service in services]
    if made_up:
        column = ["made_up", as_text(", ".join(made_up)), *[""] * (len(services) - 1)]
        rows = [[*row, cell] for row, cell in zip(rows, column, strict=True)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cell(service: Service, name: str) -> str:
    value = getattr(service, name)
    if value is None:
        return ""
    if name == "departs":
        return clock_text(value)
    return as_text(value) if isinstance(value, str) else repr(value).removesuffix(".0")
