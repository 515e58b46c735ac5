"""Writing files so that nothing is lost: whole or not at all, and never over someone else's."""

import hashlib
import json
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from railyield.scenarios.files.tables import as_text
from railyield.sim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

StrPath = str | os.PathLike[str]
Content = str | bytes | Callable[[], "pd.DataFrame"]  # a table is made only as it is written, to spare memory
LOCK = ".railyield.lock"
WRITTEN = ".railyield-files.json"  # the name and digest of each file that railyield wrote in a folder
PARTIAL = ".railyield-partial-"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole and on disk."""
    partial = path.with_name(PARTIAL + uuid.uuid4().hex)
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def write_file(path: Path, content: Content) -> None:
    """A CSV file with names outside ASCII gets a byte-order mark, without which Excel would garble them."""
    with replacing(path) as file:
        if isinstance(content, str):
            marked = path.suffix.lower() == ".csv" and not content.isascii()
            file.write(content.encode("utf-8-sig" if marked else "utf-8"))
        elif isinstance(content, bytes):
            file.write(content)
        else:
            write_table(file, content())


def write_table(file: BinaryIO, table: "pd.DataFrame") -> None:
    """As CSV in which no name can be taken for a formula."""
    table = table.reset_index() if table.index.name else table
    names = [name for name in table.columns if table[name].dtype.kind not in "biuf"]
    texts = {each for name in names for each in table[name].unique() if isinstance(each, str)}
    if unsafe := {text: as_text(text) for text in texts if as_text(text) != text}:
        table = table.replace(dict.fromkeys(names, unsafe))
    header = [as_text(str(name)) for name in table.columns]
    encoding = "utf-8" if "".join([*header, *texts]).isascii() else "utf-8-sig"
    table.to_csv(
        file, index=False, header=header, lineterminator="\n", float_format="%.12g", encoding=encoding
    )


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Create `folder` if need be, and keep other runs out of it. The hold ends with the process."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another run is writing to this folder.") from None
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be used as a folder for results ({cause}).") from None
    try:
        for stale in folder.glob(f"{PARTIAL}*"):
            stale.unlink()
        yield
    finally:
        if os.name != "nt":  # Windows removes it on release
            (folder / LOCK).unlink(missing_ok=True)
        lock.release()


def refuse_existing(folder: Path, names: Iterable[str]) -> None:
    """Raise InputError if `folder` already has any of these files."""
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder / taken[0]} is already there, and will not be overwritten. Choose another "
            f"folder, or add --overwrite if railyield wrote it."
        )


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def written_in(folder: Path) -> dict[str, str]:
    """The digest of each file as railyield left it."""
    try:
        listed = dict(json.loads((folder / WRITTEN).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    return {path.name: listed[path.name] for path in folder.iterdir() if path.name in listed}


def note_written(folder: Path, names: Iterable[str]) -> None:
    listed = written_in(folder) | {name: file_digest(folder / name) for name in names}
    write_file(folder / WRITTEN, json.dumps(listed, indent=1))


def write_new(folder: StrPath, contents: Mapping[str, Content]) -> Path:
    """Write files into `folder`, unless any of them exists."""
    folder = Path(folder)
    with holding(folder):
        refuse_existing(folder, contents)
        for name, text in contents.items():
            write_file(folder / name, text)
        note_written(folder, contents)
    return folder
