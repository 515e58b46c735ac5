"""Real lines: directions, branches, changes of train, and stop orders that must be asked for."""

import json
from pathlib import Path

import pytest

import railyield as ry
from railyield.scenarios.scenario import CASES, model_of
from tests.lines import HEADER, line, sell


def legs(scenario):
    return [(r.train, r.origin + r.destination, r.length) for r in model_of(scenario).network.resources]


def rows(*trips):
    return [f"{trip[0]},{trip[1]},{trip[2]},1,50,20" for trip in trips]


@pytest.mark.parametrize("stations", [None, list("ABCD"), list("DCBA")])
def test_both_directions_part_of_the_line_and_pairs_not_sold(stations):
    scenario = line(rows("TAB", "TBC", "TCD", "TAD", "UDB", "UBA", "VBC"), {"stations": stations})
    assert legs(scenario) == [
        ("T", "AB", 1),
        ("T", "BC", 1),
        ("T", "CD", 1),
        ("U", "DB", 2),
        ("U", "BA", 1),
        ("V", "BC", 1),
    ]


@pytest.mark.parametrize("layout", [{}, {"stations": list("ABCD"), "branches": [list("BXY")]}])
def test_a_branch_does_not_count_the_other_branchs_sections(layout):
    scenario = line(rows("TAB", "TBC", "TCD", "UAB", "UBX", "UXY", "VAY"), layout)
    assert [length for train, _, length in legs(scenario) if train != "T"] == [1, 1, 1, 3]


def test_the_papers_bare_table_gives_the_papers_legs():
    assert legs(ry.load(CASES / "beijing-shanghai.csv", {"capacity": 1015})) == legs(ry.load())


def test_an_open_stop_order_is_asked_for():
    with pytest.raises(ry.InputError, match=r"whether T stops at . before or after .*stations"):
        line(rows("TAB", "TAC"))
    for settled in (
        line(rows("TAB", "TAC"), {"stations": list("ACB")}),
        line(rows("TAB", "TAC"), {"trains.T.stops": list("ACB")}),
        line(rows("TAB", "TAC", "UBC", "UCA")),
    ):
        assert [leg for train, leg, _ in legs(settled) if train == "T"] == ["AC", "CB"]


@pytest.mark.parametrize(
    ("trips", "overrides", "words"),
    [
        (("TAB", "TBA"), {}, "row 3: T would run"),
        (("TAB", "TBC", "TCA"), {"stations": list("ABC")}, "row 4: T runs A → B → C, so it cannot sell C–A"),
        (("TAB",), {"stations": ["A", "Bb"]}, "'B' is not in stations. Did you mean 'Bb'"),
        (("TAB",), {"trains.X.seats": 5}, "trains.X: no service has this train"),
        (("TAB",), {"capacity": None}, "--set capacity"),
    ],
)
def test_a_line_that_contradicts_itself_is_refused(trips, overrides, words):
    with pytest.raises(ry.InputError, match=words):
        line(rows(*trips), overrides)


@pytest.mark.parametrize("policy", ry.list_policies())
def test_a_journey_with_a_change_takes_a_seat_on_both_trains(policy):
    scenario = line(
        ["T,A,B,1,20,60,", "U,B,C,1,20,0,", "T+U,A,C,3,60,500,B"], {"trains.U.seats": 30}, f"{HEADER},via"
    )
    books = sell(scenario, policy).arrays
    assert books.sold[1] >= 28 and books.left.tolist() == [100 - books.sold[:2].sum(), 30 - books.sold[1]]


def test_row_order_does_not_change_a_result():
    trips = rows("TAB", "TAC", "TBC", "UAC")
    assert (
        ry.run(line(trips), replications=3).to_dict() == ry.run(line(trips[::-1]), replications=3).to_dict()
    )


def test_init_gives_a_scenario_that_checks_and_runs(cli):
    assert cli("init", "my").status == 0
    data = json.loads(cli("check", "my/scenario.toml", "--json", "--out", "checked").out)
    assert data["stops"]["R1"] == ["Northport", "Midtown", "Southgate"]
    assert data["legs"][0]["load"] == pytest.approx((170 + 290) / 400)
    assert "demand.theta" in data["defaults"] and "demand.elasticity" not in data["defaults"]
    assert cli("run", "my/services.csv", "--set", "capacity=500", "-n", 2, "--json").status == 0
    Path("my/services.csv").write_text("mine")
    assert cli("init", "my").status == 2 and Path("my/services.csv").read_text() == "mine"


def test_check_lists_all_problems_at_once(cli):
    Path("t.csv").write_text(f"{HEADER}\nT,A,B,soon,5,1\nT,B,C,1,-5,x\nT,A,B,1,5,1\n")
    Path("s.toml").write_text(
        'services = "t.csv"\n[sale]\ndayz = 3\n[[shocks]]\nkind = "train-cancelled"\ntrains = ["Z"]\n'
    )
    done = cli("check", "s.toml")
    places = [
        "sale.dayz",
        "row 2, column 'hours'",
        "row 3, column 'fare'",
        "row 3, column 'passengers'",
        "row 4: T A–B",
        "capacity",
        "shocks.0.trains",
    ]
    assert done.status == 2 and "7 problems" in done.err and all(place in done.err for place in places), (
        done.err
    )


def test_a_load_map_shows_stations_only_where_they_are_on_one_line():
    def label(*trips):
        return ry.run(line(rows(*trips)), "fixed", replications=1).figure("loads").axes[0].get_xlabel()

    assert label("TAB", "TBC", "UCA") == ""
    assert "own run" in label("TAB", "TBC", "UAB", "UBX")
