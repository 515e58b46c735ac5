"""Reading whole columns at once with Apache Arrow, which is many times faster than reading row by row."""

from decimal import Decimal
from typing import Any

import numpy as np

from railyield.scenarios.files.cells import Block, Cells


def arrow_block(columns: list[Any], first: int) -> Block:
    """Arrow's columns, whose rows are numbered from `first`."""
    rows = len(columns[0])
    return Block(np.arange(first, first + rows), [_cells(column) for column in columns], Cells.all((), rows))


def _cells(column: Any) -> Cells[Any]:
    import pyarrow as pa

    if not len(column):
        return Cells.all("", 0)
    if (
        pa.types.is_nested(column.type)
        or pa.types.is_null(column.type)
        or isinstance(column.type, pa.BaseExtensionType)
    ):
        return Cells.of(plain_values(column))
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    coded = column.dictionary_encode(null_encoding="encode").combine_chunks()
    codes = np.frombuffer(coded.indices.buffers()[1], np.int32, len(coded), 4 * coded.indices.offset)
    if pa.types.is_string(column.type) and not column.null_count:
        return Cells(coded.dictionary.to_pylist(), codes)
    return Cells(plain_values(coded.dictionary), codes).merged()


def plain_values(column: Any) -> list[Any]:
    """A column's values as a workbook would have them: text, numbers and dates, with "" for none."""
    import pyarrow as pa

    if pa.types.is_float32(column.type):  # through text, so that 17.65 does not become 17.649999618
        column = column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
    return [_plain(value) for value in column.to_pylist()]


def _plain(value: Any) -> Any:
    if value is None or value != value:  # null, or NaN
        return ""
    if isinstance(value, bool | bytes | list | dict):
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value).lower()
    return float(value) if isinstance(value, Decimal) else value


def text_block(data: bytes, separator: str, header: int, width: int) -> Block | None:
    """The rows of UTF-8 text below line `header`. None unless each line is one row of `width` cells.

    Anything less regular is left to be read row by row, where each fault can be placed.
    """
    import pyarrow as pa
    from pyarrow import csv

    if not separator.isascii() or f"{separator} ".encode() in data or b"\n " in data:
        return None
    names = [str(place) for place in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=names, skip_rows=header, use_threads=False),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException:
        return None
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    has_open_quote = data.count(b'"') % 2
    if table.num_rows != lines - header or has_open_quote:
        return None
    return arrow_block(table.columns, header + 1)
