"""From `[season]` to a calendar, against values worked by hand."""

import datetime

import numpy as np
import pytest

import railyield as ry
from railyield.scenarios.line.seasons import factors_on
from railyield.scenarios.scenario import built_of, settings_of
from tests.lines import HEADER, line

MONDAY = datetime.date(2025, 3, 3)
NAN = float("nan")


def day(number):
    return MONDAY + datetime.timedelta(number)


def row(number, train=None, **more):
    return {"date": day(number), **({"train": train} if train else {}), **more}


def two_trains(keys=None, **season):
    """T has 60 passengers, and U has 30."""
    return line(["T,A,B,1,50,60", "U,A,B,1,50,30"], {"season": season, **(keys or {})})


def days_of(scenario):
    return (built_of(scenario).calendar.dates - MONDAY.toordinal()).tolist()


def passengers(scenario):
    """The true ones of each train, on each date of the season."""
    built = built_of(scenario)
    dates = zip(built.calendar.timetable, built.calendar.factor, strict=True)
    return np.array([factor * built.timetables.model(k).demand.passengers[0] for k, factor in dates])


def told_and_true(scenario):
    return ry.Sale(scenario).state.forecast.demand().tolist(), built_of(scenario).world.demand.passengers[
        0
    ].tolist()


def near(values):
    return pytest.approx(np.array(values), nan_ok=True)


def test_by_default_a_season_is_sixty_days_from_the_first_monday_of_2024():
    calendar = built_of(two_trains()).calendar
    assert (calendar.date(0), calendar.date(-1)) == (datetime.date(2024, 1, 1), datetime.date(2024, 2, 29))
    assert (
        not calendar.overlap and calendar.luck is None and two_trains().notes == line(["T,A,B,1,50,1"]).notes
    )


LISTED = [row(0), row(2), row(5)]


@pytest.mark.parametrize(
    ("season", "days"),
    [
        ({"start": day(1), "departures": 3}, [1, 2, 3]),
        ({"start": day(1), "end": day(3)}, [1, 2, 3]),
        ({"start": day(1), "end": day(1)}, [1]),
        ({"dates": LISTED, "departures": 3}, [0, 1, 2]),
        ({"dates": LISTED, "end": day(3)}, [0, 1, 2, 3]),
        ({"dates": LISTED, "start": day(-1), "end": day(1)}, [-1, 0, 1]),
        ({"dates": LISTED, "only_listed": True}, [0, 2, 5]),
        ({"dates": LISTED, "only_listed": True, "departures": 2}, [0, 2]),
        ({"dates": LISTED, "only_listed": True, "departures": 3}, [0, 2, 5]),
        ({"dates": LISTED, "only_listed": True, "start": day(2)}, [2, 5]),
        ({"dates": LISTED, "only_listed": True, "start": day(5)}, [5]),
        ({"dates": LISTED, "only_listed": True, "end": day(7)}, [0, 2, 5, 6, 7]),
        ({"dates": LISTED, "only_listed": True, "start": day(9), "departures": 2}, [9, 10]),
        ({"dates": LISTED, "only_listed": True, "start": day(9)}, list(range(9, 69))),
    ],
)
def test_the_dates(season, days):
    assert days_of(two_trains(**season)) == days


@pytest.mark.parametrize(
    ("season", "words"),
    [
        ({"start": day(1), "end": day(0)}, "before its first"),
        ({"start": day(0), "end": day(10_000)}, "10,001 departures"),
        ({"dates": LISTED, "only_listed": True, "departures": 4}, "only 3 days"),
        ({"only_listed": True}, "only 0 days"),
        (
            {"dates": LISTED, "only_listed": True, "start": day(-1), "end": day(2)},
            "from 2025-03-03 to 2025-03-08",
        ),
        ({"dates": LISTED, "only_listed": True, "start": day(3), "end": day(4)}, "not one of its dates"),
        ({"dates": LISTED, "only_listed": True, "date": day(1)}, "from 2025-03-03 to 2025-03-08"),
        ({"start": day(0), "departures": 2, "date": day(2)}, "not a date of the season"),
        ({"dates": [row(0, "T"), row(0, "T")]}, "given twice for T"),
        ({"dates": [row(0, "V", luck=2)]}, "no train 'V'"),
        ({"departures": 25, "drift": 0.21}, "at most 0.2\\."),
        ({"overlap": True, "lag": 2}, "with season.overlap"),
    ],
)
def test_a_fault_is_named(season, words):
    with pytest.raises(ry.InputError, match=words):
        two_trains(**season)


