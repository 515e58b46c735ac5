"""The commands that simulate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import railyield as ry
from railyield.cli import options as o
from railyield.cli.printing import deliver, stopped_run

if TYPE_CHECKING:
    from railyield.replicating import Execution


def _how(workers: int | None, scheduler: str | None, folder: Path | None, resume: bool) -> "Execution":
    return {"workers": workers, "scheduler": scheduler, "out": folder, "resume": resume, "progress": True}


def _out(out: Path | None, resume: bool, source: str, command: str) -> Path | None:
    return stopped_run(source, command) if resume and not out else out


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
    settings: o.Settings = None,
    trace: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the first replication, shopper by shopper, as CSV."),
    ] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    resume: o.Resume = False,
    as_json: o.Json = False,
) -> None:
    """Compare policies by Monte Carlo."""
    from railyield.tracing import check_trace_file, write_trace

    scenario = o.scenario(source, settings)
    if trace:
        check_trace_file(trace)

    def produce(folder: Path | None) -> "ry.Result":
        how = _how(workers, scheduler, folder, resume)
        result = ry.run(
            scenario, policy or None, replications=replications, seed=seed, precision=precision, **how
        )
        if trace:
            write_trace(trace, ry.trace(scenario, policy or None, seed=seed))
        return result

    deliver(produce, "run", _out(out, resume, source, "run"), as_json)
