"""Each limit that a message can quote is the one in `docs/limits.md`."""

import re
from pathlib import Path

import pytest

import railyield as ry
from railyield.policies.forecasters.estimator import MOST_CELLS
from railyield.policies.table_rules import MOST_ENTRIES
from railyield.scenarios import limits
from railyield.sim.clock.seller import MOST_REVIEWS
from tests.lines import one_leg

PAGE = (Path(__file__).parents[2] / "docs/limits.md").read_text("utf-8")
UNITS = {"": 1, "MB": 10**6, "GB": 10**9}
DOCUMENTED = {
    what: [
        int(digits.replace(",", "")) * UNITS[unit]
        for digits, unit in re.findall(r"(\d[\d,]*) ?([MG]B)?", most)
    ]
    for what, most in re.findall(r"^\| (.+) \| (.*\d.*) \|$", PAGE, re.MULTILINE)
}
# By the first words of a row: the names of its limits, or their values if they are kept elsewhere.
ROWS = {
    "A scenario file": ["SCENARIO_BYTES"],
    "A table": ["FILE_BYTES"],
    "A zip": ["UNPACKED_BYTES"],
    "Rows; columns": ["ROWS", "COLUMNS"],
    "Trains": ["TRAINS", "STATIONS"],
    "Products;": ["PRODUCTS", "USES"],
    "Products ×": ["CHOICES"],
    "Markets": ["CELLS"],
    "Seats": ["SEATS"],
    "Shoppers": ["SHOPPERS"],
    "A party": ["PARTY"],
    "An amount": ["MONEY"],
    "Shocks": ["SHOCKS"],
    "Reviews": [MOST_REVIEWS],
    "Replications": ["REPLICATIONS", "SALES"],
    "Points": ["POINTS", "OFFERS"],
    "Rival operators": ["OPERATORS"],
    "Departures": ["DEPARTURES", "SEASON_SALES"],
    "Where sales overlap": ["SHOPPERS_ON_SALE"],
    "For the `choice`": [MOST_CELLS],
    "Rows of a price table": ["PRICE_ROWS", MOST_ENTRIES],
    "Keys to tune": ["TUNED_KEYS", "TRIALS"],
    "Alternatives": ["ALTERNATIVES"],
}


def documented(start):
    (values,) = (values for what, values in DOCUMENTED.items() if what.startswith(start))
    return values


@pytest.mark.parametrize("start", ROWS)
def test_a_row_has_the_limits_in_force(start):
    assert documented(start) == [getattr(limits, str(limit), limit) for limit in ROWS[start]]


def test_every_other_limit_is_on_a_row_of_its_own():
    named = {limit for row in ROWS.values() for limit in row}
    unclaimed = [
        value for what, values in DOCUMENTED.items() if not what.startswith(tuple(ROWS)) for value in values
    ]
    others = {name: value for name, value in vars(limits).items() if name.isupper() and name not in named}
    assert {name: value for name, value in others.items() if value not in unclaimed} == {}


@pytest.mark.parametrize(
    ("start", "too_much"),
    [
        ("Days", lambda most: one_leg(9, 9, {"sale.days": most + 1})),
        ("Segments", lambda most: one_leg(9, 9, {"cabins": {f"c{k}": {} for k in range(most + 1)}})),
        ("Seats", lambda most: one_leg(9, most + 1)),
        ("Shoppers", lambda most: one_leg(most + 1, 9)),
        ("Points", lambda most: ry.sweep(vary={"capacity": range(most + 1)})),
        ("Replications", lambda most: ry.run(replications=most + 1)),
        ("Departures", lambda most: ry.season(departures=most + 1)),
    ],
)
def test_a_refusal_quotes_the_documented_limit(start, too_much):
    most = documented(start)[0]
    with pytest.raises(ry.InputError, match=rf"\b({most:,}|{most})\b"):
        too_much(most)