def test_the_largest_drift_is_allowed():
    assert built_of(two_trains(departures=4, drift=0.5)).calendar.drift == 0.5


def test_flexible_shoppers_make_sales_overlap():
    flexible = {"demand.flexible_dates": 0.2}
    assert (
        built_of(two_trains(flexible)).calendar.overlap
        and built_of(two_trains(overlap=True)).calendar.overlap
    )
    with pytest.raises(ry.InputError, match="on sale together"):
        two_trains(flexible, overlap=False)


@pytest.mark.parametrize(
    ("season", "words", "is_noted"),
    [
        (
            {"dates": LISTED, "departures": 3},
            "outside the season, 2025-03-03 to 2025-03-05: 2025-03-08",
            True,
        ),
        ({"dates": LISTED, "end": day(2)}, "outside the season", False),
        ({"dates": LISTED, "departures": 2, "only_listed": True}, "outside the season", False),
        ({"dates": LISTED, "start": day(2), "only_listed": True}, "outside the season", False),
        ({"dates": LISTED, "departures": 9}, "Every train runs", False),
        ({"dates": [row(0, "T")], "departures": 3}, "Every train runs on the 2 dates", True),
        (
            {"dates": [row(0, "T"), {"date": day(1)}], "departures": 3},
            "Every train runs on the 1 dates",
            True,
        ),
        ({"dates": [row(0, "T")], "departures": 1}, "Every train runs", False),
        ({"dates": [row(0, "T")], "departures": 1}, "takes its passengers with it", True),
        ({"dates": LISTED, "end": day(7), "only_listed": True}, "lacks 2 dates", True),
        ({"dates": LISTED, "only_listed": True}, "lacks", False),
    ],
)
def test_what_is_assumed_is_noted(season, words, is_noted):
    assert any(words in note for note in two_trains(**season).notes) == is_noted


MIXED = {
    "departures": 5,
    "weekdays": [1, 2, 3, 4, 5, 6, 7],
    "dates": [
        *(
            row(0, factor=0.5),
            row(1, "T", factor=3),
            row(2, "T", factor=2),
            row(2, "U", factor=0.5, on_sale=0.4),
        ),
        *(row(2, factor=10), row(3, "T", luck=0.5), row(3, "U"), row(3, luck=3)),
    ],
}


def test_the_factors_of_weekday_line_train_opening_and_luck_multiply():
    expected = [[30, 15], [360, 0], [3600, 180], [360, 360], [300, 150]]
    assert passengers(two_trains(**MIXED)) == near(expected)
    for number, by_train in enumerate(expected):
        assert told_and_true(two_trains(**MIXED, date=day(number)))[1] == near(by_train)


def test_the_factors_on_any_dates_leave_out_luck_and_late_openings():
    scenario = two_trains({"trains.U.days": ["Mon-Thu"]}, **MIXED)
    dates = np.array([day(number).toordinal() for number in (0, 1, 2, 3, 11)])
    factors = factors_on(dates, settings_of(scenario), ("T", "U"), built_of(scenario).weekdays)
    assert factors == near([[0.5, 0.5], [6, NAN], [60, 15], [4, 4], [5, NAN]])


