"""Which way a matrix runs, and the shapes that it comes in."""

from pathlib import Path

import pytest

import railyield as ry
from railyield.scenarios.scenario import model_of

BODY = "\nX,0,1,2\nY,10,0,3\nZ,20,30,0"


def flows(matrix, **keys):
    Path("od.csv").write_text(matrix, "utf-8")
    Path("line.csv").write_text("train,origin,destination,fare\nR,X,Y,5\nR,X,Z,9\nR,Y,Z,5")
    scenario = ry.load("line.csv", {"capacity": 99, "passengers": "od.csv", **keys})
    return model_of(scenario).demand.passengers[0].tolist(), " ".join(scenario.notes)


@pytest.mark.parametrize(
    "head",
    [
        "Exit stations,Entry stations->,,\n,X,Y,Z",
        "To \\ From,X,Y,Z",
        "Destination,X,Y,Z",
        ",Origin,,\n,X,Y,Z",
        "Origin → / Destination ↓,X,Y,Z",
        "Rows are destinations and columns are origins,,,\n,X,Y,Z",
    ],
)
def test_origins_along_the_top(head):
    found, notes = flows(head + BODY)
    assert found == [10, 20, 30] and "along the top" in notes


@pytest.mark.parametrize(
    "head", ["From/To,X,Y,Z", "O\\D,X,Y,Z", "Trips to date,,,\n,X,Y,Z", ",To,,\nFrom,X,Y,Z"]
)
def test_origins_down_the_side(head):
    assert flows(head + BODY)[0] == [1, 2, 3]


def test_a_key_settles_what_the_sheet_does_not():
    assert "files.origins" in flows(",X,Y,Z" + BODY)[1]
    assert flows(",X,Y,Z" + BODY, **{"files.origins": "top"})[0] == [10, 20, 30]
    with pytest.raises(ry.InputError, match="labels disagree"):
        flows(",From,,\nFrom,X,Y,Z" + BODY)


@pytest.mark.parametrize("matrix", ["X\n1,Y\n2,3,Z", "X,1,2\n,Y,3\n,,Z", "Flows\nX\n9,W\n1,9,Y\n2,9,3,Z"])
def test_names_on_the_diagonal(matrix):
    assert flows(matrix)[0] == [1, 2, 3]


def test_a_whole_networks_matrix():
    names = "PQRSTXYZ"
    found, notes = flows("\n".join([",".join(" " + names), *(f"{name}" + ",4" * 8 for name in names)]))
    assert found == [4, 4, 4] and "P, Q, R, S, T" in notes.replace("Q, R, S, T, P", "P, Q, R, S, T")
