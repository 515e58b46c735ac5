"""Replacing a folder's earlier output: only what railyield wrote, and only once the new output is whole."""

import json
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from railyield.reporting.files import WRITTEN, file_digest, holding, note_written, written_in
from railyield.sim.errors import InputError

STAGE = ".railyield-new"
SEARCH = "search.json"  # of a tuning
RECORDS = ("result.json", "records.npz")
# The first release kept no list of its files. These are the tables of its saved runs.
UNLISTED = "summary replications markets periods market_periods trains legs products booking_curves prices"
TABLES_BY_KIND = {"run": f"{UNLISTED} revenue_bridge", "stress": "summary ranking losses", "sweep": "summary"}


@contextmanager
def output_folder(
    folder: Path, names: Collection[str], overwrite: bool, resume: bool = False
) -> Iterator[Path]:
    """Where to write the files `names` so that they end up in `folder`."""
    if not overwrite or not folder.is_dir() or not any(folder.iterdir()):
        yield folder
        return
    stage = folder / STAGE
    if resume and not stage.exists() and not written_in(folder):  # the stopped run had the folder to itself
        yield folder
        return
    with holding(folder):
        _replaceable(folder, names)
        if not resume:
            shutil.rmtree(stage, ignore_errors=True)
        try:
            yield stage
            new = list(written_in(stage))
            old = _replaceable(folder, new)
            # so that it never looks like a whole run
            for name in sorted(old, key=lambda name: name not in RECORDS):
                if name not in new or name in RECORDS:
                    (folder / name).unlink()
            for name in sorted(new, key=lambda name: name == RECORDS[0]):
                (stage / name).replace(folder / name)
            (stage / WRITTEN).unlink()
            note_written(folder, new)
        finally:
            with suppress(OSError):  # it stays if it holds a run to resume
                stage.rmdir()


def _replaceable(folder: Path, names: Collection[str]) -> list[str]:
    """The earlier output. Raises InputError if one of `names` is taken by any other file."""
    listed = written_in(folder)
    ours = [
        name
        for name, digest in listed.items()
        if _is_plain(folder / name) and file_digest(folder / name) == digest
    ]
    ours += (
        [SEARCH]
        if _is_plain(folder / SEARCH)
        and (folder / SEARCH).read_bytes().startswith(b'{"program": "railyield"')
        else []
    )
    ours += [name for name in _unlisted_run(folder) if name not in listed and _is_plain(folder / name)]
    for name in names:
        if name not in ours and os.path.lexists(folder / name):
            why = "was changed after railyield wrote it" if name in listed else "is not railyield's output"
            raise InputError(
                f"{folder / name} {why}, and will not be overwritten. Move it, or choose another folder."
            )
    return list(dict.fromkeys(ours))


def _is_plain(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _unlisted_run(folder: Path) -> list[str]:
    """The files of a run that did not finish, or that the first release saved, unless edited since."""
    try:
        manifest = json.loads((folder / RECORDS[0]).read_bytes())
        if manifest["program"] != "railyield" or RECORDS[0] in written_in(folder):
            return []
        tables = TABLES_BY_KIND.get(manifest["kind"], "").split() if manifest["finished"] else []
        names = ["scenario.toml", "services.csv", "report.html", *(f"{name}.csv" for name in tables)]
        saved = (folder / RECORDS[0]).stat().st_mtime + 2
        return [
            *RECORDS,
            *(n for n in names if (folder / n).exists() and (folder / n).stat().st_mtime <= saved),
        ]
    except (OSError, ValueError, KeyError, TypeError):
        return []
