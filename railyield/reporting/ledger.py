"""The one rule for what may be replaced or removed.

A file may go only if railyield wrote it, nobody has changed it since, and the command in hand has not read it.
Each folder has a ledger with the digest of every file as railyield left it.
"""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from railyield.reporting.files import Content, StrPath, encoded, holding, write_file
from railyield.sim.errors import InputError

LEDGER = ".railyield-files.json"
MANIFEST = "result.json"
RECORDS = "records.npz"
REPORT = "report.html"
SEARCH = "search.json"  # of a tuning
# No file name has a slash, so these keys of the ledger are apart from the others.
EARLIER = "earlier/"  # a file's digest before its last writing, in case that was cut off
ALONE = "alone/"  # a file that is no part of the folder's results, as a trace is not
# The first release kept no ledger. These are the tables of its saved runs.
UNLISTED = "summary replications markets periods market_periods trains legs products booking_curves prices"
TABLES_BY_KIND = {"run": f"{UNLISTED} revenue_bridge", "stress": "summary ranking losses", "sweep": "summary"}


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_ledger(folder: Path) -> dict[str, str]:
    """Its entries for the files that are still there."""
    try:
        listed = dict(json.loads((folder / LEDGER).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    present = {path.name for path in folder.iterdir()}
    return {key: digest for key, digest in listed.items() if key.rpartition("/")[2] in present}


def enter(folder: Path, digests: Mapping[str, str]) -> None:
    """Put these digests in the ledger, before their files take their places."""
    ledger = read_ledger(folder)
    earlier = {EARLIER + key: ledger[key] for key in digests if key in ledger}
    write_file(folder / LEDGER, json.dumps(ledger | earlier | dict(digests), indent=1))


def is_unchanged(folder: Path, key: str, ledger: Mapping[str, str]) -> bool:
    path = folder / key.rpartition("/")[2]
    return key in ledger and _is_plain(path) and file_digest(path) in (ledger[key], ledger.get(EARLIER + key))


def our_files(folder: Path) -> set[str]:
    """The names of the results in `folder` that are as railyield wrote them."""
    ledger = read_ledger(folder)
    ours = {name for name in ledger if "/" not in name and is_unchanged(folder, name, ledger)}
    if MANIFEST not in ledger:
        ours |= {name for name in _unlisted_run(folder) if name not in ledger}
    # These two are written again every few seconds, so they are known by their contents.
    if MANIFEST in ours:
        ours.add(RECORDS)
    if _written_by_us(folder / SEARCH):
        ours.add(SEARCH)
    return {name for name in ours if _is_plain(folder / name)}


def check_replaceable(
    folder: Path, names: Iterable[str], read: Collection[Path] = (), texts: Mapping[str, str] | None = None
) -> None:
    """Raise InputError if any of `names` is taken by a file that may not go.

    `read` has the files that the command has read. `texts` has what some of the names are to hold: to write a
    file again as it is loses nothing.
    """
    ours, texts = our_files(folder), texts or {}
    for name in names:
        path = folder / name
        if not os.path.lexists(path):
            continue
        if name in texts and _is_plain(path) and path.read_bytes() == encoded(name, texts[name]):
            continue
        if path.resolve() in read:
            why = "is an input of this command"
        elif name in ours:
            continue
        elif name in read_ledger(folder):
            why = "was changed after railyield wrote it"
        else:
            why = "is not railyield's output"
        raise InputError(f"{path} {why}, and will not be overwritten. Move it, or choose another folder.")


def refuse_existing(folder: Path, names: Iterable[str]) -> None:
    """Raise InputError if `folder` already has any of these files."""
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder / taken[0]} is already there, and will not be overwritten. Choose another "
            f"folder, or add --overwrite if railyield wrote it."
        )


def write_ours(folder: Path, contents: Mapping[str, Content]) -> None:
    """Write these files and enter them in the ledger. Raises InputError, before any, if one may not be replaced."""
    check_replaceable(folder, contents, texts={name: c for name, c in contents.items() if isinstance(c, str)})
    for name, content in contents.items():
        write_entered(folder, name, content)


def write_entered(folder: Path, key: str, content: Content) -> None:
    write_file(folder / key.rpartition("/")[2], content, before=partial(_enter_file, folder, key))


def _enter_file(folder: Path, key: str, written: Path) -> None:
    enter(folder, {key: file_digest(written)})


def write_new(folder: StrPath, contents: Mapping[str, Content]) -> Path:
    """Write files into `folder`, unless any of them exists."""
    folder = Path(folder)
    with holding(folder):
        refuse_existing(folder, contents)
        write_ours(folder, contents)
    return folder


def _is_plain(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _written_by_us(path: Path) -> dict[str, Any]:
    """The contents of a JSON file that names railyield as its program; otherwise nothing."""
    try:
        contents = dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    return contents if contents.get("program") == "railyield" else {}


def _unlisted_run(folder: Path) -> list[str]:
    """The files of a run that an earlier release saved with no ledger, unless they are newer than the run."""
    if not (manifest := _written_by_us(folder / MANIFEST)):
        return []
    names = ["scenario.toml", "services.csv"]
    if manifest.get("finished"):
        names += [
            REPORT,
            *(f"{name}.csv" for name in TABLES_BY_KIND.get(manifest.get("kind", ""), "").split()),
        ]
    saved = (folder / MANIFEST).stat().st_mtime + 2
    return [MANIFEST, *(n for n in names if (folder / n).exists() and (folder / n).stat().st_mtime <= saved)]
