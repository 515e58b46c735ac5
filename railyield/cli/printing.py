"""Where a command's files go, and what it prints."""

import io
import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TextIO

from railyield.sim.errors import InputError

if TYPE_CHECKING:
    from railyield.reporting.output import Output

RESULTS = Path("results")
PLAIN_SIGNS = str.maketrans(
    {"─": "-", "–": "-", "−": "-", "→": ">", "±": "+/-", "×": "x", "…": "...", "†": "+"}
)


class How(NamedTuple):
    """The options of every command that simulates."""

    workers: int | None
    scheduler: str | None
    out: Path | None
    resume: bool
    overwrite: bool


def carry_out(call: Callable[..., "Output[Any]"], command: str, source: str, how: How, as_json: bool) -> None:
    out = stopped_run(source, command) if how.resume and not how.out else how.out
    deliver(lambda folder: call(**how._asdict() | {"out": folder, "progress": True}), command, out, as_json)


def deliver(
    produce: Callable[[Path | None], "Output[Any]"], command: str, out: Path | None, as_json: bool
) -> None:
    """Call `produce` with the folder to save into, if any, and print what it returns."""
    with _folder(command, out, as_json) as folder, redirect_stdout(sys.stderr if as_json else sys.stdout):
        outcome = produce(folder)
    show(outcome, folder, as_json)


def saving(
    kind: type["Output[Any]"], compute: Callable[[], "Output[Any]"], overwrite: bool
) -> Callable[[Path | None], "Output[Any]"]:
    """For `deliver`: compute an outcome and then save it, having first made sure that its files are free."""
    from railyield.reporting.files import holding
    from railyield.reporting.ledger import refuse_existing
    from railyield.reporting.overwriting import finish_swap

    def produce(folder: Path | None) -> "Output[Any]":
        if folder and not overwrite:
            finish_swap(folder)
            with holding(folder):
                refuse_existing(folder, kind.file_names())
        outcome = compute()
        if folder:
            outcome.save(folder, overwrite)
        return outcome

    return produce


def say(text: str, stream: TextIO | None = None) -> None:
    """Print legibly where the encoding is narrow, as in a file on Windows: in plain signs, or else in UTF-8."""
    stream = stream or sys.stdout
    for candidate in (text, text.translate(PLAIN_SIGNS)):
        with suppress(UnicodeError):
            candidate.encode(stream.encoding or "utf-8")
            print(candidate, file=stream)
            return
    if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    print(text.translate(PLAIN_SIGNS), file=stream)


def show(outcome: "Output[Any]", folder: Path | None, as_json: bool) -> None:
    if as_json:
        print(json.dumps(outcome.to_dict(), indent=2, allow_nan=False))
        return
    say(str(outcome))
    if folder:
        say(f"\nReport: {folder / 'report.html'}")


@contextmanager
def _folder(command: str, out: Path | None, as_json: bool) -> Iterator[Path | None]:
    folder = out or (None if as_json else _new_folder(command))
    try:
        yield folder
    except BaseException as error:
        if folder and _is_begun(folder) and not isinstance(error, InputError):
            print(f"\nTo finish this run, repeat the command with: --out {folder} --resume", file=sys.stderr)
        if folder and not out:
            with suppress(OSError):  # only if they are empty
                folder.rmdir()
                RESULTS.rmdir()
        raise


def _is_begun(folder: Path) -> bool:
    from railyield.reporting.overwriting import STAGE, has_begun

    return has_begun(folder) or has_begun(folder / STAGE)


def _new_folder(command: str) -> Path:
    stem = f"{command}-{time.strftime('%Y%m%d-%H%M%S')}"
    for folder in (RESULTS / (f"{stem}-{k}" if k > 1 else stem) for k in count(1)):
        try:
            folder.mkdir(parents=True)
            break
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be made ({error.strerror}). Name a folder with --out."
            ) from None
    return folder


def stopped_run(source: str, command: str) -> Path:
    """The folder that --resume means without --out: the scenario's own, or the last unfinished run."""
    from railyield.reporting.ledger import MANIFEST
    from railyield.running.store import read_manifest

    if (Path(source) / MANIFEST).exists():
        return Path(source)
    for folder in sorted(RESULTS.glob(f"{command}-*"), reverse=True):
        if _is_begun(folder) and not ((folder / MANIFEST).exists() and read_manifest(folder).get("finished")):
            return folder
    raise InputError(f"There is no unfinished run in {RESULTS}/. Name the folder with --out.")
