"""Files as people save them read like clean ones, and what is ambiguous is refused."""

import csv
import io
import zipfile
from datetime import time
from pathlib import Path

import openpyxl
import pytest

import railyield as ry
from railyield.scenarios import limits
from railyield.scenarios.scenario import CASES, model_of

HEADER = ["train", "origin", "destination", "hours", "fare", "passengers"]
ROWS = [
    ["G1", "NA", "007", 1.2, 74.5, 1142],
    ["G1", "NA", "X", 2.5, 1279.5, 37],
    ["G1", "007", "X", 1.25, 209, 20],
]


def understood(source, **overrides):
    model = model_of(ry.load(source, {"capacity": 9, **overrides}))
    return sorted(
        [p.train, p.origin, p.destination, p.hours, p.fare, q]
        for p, q in zip(model.network.products, model.demand.passengers[0].round(9), strict=True)
    )


def write(rows, name="t.csv", encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    Path(name).write_bytes(text.getvalue().encode(encoding))
    return name


def renamed(station):
    return [[station if cell == "X" else cell for cell in row] for row in ROWS]


@pytest.mark.parametrize(
    ("encoding", "station"),
    [
        *((each, "上海虹桥") for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gbk")),
        *(("gbk", each) for each in ("北京南", "南京", "济南西")),
        *(
            ("cp1252", each)
            for each in ("Zürich HB", "Besançon", "Århus", "Genève-Aéroport", "Tromsø", "Forlì", "Gießen")
        ),
        *(("cp1250", each) for each in ("Łódź", "Plzeň", "Přerov", "Gdańsk Główny")),
        ("cp1251", "Москва"),
        ("cp1253", "Αθήνα"),
        *(("cp932", each) for each in ("東京", "新大阪", "名古屋", "しんおおさか", "博多")),
        ("cp949", "서울 광명 천안아산 오송 대전 김천구미 동대구 신경주 울산 부산"),
        ("cp950", "台北 板橋 桃園 新竹 台中 嘉義 台南 左營"),
    ],
)
def test_encodings(encoding, station):
    assert understood(write([HEADER, *renamed(station)], encoding=encoding)) == sorted(renamed(station))


def test_an_encoding_that_cannot_be_told_is_asked_for():
    name = write([HEADER, *renamed("กรุงเทพ")], encoding="cp874")
    with pytest.raises(ry.InputError, match=r"files\.encoding"):
        understood(name)
    assert understood(name, **{"files.encoding": "cp874"}) == sorted(renamed("กรุงเทพ"))


def test_a_row_of_units_and_full_width_characters():
    rows = [
        HEADER,
        ["", "", "", "h", "$", "pax"],
        ["Ｇ１", "ＮＡ", "００７", 1.2, "７４．５", 1142],
        *ROWS[1:],
    ]
    assert understood(write(rows, delimiter=";")) == sorted(ROWS)


def test_names_that_differ_only_in_punctuation_are_pointed_out():
    rows = [HEADER, ["1-11", "St Pancras", "B", 1, 5, 9], ["11-1", "St. Pancras", "B", 1, 5, 9]]
    notes = [note for note in ry.load(write(rows), {"capacity": 9}).notes if "taken as two" in note]
    assert len(notes) == 1 and "'St Pancras' and 'St. Pancras'" in notes[0]


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_messy_export(separator, ending):
    rows = [
        ["Winter timetable, draft 2"],
        [],
        ["", " Price (EUR) ", "FROM", "To", "Demand", "Train No.", "Travel time", "Comment"],
        ["", "74,50 €", " NA", "007", "1.142", "G1", "1:12", "ok"],
        ["", "", "", "", "", "", "", ""],
        ["", "1.279,50 €", "na", "X\xa0", "37", "g1", "2,5", ""],
        ["", "209 €", '="007"', "X", "20", "G1", "1h15"],
        ["", "", "", "", "1.199", "Total"],
        ["Source: planning inventory"],
    ]
    assert understood(write(rows, delimiter=separator, lineterminator=ending)) == sorted(ROWS)


def test_minutes_and_headers_of_ones_own():
    rows = [
        ["Zug", "von", "nach", "time (min)", "Tarif", "Reisende"],
        *([*row[:3], row[3] * 60, *row[4:]] for row in ROWS),
    ]
    assert understood(
        write(rows), **{"files.columns": {"fare": "Tarif", "passengers": "Reisende"}}
    ) == sorted(ROWS)


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (
        ["Title"],
        HEADER,
        ["G1", "NA", 7, time(1, 12), 74.5, 1142],
        [None, *ROWS[1][1:]],
        [None, *ROWS[2][1:]],
    ):
        sheet.append(row)
    sheet["C3"].number_format = "000"
    sheet.merge_cells("A3:A5")
    book.save("t.xlsx")
    assert understood("t.xlsx") == sorted(ROWS)
    book.copy_worksheet(sheet)
    book.save("t.xlsx")
    with pytest.raises(ry.InputError, match=r"t\.xlsx#Data"):
        understood("t.xlsx")
    assert understood("t.xlsx#data") == sorted(ROWS)


@pytest.mark.parametrize(("text", "separator"), [("1,142", ";"), ("1.142", ";"), ("1,142", ",")])
def test_a_number_with_two_readings_is_refused(text, separator):
    name = write([HEADER, ["G1", "A", "B", 1, 50, text]], delimiter=separator)
    with pytest.raises(ry.InputError, match=r"row 2, column 'passengers'.*files\.decimal"):
        understood(name)
    assert understood(name, **{"files.decimal": text[1]})[0][5] == 1.142


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("", "the table has no rows"),
        ("G1,A,B,1,74,5,10", "row 2: 7 cells under 6 headers"),
        ("G1,A,B,1,cheap,10", "'cheap' is not a number"),
        ("G1,A,B,1,0,10", "fare must not be zero"),
        ("G1,A,,1,5,10", "column 'destination': the destination is missing"),
        ("G1,A,A,1,5,10", "same station"),
        ("G1,A,B,1,$5,10\nG1,B,C,1,€5,10", "mixes currencies"),
        ('G1,"A,B,1,5,10\nG1,B,C,1,5,10\n', "row 2"),
        ("G1,A,B,1,5,10\nG1,B", "row 3"),
    ],
)
def test_faults_are_named(body, words):
    Path("t.csv").write_text(",".join(HEADER) + "\n" + body, encoding="utf-8")
    with pytest.raises(ry.InputError, match=words):
        understood("t.csv")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(1, 200)), "not a text file"),
        (b"PK\x03\x04broken", "cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0", "not a readable .xls workbook"),
        (b"train,origin,destination,fare,pasengers\n", "Is 'pasengers' meant"),
        (b"train,origin,destination,price,tariff,pax\n", "could each be the fare"),
    ],
)
def test_unusable_files_are_named(data, words):
    Path("t.csv").write_bytes(data)
    with pytest.raises(ry.InputError, match=f"t.csv.*{words}"):
        understood("t.csv")


