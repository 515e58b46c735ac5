"""A made-up feed with each awkward part of the GTFS reference."""

import shutil
from pathlib import Path

import pytest

import railyield as ry
from railyield.scenarios.scenario import model_of

FEED = {
    "agency": "agency_name\nToy Rail",
    "routes": "route_id,route_short_name,route_type\nr,Main,2\nl,Loop,2\nb,Bus,3",
    "stops": """stop_id,stop_name,stop_lat,stop_lon,zone_id,parent_station
A,Alpha,50,8,,
A1,Alpha platform 1,50,8,z1,A
A2,Alpha platform 2,50,8,z1,A
B,NA,50.1,8,z2,
C,Gamma,50.4,8,z3,
D,Delta,50.5,8,z3,""",
    "calendar": """service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,0,0,20260101,20261231""",
    "calendar_dates": "service_id,date,exception_type\nweek,20260106,2\nfair,20260106,1",
    "trips": """route_id,service_id,trip_id,trip_short_name,direction_id
r,week,night,007,0
r,week,back,,1
b,week,bus,,0
r,fair,shuttle,S,0
l,fair,round,,0""",
    "stop_times": """trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type
night,25:30:00,25:30:00,D,40,,
night,23:00:00,23:00:00,A1,5,,
night,,,B,10,0,1
night,25:00:00,25:06:00,C,30,1,0
back,8:00:00,8:00:00,D,1,,
back,9:00:00,9:00:00,A2,2,,
bus,8:00:00,8:00:00,A1,1,,
bus,9:00:00,9:00:00,B,2,,
shuttle,00:00:00,00:00:00,A1,1,,
shuttle,00:15:00,00:15:00,B,2,,
round,10:00:00,10:00:00,A1,1,,
round,11:00:00,11:00:00,C,2,,
round,12:30:00,12:30:00,A2,3,,""",
    "frequencies": "trip_id,start_time,end_time,headway_secs\nshuttle,06:00:00,07:00:00,1200",
    "fare_attributes": "fare_id,price,currency_type\nfar,9.50,EUR\noffer,7,EUR\nnear,4,EUR\nback,11,EUR",
    "fare_rules": """fare_id,route_id,origin_id,destination_id,contains_id
far,,z1,z3,
offer,l,z1,z3,
near,,,,z2
near,,,,z3
back,,z3,,""",
}
MONDAY, FAIR_DAY = "2026-01-05", "2026-01-06"


def write_feed():
    Path("feed").mkdir()
    for name, text in FEED.items():
        Path(f"feed/{name}.txt").write_text(text, encoding="utf-8-sig")
    return "feed"


@pytest.fixture
def feed():
    return write_feed()


def sold(scenario):
    return {
        (p.train, p.origin, p.destination): (p.hours, p.fare) for p in model_of(scenario).network.products
    }


def test_a_weekday(feed):
    scenario = ry.import_gtfs(feed, MONDAY, out="out")
    assert sold(scenario) == {
        ("007", "Alpha", "Gamma"): (2, 9.5),
        ("007", "Alpha", "Delta"): (2.5, 9.5),
        ("007", "NA", "Gamma"): (1.5, 4),  # NA is a quarter of the way to Gamma
        ("007", "NA", "Delta"): (2, 4),
        ("back", "Delta", "Alpha"): (1, 11),
    }
    assert sold(ry.load("out/scenario.toml")) == sold(scenario)
    assert (scenario.made_up, scenario.currency) == (("seats", "demand"), "EUR")
    assert model_of(scenario).network.length.sum() == pytest.approx(111.19, abs=0.02)  # a degree of latitude
    fullest = ry.check(scenario).table("legs").groupby("train")["load"].max()
    assert fullest.tolist() == pytest.approx(
        [0.4 * 0.95, 0.95], rel=1e-3
    )  # at night, and in the morning peak
    assert (
        scenario.get("demand.flexibility") == 1
        and "007,Alpha,Gamma,23:00," in Path("out/services.csv").read_text()
    )


def test_exceptions_frequencies_and_a_station_visited_twice(feed):
    scenario = ry.import_gtfs(feed, FAIR_DAY)
    # The stand-in: √(7 × 11) for 44.5 km, scaled to 11.1 km by the power 0.8, with 1 km added to both.
    shuttles = {(f"S 06:{minute}", "Alpha", "NA"): (0.25, 3.05) for minute in ("00", "20", "40")}
    assert sold(scenario) == shuttles | {
        ("round", "Alpha", "Gamma"): (1, 7),
        ("round", "Gamma", "Alpha"): (1.5, 11),
    }
    assert "fares" in scenario.made_up
    assert "Made up" in str(ry.check(scenario)) and "Made up" in ry.run(scenario, replications=2).to_html()


def test_filters(feed):
    assert set(sold(ry.import_gtfs(feed, MONDAY, direction=1))) == {("back", "Delta", "Alpha")}
    assert set(sold(ry.import_gtfs(feed, MONDAY, routes="bus"))) == {("bus", "Alpha", "NA")}
    assert set(sold(ry.import_gtfs(feed, MONDAY, stations=["A", "gamma"]))) == {("007", "Alpha", "Gamma")}


def test_a_zip_with_the_users_tables(feed, cli):
    shutil.make_archive("feed", "zip", ".", "feed")
    Path("p.csv").write_text("from;to;demand\nDelta;Alpha;70\n")
    Path("f.csv").write_text(",Alpha\nDelta,33\n")
    done = cli(
        "import-gtfs",
        "feed.zip",
        "--date",
        MONDAY,
        "--direction",
        1,
        "--out",
        "out",
        "--capacity",
        80,
        "--passengers",
        "p.csv",
        "--fares",
        "f.csv",
    )
    scenario = ry.load("out")
    assert done.status == 0 and scenario.made_up == ()
    assert (
        sold(scenario) == {("back", "Delta", "Alpha"): (1, 33)}
        and ry.check(scenario).table("legs")["load"].item() == 70 / 80
    )


@pytest.mark.parametrize(
    ("options", "edit", "words"),
    [
        (
            {"date": "2026-01-10"},
            None,
            "nothing runs on 2026-01-10. The feed covers 2026-01-01 to 2026-12-31",
        ),
        ({"date": "5/1/2026"}, None, "YYYY-MM-DD"),
        ({"routes": ["Mian"]}, None, "Did you mean 'Main'"),
        ({"stations": ["Alpha", "Gama"]}, None, "Did you mean 'Gamma'"),
        ({}, ("25:30:00,25:30:00", "01:30:00,01:30:00"), "trip night goes back in time"),
        ({}, ("9:00:00,A2", "9:00:00,Z"), "row 7, column 'stop_id': 'Z' is not in stops.txt"),
        ({}, ("back,8:00:00", "back,eight"), "row 6, column 'arrival_time'"),
    ],
)
def test_faults_are_named_and_nothing_is_written(feed, options, edit, words):
    if edit:
        Path("feed/stop_times.txt").write_text(FEED["stop_times"].replace(*edit))
    with pytest.raises(ry.InputError, match=words):
        ry.import_gtfs(feed, **{"date": MONDAY, **options}, out="out")
    assert not Path("out").exists()


def test_codes_saved_as_decimals_and_calls_of_unknown_trips(feed):
    before = sold(ry.import_gtfs(feed, MONDAY))
    Path("feed/stop_times.txt").write_text(
        FEED["stop_times"].replace("10,0,1", "10.0,0.0,1.0") + "\nghost,,,B,1,,"
    )
    after = ry.import_gtfs(feed, MONDAY)
    assert sold(after) == before and "'ghost' at stop_times.txt, row 15" in " ".join(after.notes)
