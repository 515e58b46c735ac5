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
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run, stress test or sweep.")],
    as_json: OnlyJson = False,
) -> None:
    """Show saved results, and write their report again."""
    from railyield.studies.reopening import rewrite_report

    show(ry.load_result(folder) if as_json else rewrite_report(folder), folder, as_json)


def lab(
    port: Annotated[int, typer.Option(min=1, max=65535, help="On 127.0.0.1.")] = 8501,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Open the browser lab: compare, replay and play."""
    if find_spec("streamlit") is None:
        raise ry.InputError('The lab needs Streamlit. In the railyield folder, run: pip install ".[lab]"')
    from streamlit.web.cli import main

    settings = {
        "server.address": "127.0.0.1",
        "server.port": port,
        "server.headless": not browser,
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
        "server.maxUploadSize": 50,
        "browser.gatherUsageStats": False,
        "client.toolbarMode": "minimal",
        "theme.base": "light",
        "theme.primaryColor": "#0072B2",
    }
    page = Path(ry.__file__).parent / "lab" / "page.py"
    main(["run", str(page), *(f"--{key}={value}" for key, value in settings.items())], prog_name="streamlit")
