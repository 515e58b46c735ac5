"""Writing a file whole or not at all, and keeping two runs out of one folder."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from railyield.scenarios.files.tables import as_text
from railyield.sim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

StrPath = str | os.PathLike[str]
Content = str | bytes | Callable[[], "pd.DataFrame"]  # a table is made only as it is written, to spare memory
LOCK = ".railyield.lock"
PARTIAL = ".railyield-partial-"


@contextmanager
def replacing(path: Path, before: Callable[[Path], None] | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole and on disk. `before` is shown it just then."""
    partial = path.with_name(PARTIAL + uuid.uuid4().hex)
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if before:
            before(partial)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def write_file(path: Path, content: Content, before: Callable[[Path], None] | None = None) -> None:
    with replacing(path, before) as file:
        if isinstance(content, str):
            file.write(encoded(path.name, content))
        elif isinstance(content, bytes):
            file.write(content)
        else:
            write_table(file, content())


def encoded(name: str, text: str) -> bytes:
    """A CSV file with names outside ASCII gets a byte-order mark, without which Excel would garble them."""
    marked = name.lower().endswith(".csv") and not text.isascii()
    return text.encode("utf-8-sig" if marked else "utf-8")


def write_table(file: BinaryIO, table: "pd.DataFrame") -> None:
    """As CSV in which no name can be taken for a formula."""
    import pandas as pd

    table = table.reset_index() if table.index.name else table
    names = [name for name in table.columns if table[name].dtype.kind not in "biuf"]
    texts = {cell for name in names for cell in table[name].unique() if isinstance(cell, str)}
    if unsafe := {text: as_text(text) for text in texts if as_text(text) != text}:
        table = table.replace(dict.fromkeys(names, unsafe))
    header = [as_text(str(name)) for name in table.columns]
    encoding = "utf-8" if "".join([*header, *texts]).isascii() else "utf-8-sig"
    columns = {place: _written(column) for place, (_, column) in enumerate(table.items())}
    pd.DataFrame(columns).to_csv(file, index=False, header=header, lineterminator="\n", encoding=encoding)


def _written(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Decimals as text. Each different value is formatted once, which nearly halves the time."""
    import pandas as pd

    if column.dtype.kind != "f":
        return column.reset_index(drop=True)
    places, values = pd.factorize(column + 0.0)  # a missing value has the place −1
    texts = pd.Series([*(f"{value:.12g}" for value in values), ""], dtype=object)
    return texts.take(places).reset_index(drop=True)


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