def test_luck_is_hidden_and_replaces_the_random_level():
    spread = {"demand.cv": 0.3, "demand.market_cv": 0.2}
    lucky, other = (two_trains(spread, **MIXED, date=day(number)) for number in (3, 4))
    assert told_and_true(lucky) == ([240, 120], [360, 360])
    truths = [built_of(scenario).world.demand for scenario in (lucky, other)]
    assert [(truth.cv, truth.market_cv) for truth in truths] == [(0, 0), (0.3, 0.2)]
    assert told_and_true(two_trains(dates=[row(0, luck=2)], date=day(0))) == ([60, 30], [120, 60])


def test_a_hidden_calendar_still_tells_which_trains_run_and_a_bias_stays():
    assert told_and_true(two_trains({"forecast.calendar": False}, **MIXED, date=day(1))) == (
        [60, 0],
        [360, 0],
    )
    assert told_and_true(two_trains({"forecast.bias": 2}, **MIXED, date=day(1))) == ([720, 0], [360, 0])
    assert ry.Sale(two_trains(**MIXED, date=day(1))).state.seats.tolist() == [100, 0]


def test_a_journey_over_two_trains_needs_both():
    rows = ["T,A,B,1,50,60,", "U,B,C,1,50,30,", "T+U,A,C,2,90,10,B"]
    dates = [row(0, "T", factor=2), row(0, "U", factor=3), row(1, "T")]
    by_date = passengers(line(rows, {"season": {"dates": dates, "only_listed": True}}, f"{HEADER},via"))
    assert by_date.sum(axis=1) == near([120 + 90 + 20, 60])


def test_a_train_runs_only_on_its_weekdays():
    scenario = two_trains({"trains.U.days": ["Tue", "Sat-Sun"]}, start=day(0), departures=7)
    assert passengers(scenario)[:, 1].tolist() == [0, 30, 0, 0, 0, 30, 30]