def paper_matrix(column, by_train):
    with (CASES / "beijing-shanghai.csv").open() as file:
        cells = {(r["train"], r["origin"], r["destination"]): r[column] for r in csv.DictReader(file)}
    stations, trains = ["SH", "WX", "CZ", "NJ", "XZ", "QF", "JN", "BJ"], ["G12", "G14", "G2", "G24"]

    def cell(a, b):
        values = [cells.get((train, a, b), "-") for train in trains]
        return "/".join(values) if by_train else max(values)

    return [
        ["Table (G12/G14/G2/G24)"],
        ["", *stations[1:]],
        *([a, *(cell(a, b) for b in stations[1:])] for a in stations[:-1]),
    ]


def test_the_papers_matrices_give_the_papers_case():
    for name, column in (("fares", "fare"), ("passengers", "passengers"), ("hours", "hours")):
        write(paper_matrix(column, name != "fares"), f"{name}.csv", delimiter=";")
    stops = ry.check().to_dict()["stops"]
    tables = "".join(f'{name} = "{name}.csv"\n' for name in ("fares", "passengers", "hours"))
    Path("s.toml").write_text(
        tables + "".join(f"trains.{train}.stops = {each}\n" for train, each in stops.items())
    )
    assert understood("s.toml") == understood("beijing-shanghai")


