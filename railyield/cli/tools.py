"""The commands that list and reopen."""

import json
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

import railyield as ry
from railyield.cli.options import OnlyJson
from railyield.cli.printing import say, show
from railyield.sim.errors import lacking

DESK = "railyield-desk"
CLASS_FILE = "railyield-class.sqlite"


def _print_list(key: str, entries: Mapping[str, str], as_json: bool) -> None:
    if as_json:
        print(json.dumps({"format": 1, key: entries}, indent=2))
        return
    width = max(map(len, entries)) + 2
    for name, text in entries.items():
        say(fill(text, 80, initial_indent=name.ljust(width), subsequent_indent=" " * width))


def scenarios(as_json: OnlyJson = False) -> None:
    """List the bundled scenarios."""
    _print_list("scenarios", ry.list_scenarios(), as_json)


def policies(as_json: OnlyJson = False) -> None:
    """List the built-in policies."""
    _print_list("policies", ry.list_policies(), as_json)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of saved results.")],
    as_json: OnlyJson = False,
) -> None:
    """Show saved results, and write their report again."""
    from railyield.studies.reopening import rewrite_report

    show(ry.load_result(folder) if as_json else rewrite_report(folder), folder, as_json)


def lab(
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8501,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    as_class: Annotated[bool, typer.Option("--class", help="Let a class join, and play one day.")] = False,
    level: Annotated[
        int | None, typer.Option(min=1, max=5, help="That a new class plays. Default: 1.")
    ] = None,
    file: Annotated[Path | None, typer.Option(help=f"That keeps the class. Default: {CLASS_FILE}.")] = None,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="For a class: where to listen. Default: 127.0.0.1.")
    ] = None,
    desk: Annotated[
        Path | None, typer.Option(metavar="DIR", help=f"Open My sales on this desk. Default: {DESK}.")
    ] = None,
) -> None:
    """Open the browser lab: compare, replay, play, and your own sales."""
    if find_spec("streamlit") is None:
        raise lacking("The lab", "Streamlit", "streamlit>=1.50")
    from railyield.lab import server

    if as_class:
        server.serve_class(file or Path(CLASS_FILE), level, host, port, browser)
    elif level or file or host:
        raise ry.InputError(
            "--level, --file and --host go with --class. The full lab is for this machine alone."
        )
    else:
        server.serve_lab(port, browser, desk or Path(DESK), "My sales" if desk else "Compare")
