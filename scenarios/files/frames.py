"""A pandas DataFrame in place of a file. It is written out as Parquet, so that it is read by the same rules."""

import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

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

    import pyarrow as pa
    import pyarrow.parquet as pq

    columns = [*_index_columns(value), *value.items()]
    table = pa.table([_as_arrow(column) for _, column in columns], names=[str(label) for label, _ in columns])
    path = Path(tempfile.mkdtemp(dir=_folder().name), f"{name}.parquet")
    pq.write_table(table, path)
    return str(path)


def _index_columns(frame: "pd.DataFrame") -> "list[tuple[Any, pd.Series[Any]]]":
    """The levels of an index that has labels, except those that are columns too."""
    index = frame.index
    if not any(index.names) and index.dtype.kind != "O":
        return []
    return [
        (
            label or ("index" if index.nlevels == 1 else f"level_{level}"),
            index.get_level_values(level).to_series(),
        )
        for level, label in enumerate(index.names)
        if label not in list(frame.columns)
    ]


def _as_arrow(column: "pd.Series[Any]") -> Any:
    """Numbers, dates and times as they are. Whatever else a column holds becomes the text that it shows."""
    import pandas as pd
    import pyarrow as pa

    if isinstance(column.dtype, pd.SparseDtype):
        column = pd.Series(np.asarray(column))
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    is_mixed = column.dtype == object and len(set(map(type, column.dropna()))) > 1
    try:
        array = None if is_mixed else pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        array = None
    # Periods and intervals are extensions. Arrow holds a period as a bare count, which is no date.
    if array is None or pa.types.is_nested(array.type) or isinstance(array.type, pa.BaseExtensionType):
        texts = [None if blank else str(cell) for cell, blank in zip(column, column.isna(), strict=True)]
        return pa.array(texts, pa.string())
    return array


@cache
def _folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="railyield-")
