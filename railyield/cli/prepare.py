"""The commands that make and check a scenario."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import railyield as ry
from railyield.cli import options as o
from railyield.cli.printing import saving, say, show

Folder = Annotated[Path, typer.Option(metavar="DIR", help="Where to write the scenario.")]
Capacity = Annotated[int | None, typer.Option(metavar="SEATS", help="Seats on each train.")]


def _overrides(settings: list[str] | None, **options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None} | o.overrides(settings)


def _next_steps(folder: Path) -> None:
    scenario = folder / "scenario.toml"
    say(f"Wrote {scenario} and {folder / 'services.csv'}. Edit them, then:")
    say(f"  railyield check {scenario}\n  railyield run {scenario}")


def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a commented scenario and table to edit."""
    _next_steps(ry.init(folder))


def check(
    source: o.Source = o.DEFAULT,
    date: o.Date = None,
    settings: o.Settings = None,
    out: o.OptionalOut = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """List a scenario's problems, or show how it was understood."""
    from railyield.studies.check.study import Check

    show(saving(Check, partial(ry.check, o.scenario(source, settings, date)), overwrite)(out), out, as_json)


def import_gtfs(
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip or folder.")],
    date: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The service day.")],
    out: Folder,
    route: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this route, by id or name. Repeatable.")
    ] = None,
    direction: Annotated[int | None, typer.Option(metavar="0|1", help="Only this direction_id.")] = None,
    station: Annotated[
        list[str] | None,
        typer.Option(
            "--station",
            "--stations",
            metavar="NAME",
            help="Only these stations, by name or id. Repeat it, or use commas.",
        ),
    ] = None,
    capacity: Capacity = None,
    fares: Annotated[str | None, typer.Option(metavar="FILE", help="Your table or matrix of fares.")] = None,
    passengers: Annotated[
        str | None, typer.Option(metavar="FILE", help="Your table or matrix of passengers.")
    ] = None,
    operator: Annotated[
        str | None,
        typer.Option(metavar="AGENCY", help="Our agency, by name or id. The others become rivals."),
    ] = None,
    settings: o.Settings = None,
    overwrite: o.Overwrite = False,
    as_json: o.OnlyJson = False,
) -> None:
    """Make a scenario from one day of a GTFS timetable."""
    overrides = _overrides(settings, capacity=capacity, fares=fares, passengers=passengers)
    scenario = ry.import_gtfs(
        feed,
        date,
        out=out,
        routes=route or (),
        direction=direction,
        stations=station or (),
        overrides=overrides,
        overwrite=overwrite,
        operator=operator,
    )
    checked = ry.check(scenario)
    if as_json:
        print(json.dumps(checked.to_dict(), indent=2))
    else:
        say(checked.brief() + "\n")
        _next_steps(out)


def fit(
    sales: Annotated[Path, typer.Argument(metavar="SALES", help="A table of bookings, or of daily counts.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write the scenario and the report.")
    ] = None,
    capacity: Capacity = None,
    total_prices: o.TotalPrices = False,
    first: o.First = None,
    last: o.Last = None,
    holdout: Annotated[
        int, typer.Option(metavar="DAYS", help="Fit without the last days, and predict them.")
    ] = 0,
    today: o.Today = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            "--policy", "-p", metavar="NAME", help="Say what it would add. Repeatable. Default: advice."
        ),
    ] = None,
    settings: o.Settings = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    overwrite: o.Overwrite = False,
    as_json: o.OnlyJson = False,
) -> None:
    """Fit a scenario to a sales export."""
    from railyield.studies.fit.study import Fit

    fitting = partial(
        ry.fit,
        sales,
        overrides=_overrides(settings, capacity=capacity),
        total_prices=total_prices,
        first=first,
        last=last,
        holdout=holdout,
        today=today,
        policies=policy or "advice",
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    show(saving(Fit, fitting, overwrite)(out), out, as_json)
    if out and not as_json:
        advise = (
            f"plan {out} --sales {sales} --today {today}"
            if today
            else f"season {out} -p current -p advice -n 4"
        )
        say(f"Scenario: {out / 'scenario.toml'}. Next:\n  railyield {advise}")


def desk(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The desk. It is made if it is not there.")],
    sales: Annotated[
        Path | None, typer.Option(metavar="FILE", help="This morning's export. Default: the last one again.")
    ] = None,
    today: o.Today = None,
    capacity: Capacity = None,
    total_prices: o.TotalPrices = False,
    refit: Annotated[bool, typer.Option("--refit", help="Fit again now, though it is not due.")] = False,
    trial: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Advise only where this trial treats.")
    ] = None,
    settings: o.Settings = None,
    workers: o.Workers = None,
    as_json: o.OnlyJson = False,
) -> None:
    """Each morning: take the new export, fit again if due, and advise."""
    morning = ry.desk(
        folder,
        sales,
        today=today,
        overrides=_overrides(settings, capacity=capacity),
        total_prices=total_prices,
        refit=refit,
        trial=trial,
        workers=workers,
        progress=True,
    )
    show(morning, None if as_json else morning.folder, as_json)
    if not as_json:
        say(f"Workbook: {morning.folder / 'plan.xlsx'}")
