"""The arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from railyield.sim.errors import InputError

if TYPE_CHECKING:
    from railyield.scenarios.scenario import Scenario

DEFAULT = "beijing-shanghai"

Source = Annotated[
    str, typer.Argument(metavar="[SCENARIO]", help="A bundled name, a TOML file, or a services table.")
]
PolicyNames = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        "-p",
        metavar="NAME",
        help="A built-in (`railyield policies` describes them), a price table, or file.py:Class. "
        "Repeat it; the first is the baseline.",
    ),
]
Replications = Annotated[
    int | None, typer.Option("--replications", "-n", metavar="N", help="Sales to simulate. Default: 1000.")
]
Seed = Annotated[int | None, typer.Option(metavar="S", help="Default: 0.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes. Default: as many as pay off.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a scenario key, such as demand.scale=1.3. Repeatable."
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Folder for the report and tables. Default: a new one in results/."),
]
OptionalOut = Annotated[Path | None, typer.Option(metavar="DIR", help="Also write a report and tables here.")]
TotalPrices = Annotated[
    bool, typer.Option("--total-prices", help="In the sales, a row's price is for all its seats.")
]
First = Annotated[str | None, typer.Option("--from", metavar="YYYY-MM-DD", help="The first departure date.")]
Last = Annotated[str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="The last departure date.")]
Date = Annotated[
    str | None,
    typer.Option(metavar="YYYY-MM-DD", help="Take this date's trains and demand, not a typical day's."),
]
Departures = Annotated[
    int | None, typer.Option(metavar="N", help="Simulate seasons of so many dates, not one day.")
]
Today = Annotated[
    str | None, typer.Option(metavar="YYYY-MM-DD", help="Use the sales up to and including this day.")
]
Trial = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder of a trial's design.")]
Shoppers = Annotated[
    str | None,
    typer.Option(metavar="FILE.py:CLASS", help="Your own choice model; or constant-elasticity, or cheapest."),
]
OnlyJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace railyield's earlier output in --out.")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish the run that stopped in --out.")]
Json = Annotated[
    bool, typer.Option("--json", help="Print only JSON, and write no files unless --out is given.")
]


def split(text: str, flag: str) -> tuple[str, str]:
    """The two sides of KEY=VALUE."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"{flag} {text}: expected KEY=VALUE.")
    return key.strip(), value.strip()


def varied(vary: list[str]) -> dict[str, str]:
    keys = dict(split(text, "--vary") for text in vary)
    if len(keys) < len(vary):
        raise InputError("--vary: a key is given twice.")
    return keys


def overrides(settings: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    from railyield.scenarios.settings import parse_value

    return {key: parse_value(value) for key, value in (split(text, flag) for text in settings or ())}


def scenario(
    source: str, settings: list[str] | None, date: str | None = None, shoppers: str | None = None
) -> "Scenario":
    from railyield.running.loading import load
    from railyield.running.study import as_scenario

    return as_scenario(load(source, overrides(settings)), date, shoppers)
