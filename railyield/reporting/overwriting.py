"""Replacing a folder's earlier output, only once the new output is whole.

The new output is written in a hidden folder, the stage. A journal then lists what is to go and what is to come, and
the files are swapped. If that is cut off, the next command finds the journal and finishes it. If a file cannot
be moved, as when Excel has it open, the swap is undone.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from railyield.reporting.files import StrPath, holding, write_file
from railyield.reporting.ledger import (
    MANIFEST,
    RECORDS,
    SEARCH,
    check_replaceable,
    enter,
    file_digest,
    our_files,
)
from railyield.sim.errors import InputError

STAGE, JOURNAL = ".railyield-new", ".railyield-swap.json"
ASIDE = ".replaced"  # in the stage: the earlier files, until the new ones are all in place


@contextmanager
def output_folder(
    folder: Path,
    names: Collection[str],
    overwrite: bool,
    resume: bool = False,
    read: Collection[Path] = (),
    texts: Mapping[str, str] | None = None,
) -> Iterator[Path]:
    """Where to write the files `names` so that they end up in `folder`. For the last two, see `check_replaceable`."""
    finish_swap(folder)
    if not _needs_a_stage(folder, overwrite, resume):
        yield folder
        return
    stage = folder / STAGE
    with holding(folder):
        check_replaceable(folder, names, read, texts)
        if not resume:
            shutil.rmtree(stage, ignore_errors=True)
        try:
            yield stage
            _write_journal(folder, read, texts)
            _swap(folder)
        finally:
            with suppress(OSError):  # it stays if it holds a run to resume
                stage.rmdir()


def _needs_a_stage(folder: Path, overwrite: bool, resume: bool) -> bool:
    if resume and has_begun(folder / STAGE):
        return True
    if resume and has_begun(folder):  # that run is taken up where it is
        return False
    return overwrite and folder.is_dir() and any(folder.iterdir())


def has_begun(folder: Path) -> bool:
    """Whether a run or a search has started to save in `folder`."""
    return (folder / MANIFEST).exists() or (folder / SEARCH).exists()


def _write_journal(folder: Path, read: Collection[Path], texts: Mapping[str, str] | None) -> None:
    coming = our_files(folder / STAGE)
    check_replaceable(folder, coming, read, texts)
    going = {name for name in our_files(folder) if (folder / name).resolve() not in read}
    going |= {name for name in coming if (folder / name).exists()}
    journal = {
        "going": {name: file_digest(folder / name) for name in going},
        "coming": {name: file_digest(folder / STAGE / name) for name in coming},
    }
    write_file(folder / JOURNAL, json.dumps(journal))


def _swap(folder: Path) -> None:
    """Carry out the journal. Each step can be repeated, and a folder half swapped never looks like a whole run."""
    journal, stage = json.loads((folder / JOURNAL).read_bytes()), folder / STAGE
    waiting = [path.name for path in stage.glob("*") if path.name in journal["coming"]]
    arrived = journal["coming"].keys() - set(waiting)
    leaving = [path for path in folder.iterdir() if path.name in journal["going"].keys() - arrived]
    try:
        for path in sorted(leaving, key=lambda path: path.name not in (MANIFEST, RECORDS)):
            if path.is_file() and file_digest(path) == journal["going"][path.name]:
                (stage / ASIDE).mkdir(parents=True, exist_ok=True)
                path.replace(stage / ASIDE / path.name)
        check_replaceable(folder, waiting)  # a file may have been put there since
        for name in sorted(waiting, key=lambda name: name == MANIFEST):
            path = folder / name
            (stage / name).replace(path)
    except OSError as error:
        _undo(folder, journal["coming"])
        raise InputError(
            f"{path} cannot be replaced ({error.strerror or error}). If it is open in Excel or another program, close "
            "it and try again. The folder's earlier output is as it was."
        ) from None
    enter(folder, journal["coming"])
    shutil.rmtree(stage, ignore_errors=True)
    (folder / JOURNAL).unlink()


def _undo(folder: Path, coming: Collection[str]) -> None:
    """Take back the new files that have arrived, and put the earlier ones in their places."""
    stage = folder / STAGE
    for name in sorted(coming, key=lambda name: name != MANIFEST):
        if not (stage / name).exists():
            (folder / name).replace(stage / name)
    for path in sorted(stage.glob(f"{ASIDE}/*"), key=lambda path: path.name == MANIFEST):
        path.replace(folder / path.name)
    (folder / JOURNAL).unlink()
    if not has_begun(stage):  # a simulation stays, so that --resume need not repeat it
        shutil.rmtree(stage, ignore_errors=True)


def finish_swap(folder: Path) -> None:
    """Finish the swap that a killed command left half done in `folder`, if there is one."""
    if os.path.isfile(folder / JOURNAL):  # noqa: PTH113 (unlike Path's, it does not raise on an over-long name)
        with holding(folder):
            if (folder / JOURNAL).exists():
                _swap(folder)


def finish_swap_around(source: StrPath) -> None:
    """The same before reading `source`, which may be a folder or a file in one."""
    path = Path(source).expanduser()
    finish_swap(path)
    finish_swap(path.parent)
