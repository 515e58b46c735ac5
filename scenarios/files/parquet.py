"""A Parquet file as a sheet: its column names, and then its rows."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from railyield.scenarios import limits
from railyield.scenarios.files.sheets import Row, Sheet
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
    limits.at_most(size, limits.UNPACKED_BYTES, "bytes once unpacked", name)

    def rows() -> Iterator[Row]:
        yield (number := 1), list(names)
        try:
            for batch in file.iter_batches(10_000, columns=names):
                for cells in zip(*(map(_plain, column.to_pylist()) for column in batch.columns), strict=True):
                    yield (number := number + 1), list(cells)
        except (pa.ArrowException, OSError, ValueError) as error:
            raise InputError(f"{name}: the Parquet file is damaged ({error}).") from None

    return Sheet(name, rows)


def _plain(value: Any) -> Any:
    if value is None or value != value:  # null, or NaN
        return ""
    if isinstance(value, bool | bytes | list | dict):
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value).lower()
    return float(value) if isinstance(value, Decimal) else value