def weeks(count, factor_in):
    """T runs every day, and U on Fridays too."""
    return [
        row(number, train, factor=factor_in(number // 7))
        for number in range(7 * count)
        for train in ("T", "U")[: 1 + (number % 7 == 4)]
    ]


@pytest.mark.parametrize("only_listed", [True, False])
def test_a_later_date_has_its_weekdays_trains_at_the_last_weeks_level(only_listed):
    scenario = two_trains(dates=weeks(2, lambda week: 1 + week), end=day(20), only_listed=only_listed)
    expected = [[120, 60 * (weekday == 4)] for weekday in range(7)]
    assert passengers(scenario)[14:] == near(expected)
    dates = np.array([day(17).toordinal(), day(18).toordinal()])
    factors = factors_on(dates, settings_of(scenario), ("T", "U"), built_of(scenario).weekdays)
    assert factors == near([[2, NAN], [2, 2]])


def test_one_whole_week_is_a_timetable_and_less_is_a_list_of_exceptions():
    week = weeks(1, lambda week: 1)
    assert passengers(two_trains(dates=week, end=day(7)))[-1].tolist() == [60, 0]
    assert passengers(two_trains(dates=week[:-1], end=day(7)))[-1].tolist() == [60, 30]
    assert passengers(two_trains(dates=[row(n, "T") for n in range(7)], end=day(7)))[-1].tolist() == [60, 30]


def test_only_the_last_eight_weeks_count():
    """Mondays are thrice the other days in the first two of nine weeks, of which one counts."""
    dates = [row(number, factor=3 if number in (0, 7) else 1) for number in range(63)]
    scenario = two_trains(dates=dates, only_listed=True, start=day(63), departures=1)
    assert passengers(scenario)[0, 0] == pytest.approx(60 * (10 / 8) / (58 / 56))


def test_a_gap_is_filled_from_the_dates_before_it():
    dates = [own for own in weeks(3, lambda week: 1 + week) if own["date"] != day(14)]
    assert passengers(two_trains(dates=dates, departures=21))[14].tolist() == near([120, 0])


def test_the_usual_trains_are_the_most_frequent_or_else_the_latest():
    def next_monday(*trains):
        dates = [row(7 * week, train, on_sale=0.5) for week, train in enumerate(trains)]
        return passengers(two_trains(dates=dates, only_listed=True, start=day(70), departures=1))[0].tolist()

    assert next_monday("T", "T", "U") == [60, 0] and next_monday("T", "U") == [0, 30]


def test_growth_counts_once_where_the_line_and_its_trains_have_factors():
    """The mean factor is 1 in the first week and 2 in the last, so the growth is 2 / 1.5."""
    dates = [row(n, train, factor=1 + n // 7) for n in range(14) for train in (None, "T")]
    scenario = two_trains(dates=dates, only_listed=True, start=day(14), departures=1)
    assert passengers(scenario)[0, 0] == pytest.approx(60 * 1.5 * 2)


def typical(*dates):
    scenario = two_trains(dates=list(dates), only_listed=True)
    return told_and_true(scenario)[1], next(
        note for note in scenario.notes if note.startswith("A single day")
    )


def test_a_typical_day_has_the_most_frequent_trains_and_the_mean_demand():
    """T has 120 passengers on a mean day on which it runs, and U has 30. A late opening does not count."""
    both = [row(1, "T"), row(1, "U", on_sale=0.5), row(2, "T", factor=2), row(2, "U")]
    by_train, note = typical(row(0, "T", factor=3), *both)
    assert by_train == near(np.array([120, 30]) * (120 + 150 + 150) / 3 / 150) and "2025-03-04" in note


def test_of_equally_frequent_timetables_the_nearest_to_the_mean_is_typical():
    by_train, note = typical(row(0, "U"), row(1, "T"), row(1, "U"), row(2, "T"))
    assert by_train == near([60, 0]) and "2025-03-05" in note
    assert (
        "2025-03-03" in typical(row(0, "U"), row(1, "T"))[1]
        and "2025-03-03" in typical(row(0, "T"), row(1, "U"))[1]
    )


@pytest.mark.parametrize("factor", [0, 0.5, 1, 2])
def test_one_date_has_its_factor_on_every_train(factor):
    scenario = two_trains({"trains.U.seats": 40}, dates=[row(0, factor=factor)], date=day(0))
    assert told_and_true(scenario) == ([60 * factor, 30 * factor],) * 2


def test_dates_of_which_only_some_name_trains_are_exceptions():
    dates = [*weeks(1, lambda week: 1), row(7, factor=1)]
    assert passengers(two_trains(dates=dates, end=day(8)))[-1].tolist() == [60, 30]


def test_a_weekday_that_was_never_listed_takes_the_mean_of_all_dates():
    dates = [row(0, factor=1), row(1, factor=2), row(2, factor=6)]
    assert passengers(two_trains(dates=dates, only_listed=True, end=day(3)))[-1].tolist() == near([180, 90])


def test_one_flexible_segment_is_enough_to_make_sales_overlap():
    segments = {"work": {"share": 0.5}, "leisure": {"share": 0.5, "flexible_dates": 0.4}}
    assert built_of(two_trains({"segments": segments})).calendar.overlap


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_hidden_factor_is_not_told_whatever_its_size(factor):
    scenario = two_trains({"forecast.calendar": False}, dates=[row(0, factor=factor)], date=day(0))
    assert told_and_true(scenario) == ([60, 30], [60 * factor, 30 * factor])


def test_an_offer_on_a_busy_date_meets_that_dates_passengers_at_every_hour():
    keys = {"demand.flexibility": 1, "season": {"dates": [row(0, factor=3)], "date": day(0)}}
    base = line(["T,A,B,1,50,60,8:00", "U,A,B,1,50,30,9:00"], keys, f"{HEADER},departs")
    found = ry.compare(base, {"capacity": 500}, "fixed", replications=1)
    assert [result.scenario.passengers for result in found.results.values()] == pytest.approx([270, 270])
