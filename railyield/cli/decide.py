"""The commands that lead to a decision: another offer, better settings, a plan."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import railyield as ry
from railyield.cli import options as o
from railyield.cli.printing import How, carry_out, deliver, saving


def compare(
    base: Annotated[
        str, typer.Argument(metavar="BASE", help="Today's line: a bundled name, a TOML file or a table.")
    ],
    others: Annotated[
        list[str] | None, typer.Argument(metavar="[OTHER...]", help="Edited tables, or scenario files.")
    ] = None,
    change: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Such as trains.G2.fare_factor=1.1. All of them together make one more offer.",
        ),
    ] = None,
    policy: o.PolicyNames = None,
    replications: o.Replications = None,
    seed: o.Seed = None,
    date: o.Date = None,
    departures: o.Departures = None,
    first: o.First = None,
    last: o.Last = None,
    settings: o.Settings = None,
    shoppers: o.Shoppers = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    resume: o.Resume = False,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Try other fares, seats, times or trains on today's demand."""
    call = partial(
        ry.compare,
        o.scenario(base, settings, shoppers=shoppers),
        others or (),
        policy or None,
        changes=o.overrides(change, "--change"),
        date=date,
        departures=departures,
        first=first,
        last=last,
        replications=replications,
        seed=seed,
    )
    carry_out(call, "compare", base, How(workers, scheduler, out, resume, overwrite), as_json)


def tune(
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=VALUES", help="A range, KEY=low:high, or a list, KEY=a,b,c. Repeatable."),
    ],
    source: o.Source = o.DEFAULT,
    policy: o.PolicyNames = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="Points to try. Default: 60 for each key.")
    ] = None,
    search_replications: Annotated[
        int, typer.Option(metavar="N", help="Sales to simulate for each point.")
    ] = 100,
    replications: o.Replications = None,
    seed: o.Seed = None,
    date: o.Date = None,
    settings: o.Settings = None,
    shoppers: o.Shoppers = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    resume: o.Resume = False,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Search for the settings under which the last policy earns most."""
    call = partial(
        ry.tune,
        o.scenario(source, settings, date, shoppers=shoppers),
        policy or None,
        vary=o.varied(vary),
        trials=trials,
        search_replications=search_replications,
        replications=replications,
        seed=seed,
    )
    carry_out(call, "tune", source, How(workers, scheduler, out, resume, overwrite), as_json)


def plan(
    source: o.Source = o.DEFAULT,
    policy: Annotated[
        str | None,
        typer.Option(
            "--policy",
            "-p",
            metavar="NAME",
            help="The policy to follow. Default: advice with --today, or adaptive.",
        ),
    ] = None,
    sales: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The tickets sold so far. Give --today or --day too.")
    ] = None,
    day: Annotated[
        float | None, typer.Option(metavar="D", help="With --sales: days since the sale opened.")
    ] = None,
    today: o.Today = None,
    trial: o.Trial = None,
    total_prices: o.TotalPrices = False,
    first: o.First = None,
    last: o.Last = None,
    replications: Annotated[
        int | None,
        typer.Option("--replications", "-n", metavar="N", help="Sales to try it on. Default: 200."),
    ] = None,
    seed: o.Seed = None,
    date: o.Date = None,
    departures: o.Departures = None,
    settings: o.Settings = None,
    shoppers: o.Shoppers = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Advise on the departures on sale, or write a policy as a table that can be loaded."""
    from railyield.studies.plan.today.study import OnSale

    call = partial(
        ry.plan,
        o.scenario(source, settings),
        policy,
        sales=sales,
        day=day,
        today=today,
        trial=trial,
        progress=True,
        total_prices=total_prices,
        first=first,
        last=last,
        date=date,
        shoppers=shoppers,
        departures=departures,
        replications=replications,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    deliver(saving(OnSale if today else ry.Plan, call, overwrite), "plan", out, as_json)


def trial(
    source: Annotated[str, typer.Argument(metavar="SCENARIO", help="As a rule, the folder of a fit.")],
    first: o.First = None,
    weeks: Annotated[
        int | None, typer.Option(metavar="N", help="With --from: design a trial of so many weeks.")
    ] = None,
    days_before: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Treat the last N days of each sale. Default: once a quarter is sold."
        ),
    ] = None,
    seed: o.Seed = None,
    trial: o.Trial = None,
    sales: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --trial and --today: read the trial from this export."),
    ] = None,
    today: o.Today = None,
    total_prices: o.TotalPrices = False,
    settings: o.Settings = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Design a live trial of the advice, or read what one has shown."""
    from railyield.studies.trial.study import TrialDesign, TrialReading

    call = partial(
        ry.trial,
        o.scenario(source, settings),
        first=first,
        weeks=weeks,
        days_before=days_before,
        seed=seed,
        trial=trial,
        sales=sales,
        today=today,
        total_prices=total_prices,
    )
    deliver(saving(TrialReading if trial else TrialDesign, call, overwrite), "trial", out, as_json)