@pytest.mark.parametrize(
    "totals",
    [
        [["from", "to", "total"], ["A", "B", 90], ["B", "A", 5]],
        [["", "A", "B", "Total"], ["A", 0, 90, 90], ["B", 5, "", 5]],
    ],
)
def test_market_totals_are_split_by_equation_4_and_fares_hold_both_ways(totals):
    write([HEADER[:4], ["T", "A", "B", 1], ["U", "A", "B", 2], ["V", "B", "A", 1]])
    options = {"fares": write([["", "B"], ["A", 50]], "f.csv"), "passengers": write(totals, "p.csv")}
    found = understood("t.csv", **options, **{"demand.theta": 0.1, "demand.value_of_time": 6.931471805599453})
    assert [row[4:] for row in found] == [[50, 60], [50, 30], [50, 5]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_a_scenario_file_as_an_editor_saves_it(encoding):
    write([HEADER, *renamed("上海虹桥")], "Line.csv")
    text = 'Name = “京沪”\r\nservices = "line.csv"\r\nstations = ["NA", "007", "上海虹桥"]\r\n[Demand]\r\nScale = 2\r\n'
    Path("s.toml").write_bytes(text.encode(encoding))
    assert ry.load("s.toml", {"capacity": 1}).name == "京沪"
    assert sum(row[5] for row in understood("s.toml")) == 2398


def test_a_decimal_comma_in_a_scenario_file_is_explained():
    Path("s.toml").write_text("[demand]\nscale = 1,3\n")
    with pytest.raises(ry.InputError, match=r"line 2.*decimal point"):
        ry.load("s.toml")


def test_input_past_a_limit_is_refused_before_it_is_read(monkeypatch):
    with Path("big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(ry.InputError, match="bytes is over the limit"):
        understood("big.csv")
    Path("long.csv").write_bytes(b"x\n" * (limits.ROWS + 5))
    with pytest.raises(ry.InputError, match="rows is over the limit"):
        understood("long.csv")
    with pytest.raises(ry.InputError, match="trains is over the limit"):
        understood(write([HEADER, *([k, "A", "B", 1, 1, 1] for k in range(limits.TRAINS + 1))]))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a", bytes(10**6 + 1))
    with pytest.raises(ry.InputError, match="once unpacked is over the limit"):
        understood("bomb.xlsx")


def test_a_scenario_file_never_runs_code():
    Path("evil.py").write_text("open('ran', 'w')")
    for key, value in (("run.policies", ["evil.py:X"]), ("policies.fixed.type", "evil.py:X")):
        with pytest.raises(ry.InputError, match=r"evil\.py"):
            ry.run(ry.load(overrides={key: value}))
    assert not Path("ran").exists()


def test_a_matrix_in_any_column_order():
    write([HEADER[:4], ["T", "A", "B", 1], ["T", "A", "C", 2], ["T", "B", "C", 1]])
    options = {
        "fares": write([["C", "from", "B"], [9, "A", 4], [6, "B", ""]], "f.csv"),
        "passengers": "f.csv",
    }
    assert [row[4] for row in understood("t.csv", **options)] == [4, 9, 6]


def test_flows_that_nothing_sells_are_not_dropped_silently(cli):
    write([HEADER, *ROWS])
    write([["from", "to", "pax"], ["NA", "X", 5], ["NA", "Y", 7]], "p.csv")
    done = cli("run", "t.csv", "--set", "capacity=9", "--set", "passengers=p.csv", "-n", 1, "--json")
    assert "are left out, as nothing sells NA\\u2013Y" in done.out
