"""Fares, stations and linked trips, by the GTFS Schedule reference, on a made-up feed of three stops."""

from pathlib import Path

import pytest

import railyield as ry
from railyield.scenarios.scenario import model_of

TIMES = "trip_id,departure_time,stop_id,stop_sequence\n"
PLAIN = {
    "routes": "route_id,agency_id,route_type,network_id\nr,R,2,rail\ns,R,2,rail\nb,B,3,bus",
    "stops": "stop_id,stop_name,stop_lat,stop_lon,zone_id\nA,A,50,8,1\nB,B,50.5,8,2\nC,C,51,8,3\nD,D,51,9,4",
    "calendar_dates": "service_id,date,exception_type\nw,20260105,1",
    "trips": "route_id,service_id,trip_id\nr,w,t",
    "stop_times": TIMES + "t,08:00:00,A,1\nt,09:00:00,B,2\nt,10:00:00,C,3",
}
FARES, RULES = "fare_id,price,currency_type,agency_id\n", "fare_id,route_id,origin_id,destination_id\n"
V2 = {
    "fare_products": "fare_product_id,amount,currency,rider_category_id\n"
    "p,7,EUR,adult\np,1,EUR,child\nq,3,EUR,\nx,9,EUR,",
    "rider_categories": "rider_category_id,is_default_fare_category\nadult,1\nchild,0",
    "stop_areas": "area_id,stop_id\nin,A\nin,B\nout,C",
    "fare_attributes": FARES + "old,50,EUR,",
}
LEGS = "network_id,from_area_id,to_area_id,fare_product_id"


def imported(**files):
    Path("feed").mkdir()
    for name, text in (PLAIN | files).items():
        Path(f"feed/{name}.txt").write_text(text, "utf-8")
    ry.import_gtfs("feed", "2026-01-05", out="out")
    scenario = ry.load("out")
    return {p.origin + p.destination: p.fare for p in model_of(scenario).network.products}, scenario


@pytest.mark.parametrize(
    ("files", "fares", "note"),
    [
        (
            {
                "fare_attributes": FARES + "a,8,EUR,\nb,12,EUR,\nunused,1,EUR,",
                "fare_rules": RULES + "a,,1,2\na,,2,3\nb,,1,3",
            },
            (8, 12, 8),
            "3 by a rule on origin zone and destination zone",
        ),
        ({"fare_attributes": FARES + "bus,1,CHF,B\nrail,20,EUR,R"}, (20, 20, 20), "3 by a fare with no rule"),
        (
            {"fare_attributes": FARES + "a,0,EUR,\nb,20,EUR,", "fare_rules": RULES + "a,,1,2\nb,r,,"},
            (None, 20, 20),
            "Free journeys earn nothing and are left out (1): A–B",
        ),
        (
            {"fare_attributes": FARES + "a,500,JPY,\nb,800,JPY,", "fare_rules": RULES + "a,,1,2\nb,,1,3"},
            (500, 800, 500),
            "1 of 3 journeys have no fare",
        ),
        (
            V2 | {"fare_leg_rules": LEGS + "\nrail,in,in,q\nrail,in,out,p\nbus,,,x"},
            (3, 7, 7),
            "v2 rule on network and areas",
        ),
        (V2 | {"fare_leg_rules": LEGS + "\n,,out,p\n,,,q"}, (3, 7, 7), "other riders"),
        (V2 | {"fare_leg_rules": LEGS + ",rule_priority\n,in,out,x,2\nrail,,,q,"}, (3, 9, 9), "v2"),
        (V2 | {"fare_leg_rules": LEGS + "\nrail,in,in,q"}, (3, 50, 50), "2 by a fare with no rule"),
        (
            V2
            | {
                "fare_leg_rules": "fare_product_id,from_timeframe_group_id\nx,peak\nq,calm",
                "timeframes": "timeframe_group_id,start_time,end_time,service_id\n"
                "peak,07:00:00,09:00:00,w\ncalm,09:00:00,24:00:00,w",
            },
            (9, 9, 3),
            "on time",
        ),
    ],
)
def test_each_journey_gets_its_fare_and_the_saved_scenario_says_how(files, fares, note):
    found, scenario = imported(**files)
    assert tuple(map(found.get, ("AB", "AC", "BC"))) == fares
    assert scenario.currency != "CHF" and note in " ".join(scenario.notes)


