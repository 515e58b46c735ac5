"""A Parquet file as a sheet: its column names, and then its rows."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from railyield.scenarios import limits
from railyield.scenarios.files.arrow import arrow_block, plain_values
from railyield.scenarios.files.cells import Block, Row
from railyield.scenarios.files.sheets import HEAD, Sheet
from railyield.sim.errors import InputError

MAGIC = b"PAR1"


def parquet_sheet(data: bytes, name: str) -> Sheet:
    """Rows are numbered as in a spreadsheet, with the names as row 1."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: not a readable Parquet file ({error}).") from None
    names = [header for header in file.schema_arrow.names if not header.startswith("__index_level_")]
    limits.at_most(file.metadata.num_rows, limits.ROWS, "rows", name)
    limits.at_most(len(names), limits.COLUMNS, "columns", name)
    size = sum(file.metadata.row_group(k).total_byte_size for k in range(file.metadata.num_row_groups))
    limits.at_most(size, limits.FILE_BYTES, "bytes once unpacked", name)

    def rows() -> Iterator[Row]:
        yield (number := 1), list(names)
        with _unless_damaged(name):
            for batch in file.iter_batches(HEAD, columns=names):
                for cells in zip(*map(plain_values, _columns(batch)), strict=True):
                    yield (number := number + 1), list(cells)

    def block(header: int, width: int) -> Block:
        with _unless_damaged(name):
            return arrow_block(_columns(file.read(names, use_threads=False).slice(header - 1)), header + 1)

    return Sheet(name, rows, block=block)


def _columns(table: Any) -> list[Any]:
    """With any periods of pandas as text, since Parquet holds them as bare counts."""
    units = map(_period_unit, table.schema)
    return [
        _periods(column, unit) if unit else column for column, unit in zip(table.columns, units, strict=True)
    ]


def _period_unit(field: Any) -> str:
    """Such as "D". Arrow knows the type once pandas has used it, and otherwise only carries its description."""
    if getattr(field.type, "extension_name", "") == "pandas.period":
        return str(field.type.freq)
    described = field.metadata or {}
    if described.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(described[b"ARROW:extension:metadata"])["freq"])
    return ""


def _periods(column: Any, unit: str) -> Any:
    import pandas as pd
    import pyarrow as pa

    counts = column.cast(pa.int64()).to_pylist()
    texts = {count: str(pd.Period(ordinal=count, freq=unit)) for count in set(counts) - {None}}
    return pa.chunked_array([[texts.get(count, "") for count in counts]], pa.string())


@contextmanager
def _unless_damaged(name: str) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: the Parquet file is damaged ({error}).") from None
