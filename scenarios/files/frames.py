"""A pandas DataFrame in place of a file. It is written out as Parquet, so that it is read by the same rules."""

import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import os

    import pandas as pd

Table: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


def is_frame(value: Any) -> bool:
    """Without importing pandas, which is slow to load."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def as_file(value: Any, name: str) -> Any:
    """For a DataFrame, the path of a file `name`.parquet that lasts as long as the process. Anything else as it is."""
    if not is_frame(value):
        return value
    has_labels = any(value.index.names) or value.index.dtype.kind == "O"
    frame = value.reset_index() if has_labels else value.reset_index(drop=True)
    columns = [column.map(_as_text) if _is_mixed(column) else column for _, column in frame.items()]

    import pyarrow as pa
    import pyarrow.parquet as pq

    path = Path(tempfile.mkdtemp(dir=_folder().name), f"{name}.parquet")
    pq.write_table(
        pa.table([pa.array(column) for column in columns], names=list(map(str, frame.columns))), path
    )
    return str(path)


def _is_mixed(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind == "O" and len(set(map(type, column.dropna()))) > 1


def _as_text(cell: Any) -> str | None:
    return None if cell is None or cell != cell else str(cell)  # NaN is not equal to itself


@cache
def _folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="railyield-")
