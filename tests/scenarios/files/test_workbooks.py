"""A workbook's cells that look like values, or like blanks, and are not."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest

import railyield as ry
from railyield.scenarios.scenario import model_of

HEADER = ["train", "origin", "destination", "hours", "fare", "passengers", "seats"]
ROW = ["R", "A", "B", 1, 30, 50, 80]


def book(*rows, name="line.xlsx"):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    made.save(name)
    return made


def load(name="line.xlsx"):
    return ry.load(name, {"capacity": 400})


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        (6, "=8*25", "formula in G2 has no saved value"),
        (0, "=A1", "formula in A2 has no saved value"),
        (0, "#REF!", "row 2, column 'train': #REF! is a spreadsheet's error"),
        (1, "#N/A", "row 2, column 'origin'"),
        (6, "#DIV/0!", "row 2, column 'seats'"),
        (2050, "far", "columns is over the limit"),
    ],
)
def test_a_cell_without_a_value_is_refused(column, value, words):
    row = ROW + [None] * (column - 6)
    book(HEADER, [*row[:column], value, *row[column + 1 :]])
    with pytest.raises(ry.InputError, match=words):
        load()


def rewrite(old, new):
    with zipfile.ZipFile("line.xlsx") as source, zipfile.ZipFile("saved.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(
                name,
                source.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>").replace(old, new),
            )
    return "saved.xlsx"


def test_a_saved_value_is_used_but_not_a_writers_placeholder_of_zero():
    book([*HEADER, "remark"], [*ROW[:6], "=8*25", "#REF!"])
    assert model_of(load(rewrite(b"<v/>", b"<v>200</v>"))).network.seats.tolist() == [200]
    with pytest.raises(ry.InputError, match="no saved value"):
        load(rewrite(b"<v/>", b"<v>0</v>"))


def test_merged_cells_count_however_large_the_workbook():
    made = book(HEADER, ROW, [None, "B", "C", 1, 30, 50, 80])
    made.active.merge_cells("A2:A3")
    other = made.create_sheet("other")
    for k in range(200):
        other.append([f"{k} " + "x" * 32000])
    made.save("line.xlsx")
    scenario = load()
    assert scenario.trains == ("R",) and scenario.passengers == 100 and "merged" in " ".join(scenario.notes)


def test_more_than_a_day_in_a_workbook_that_counts_from_1904():
    made = book(HEADER, [*ROW[:3], 26.5 / 24, *ROW[4:]])
    made.epoch, made.active["D2"].number_format = datetime.datetime(1904, 1, 1), "hh:mm"
    made.save("line.xlsx")
    assert model_of(load()).network.products[0].hours == 26.5


def test_an_opendocument_spreadsheet_reads():
    def cell(v):
        value = (
            f'office:value-type="float" office:value="{v}"'
            if isinstance(v, int)
            else 'office:value-type="string"'
        )
        return f"<table:table-cell {value}><text:p>{v}</text:p></table:table-cell>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in (HEADER, ROW))
    with zipfile.ZipFile("line.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="S">{rows}</table:table></office:spreadsheet>',
        )
    assert load("line.ods").passengers == 50


def test_a_row_of_data_is_not_taken_for_the_header():
    Path("line.csv").write_text("Ligne,Gare1,Gare2,Montant\n7,O,D,40\n8,D,D,55\n")
    with pytest.raises(ry.InputError, match=r"row 1: .* lacks the columns train, origin"):
        load("line.csv")
