"""The command line. It parses, calls the API and prints; heavy imports wait until a command needs them."""

import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from railyield.cli import decide, prepare, simulate, tools
from railyield.cli.printing import say
from railyield.running.processes import collect_seldom
from railyield.sim.errors import InputError
from railyield.version import __version__

GROUPS: dict[str, tuple[Callable[..., None], ...]] = {
    "1. Try it": (simulate.run, tools.lab, tools.scenarios, tools.policies),
    "2. Bring your own sales or line": (prepare.fit, prepare.init, prepare.import_gtfs, prepare.check),
    "3. Ask a question": (simulate.season, decide.compare, simulate.stress, simulate.sweep, simulate.bound),
    "4. Load the prices": (decide.plan, prepare.desk, decide.trial, decide.tune),
    "For researchers": (simulate.benchmark, simulate.paper, tools.report),
}
SIMULATING = (
    "run",
    "fit",
    "season",
    "compare",
    "stress",
    "sweep",
    "plan",
    "desk",
    "tune",
    "benchmark",
    "paper",
)


class Grouped(TyperGroup):
    """Lists the commands under the headings of `GROUPS`."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, functions in GROUPS.items():
            rows = [(f"{one.__name__.replace('_', '-'):11}", str(one.__doc__)) for one in functions]
            with formatter.section(heading):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=Grouped,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (function for functions in GROUPS.values() for function in functions):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"railyield {__version__}")
        raise typer.Exit


@app.callback()
def railyield(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Simulate rail ticket sales, and compare pricing and seat policies. Start with: railyield run"""


def main() -> None:
    """Exit with 2 for bad input, 1 if the machine fails (a full disk, a lost worker), and 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # a console that cannot show a name must not stop the run
            stream.reconfigure(errors="backslashreplace")
    collect_seldom()
    _share_compiling(sys.argv[1:])
    try:
        app(prog_name="railyield")
    except InputError as error:
        _fail(str(error), 2)
    except MemoryError:
        _fail("out of memory.", 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.", 1)


def _share_compiling(arguments: list[str]) -> None:
    """Before anything heavy is imported, so that the helper's imports run beside the command's."""
    if arguments and arguments[0] in SIMULATING and "--help" not in arguments:
        from railyield.sim.jit_sharing import start_helper

        start_helper("railyield.cli.first_run")


def _fail(message: str, status: int) -> None:
    say("Error: " + "".join(c if c.isprintable() or c == "\n" else " " for c in message), sys.stderr)
    sys.exit(status)
