"""A DataFrame, a Parquet file and a long text file are read as a short text file is."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from railyield.scenarios.files import sheets


def sales(rows=6):
    dates = pd.to_datetime(np.resize(["2025-03-03", "2025-03-04"], rows))
    journeys = {"train": "T", "origin": "A", "destination": "B", "departure_date": dates}
    return pd.DataFrame(journeys | {"booking_date": "2025-03-01", "price": 17.65})


FRAMES = {
    "periods": lambda t: t.assign(departure_date=t.departure_date.dt.to_period("D")),
    "categories": lambda t: t.astype("category"),
    "float32": lambda t: t.astype({"price": "float32"}),
    "nanoseconds": lambda t: t.assign(seen=pd.Timestamp("2025-01-01 00:00:00.000000001")),
    "cut": lambda t: t.assign(band=pd.cut(range(6), 2)),
    "intervals": lambda t: t.assign(band=pd.interval_range(0, 6)),
    "sparse": lambda t: t.assign(
        extra=pd.arrays.SparseArray([0.5] * 6), price=pd.arrays.SparseArray(t.price)
    ),
    "dicts": lambda t: t.assign(extra=[{}, {"a": 1}, {"a": "x"}, {1: 2}, {}, {}], none=[{}] * 6),
    "lists": lambda t: t.assign(extra=[[1], ["a"], [], [None], [[2]], [3]]),
    "21 digits": lambda t: t.assign(barcode=[10**20 + k for k in range(6)]),
    "complex": lambda t: t.assign(extra=1j),
    "NA among others": lambda t: t.assign(remark=["a", 1.5, pd.NA, None, pd.NaT, np.nan]),
    "all missing": lambda t: t.assign(remark=None),
    "an index that is a column too": lambda t: t.set_index(["train", "origin"], drop=False),
    "an index": lambda t: t.set_index(["train", "departure_date"]),
}


def essentials(source):
    read = ry.read_sales(source)
    return read["tickets"], read["money"], read["first_date"], read["last_date"], read["trains"]


@pytest.mark.parametrize("change", FRAMES.values(), ids=FRAMES)
def test_a_frame_is_read_whatever_its_types(change):
    assert essentials(change(sales())) == (6, 105.9, "2025-03-03", "2025-03-04", ["T"])


@pytest.mark.parametrize("name", ["periods", "categories", "float32", "intervals", "all missing"])
def test_so_is_its_parquet_file(name):
    FRAMES[name](sales()).to_parquet("sales.parquet")
    assert essentials("sales.parquet") == (6, 105.9, "2025-03-03", "2025-03-04", ["T"])


TEXTS = {
    "plain": lambda text: text,
    "a title and a mark": lambda text: "\ufeffSales of March\n\n" + text,
    "Windows": lambda text: text.replace("\n", "\r\n"),
    "old Macintosh": lambda text: text.replace("\n", "\r"),
    "no last line end": str.strip,
    "blank lines": lambda text: text.replace("\n", "\n\n", 3) + ",,,,,\n",
    "a footer": lambda text: text + "Total,,,,,105.9\nEnd of the report: 6 rows\n",
    "a second header": lambda text: text + text,
    "spaces and quotes": lambda text: text.replace(",A,", ', "A, north",'),
    "a line end in a cell": lambda text: (
        text.replace(",A,", ',"A\nnorth",') + "T,A,B,2025-03-03,2025-03-01,x\n"
    ),
    "a faulty cell": lambda text: "Sales\n\n" + text + "\nT,A,B,2025-03-03,2025-03-01,x\n",
    "a cell too many": lambda text: text + "T,A,B,2025-03-03,2025-03-01,17,65\n",
    "an open quote": lambda text: text + 'T,"A,B,2025-03-03,2025-03-01,17\n',
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("change", TEXTS.values(), ids=TEXTS)
def test_the_quick_way_through_a_long_file_finds_what_the_slow_way_does(change, encoding, monkeypatch):
    Path("sales.csv").write_bytes(change(sales().to_csv(index=False, lineterminator="\n")).encode(encoding))

    def outcome():
        try:
            return ry.read_sales("sales.csv")
        except ry.InputError as error:
            return str(error)

    row_by_row = outcome()
    monkeypatch.setattr(sheets, "LONG", 0)
    assert outcome() == row_by_row
