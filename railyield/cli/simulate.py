"""The commands that simulate."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import railyield as ry
from railyield.cli import options as o
from railyield.cli.printing import How, carry_out, deliver, saving, show


def run(
    source: o.Source = o.DEFAULT,
    policy: o.PolicyNames = None,
    replications: o.Replications = None,
    seed: o.Seed = None,
    precision: Annotated[
        str | None,
        typer.Option(
            metavar="WIDTH",
            help=(
                "Replicate until every uplift's interval is this narrow, such "
                "as 0.1%. --replications is then the cap (default 100000)."
            ),
        ),
    ] = None,
    date: o.Date = None,
    settings: o.Settings = None,
    shoppers: o.Shoppers = None,
    trace: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the first replication, shopper by shopper, as CSV."),
    ] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    resume: o.Resume = False,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Compare policies by Monte Carlo."""
    from railyield.studies.sale.tracing import check_trace_file, write_trace

    scenario = o.scenario(source, settings, date, shoppers=shoppers)
    if trace:
        check_trace_file(trace)

    def call(**how: Any) -> "ry.Result":
        result = ry.run(
            scenario, policy or None, replications=replications, seed=seed, precision=precision, **how
        )
        if trace:
            write_trace(trace, ry.trace(scenario, policy or None, seed=seed))
        return result

    carry_out(call, "run", source, How(workers, scheduler, out, resume, overwrite), as_json)


def stress(
    source: o.Source = o.DEFAULT,
    policy: o.PolicyNames = None,
    shocks: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help=(
                "A TOML file of [[shocks]], or 'standard'. Default: the "
                "scenario's own shocks, or else the standard suite."
            ),
        ),
    ] = None,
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
    """Rank policies under a suite of shocks."""
    scenario = o.scenario(source, settings, date, shoppers=shoppers)
    call = partial(ry.stress, scenario, policy or None, shocks=shocks, replications=replications, seed=seed)
    carry_out(call, "stress", source, How(workers, scheduler, out, resume, overwrite), as_json)


def sweep(
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES", help="Such as demand.scale=0.8,1,1.2 or 0.8:1.2:0.1. Give it once or twice."
        ),
    ],
    source: o.Source = o.DEFAULT,
    policy: o.PolicyNames = None,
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
    """Compare policies over the values of one or two keys."""
    call = partial(
        ry.sweep,
        o.scenario(source, settings, date, shoppers=shoppers),
        policy or None,
        vary=o.varied(vary),
        replications=replications,
        seed=seed,
    )
    carry_out(call, "sweep", source, How(workers, scheduler, out, resume, overwrite), as_json)


def season(
    source: o.Source = o.DEFAULT,
    policy: o.PolicyNames = None,
    departures: Annotated[
        int | None, typer.Option(metavar="N", help="Days in a season. Default: 60.")
    ] = None,
    trace: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the first season's bookings under the first policy, for fit to read."
        ),
    ] = None,
    first: o.First = None,
    last: o.Last = None,
    replications: Annotated[
        int | None,
        typer.Option("--replications", "-n", metavar="N", help="Seasons to simulate. Default: 20."),
    ] = None,
    seed: o.Seed = None,
    settings: o.Settings = None,
    shoppers: o.Shoppers = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    resume: o.Resume = False,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Sell many dates, on which shoppers may move and policies may learn."""
    from railyield.studies.sale.tracing import check_trace_file, write_trace

    scenario = o.scenario(source, settings, shoppers=shoppers)
    dates: dict[str, Any] = {"departures": departures, "first": first, "last": last}
    if trace:
        check_trace_file(trace)

    def call(**how: Any) -> "ry.Season":
        found = ry.season(scenario, policy or None, replications=replications, seed=seed, **dates, **how)
        if trace:
            write_trace(trace, ry.simulate_sales(scenario, (policy or found.policies)[0], seed=seed, **dates))
        return found

    carry_out(call, "season", source, How(workers, scheduler, out, resume, overwrite), as_json)


def benchmark(
    policy: Annotated[
        list[str] | None,
        typer.Option(
            "--policy", "-p", metavar="NAME", help="A built-in, or file.py:Class. Default: all the built-ins."
        ),
    ] = None,
    cases: Annotated[str, typer.Option(metavar="SET", help="The set of cases.")] = "standard-1",
    workers: o.Workers = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Score a policy on a standard set of cases."""
    from railyield.studies.benchmark.study import Benchmark

    call = partial(ry.benchmark, policy or None, cases=cases, workers=workers, progress=True)
    deliver(saving(Benchmark, call, overwrite), "benchmark", out, as_json)


def paper(
    replications: o.Replications = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Recompute the case study of Wu et al. (2019)."""
    from railyield.studies.paper.study import Paper

    deliver(
        saving(
            Paper,
            partial(ry.paper, replications=replications, seed=seed, workers=workers, progress=True),
            overwrite,
        ),
        "paper",
        out,
        as_json,
    )


def bound(
    source: o.Source = o.DEFAULT,
    date: o.Date = None,
    settings: o.Settings = None,
    out: o.OptionalOut = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Find the most that any policy can earn, and each leg's bid price."""
    show(
        saving(ry.Bound, partial(ry.bound, o.scenario(source, settings, date)), overwrite)(out), out, as_json
    )