def test_a_parents_zone_is_ignored_and_two_parents_stay_two_stations():
    fares, _ = imported(
        stops="stop_id,stop_name,stop_lat,stop_lon,zone_id,parent_station\nP,X,50,8,9,\nQ,X,50.001,8,9,\n"
        "A,X,50,8,1,P\nB,X,50.001,8,,Q\nC,C,51,8,1,",
        fare_attributes=FARES + "a,6,EUR,",
        fare_rules="fare_id,contains_id\na,1",
    )
    assert fares == {"X (P)X (Q)": 6, "X (P)C": 6, "X (Q)C": 6}


def test_a_feed_has_no_comments_or_totals_and_trips_on_demand_are_left_out():
    fares, scenario = imported(
        trips="route_id,service_id,trip_id,trip_short_name\nr,w,#t,\nr,w,Total,\nr,w,flex,",
        stop_times="trip_id,departure_time,stop_id,stop_sequence,location_id\n#t,08:00:00,A,1,\n#t,09:00:00,B,2,\n"
        "Total,08:00:00,B,1,\nTotal,09:00:00,C,2,\nflex,,A,1,\nflex,,,2,zone",
    )
    assert set(fares) == {"AB", "BC"} and "on demand" in " ".join(scenario.notes)


@pytest.mark.parametrize(("onto", "trains"), [("u", {"t/u", "v"}), ("uv", {"t", "u", "v"})])
def test_a_train_that_runs_on_or_divides_is_sold_through(onto, trains):
    fares, scenario = imported(
        trips="route_id,service_id,trip_id\nr,w,t\ns,w,u\ns,w,v",
        stop_times=TIMES
        + "t,08:00:00,A,1\nt,09:00:00,B,2\nu,09:05:00,B,1\nu,10:00:00,C,2\nv,09:10:00,B,1\nv,10:00:00,D,2",
        transfers="from_trip_id,to_trip_id,transfer_type\n" + "\n".join(f"t,{trip},4" for trip in onto),
        fare_attributes=FARES + "a,5,EUR,\nb,6,EUR,",
        fare_rules=RULES + "a,r,,\nb,s,,",
    )
    assert set(scenario.trains) == trains
    assert fares == {"AB": 5, "BC": 6, "BD": 6, "AC": 11} | ({"AD": 11} if "v" in onto else {})


def test_a_timeframe_is_in_the_stop_s_own_time():
    fares, _ = imported(
        agency="agency_id,agency_name,agency_timezone\nR,R,Europe/Berlin",
        stops="stop_id,stop_name,stop_timezone\nA,A,\nB,B,Europe/London\nC,C,",
        fare_products="fare_product_id,amount,currency\np,40,EUR\no,25,EUR",
        fare_leg_rules="from_timeframe_group_id,fare_product_id\npeak,p\noff,o",
        timeframes="timeframe_group_id,start_time,end_time,service_id\npeak,7:30:00,8:30:00,w\noff,8:30:00,24:00:00,w",
    )
    assert fares == {"AB": 40, "AC": 40, "BC": 40}  # 09:00 in Berlin is 08:00 at B


@pytest.mark.parametrize("rider", ["adult", "r1"])
def test_with_no_default_rider_the_full_fare_is_taken(rider):
    fares, scenario = imported(
        fare_products=f"fare_product_id,amount,currency,rider_category_id\np,40,EUR,{rider}\no,20,EUR,child",
        rider_categories=f"rider_category_id,is_default_fare_category\n{rider},0\nchild,0",
        fare_leg_rules="network_id,fare_product_id\nrail,p\nrail,o",
    )
    assert set(fares.values()) == {40} and "no default kind of rider" in " ".join(scenario.notes)
