"""DataFrames as tables, a season's bookings as an export, and the standard set."""

import hashlib
import json
from pathlib import Path

import pandas as pd
import pytest

import railyield as ry
from railyield.scenarios.scenario import CASES
from railyield.studies.benchmark import sets

SERVICES = pd.DataFrame(
    {"train": ["T", 7], "origin": "A", "destination": "B", "fare": 50.0, "passengers": [60, 40]}
)


def test_a_dataframe_is_taken_wherever_a_table_is():
    dates = pd.DataFrame({"factor": [2.0]}, pd.DatetimeIndex(["2024-01-02"], name="date"))
    scenario = ry.load(SERVICES, {"capacity": 500, "season.start": "2024-01-01", "season.dates": dates})
    assert set(scenario.trains) == {"T", "7"}
    found = ry.season(scenario, ["fixed", pd.DataFrame({"multiple": [1.1]})], departures=2, replications=1)
    assert found.table("departures")["true"].tolist()[:2] == [100, 200]
    assert found.summary["mean_price"].tolist() == pytest.approx([50, 55])
    dearer = ry.compare(scenario, SERVICES.assign(fare=55.0), "fixed", replications=1)
    assert dearer.summary["mean_price"].tolist() == [50, 55]
    so_far = SERVICES[["train", "origin", "destination"]].assign(tickets=[3, 2])
    assert ry.plan(scenario, "fixed", sales=so_far, day=20, replications=1).to_dict()["read"]["tickets"] == 5


def test_a_seasons_trace_is_its_first_replication_and_can_be_fitted(cli):
    keys = "--set", "demand.cancel_rate=0.1", "--set", "demand.groups=[0.8,0.2]", "--set", "capacity=2000"
    done = cli("season", "week", "-p", "fixed", "-n", 1, "--trace", "sales.csv", "--json", *keys)
    sales = pd.read_csv("sales.csv")
    kept = sales[sales["cancellation_date"].isna()]
    assert kept["price"] @ kept["seats"] / 28 == pytest.approx(
        json.loads(done.out)["policies"]["fixed"]["revenue"]["mean"]
    )
    estimates = ry.fit(sales, overrides={"capacity": 2000}).estimates
    assert [estimates["booking_tau"], estimates["cancel_rate"]] == pytest.approx([6, 0.1], rel=0.08)
    assert estimates["weekdays"][4] == pytest.approx(1.6, abs=0.2)


def test_a_users_export_is_not_taken_for_an_old_trace(cli):
    Path("sales.csv").write_text("train,origin,destination,departure_date,booking_date\n")
    assert "will not be overwritten" in cli("season", "week", "--trace", "sales.csv").err


def test_a_released_set_never_changes():
    """If a bundled file must change, keep a copy of it for the set. Which built-in does best may change."""
    cases = [case._replace(reference="") for case in sets.SETS["standard-1"]]
    files = [CASES / f"{case.scenario}.toml" for case in cases]
    files += [
        CASES / f"{name}.csv" for name in ("beijing-shanghai", "single-leg", "buy-down", "corridor", "week")
    ]
    lines = [
        line for file in files for line in file.read_text("utf-8").splitlines() if not line.startswith("#")
    ]
    assert hashlib.sha256(repr((cases, sets.SEED, lines)).encode()).hexdigest()[:12] == "856338841539"


def test_a_score_is_the_mean_gain_and_a_failure_leaves_none(monkeypatch):
    class Dear(ry.Policy):
        def review(self, state):
            return ry.Controls(prices=1.1 * state.forecast.fares)

    busy = sets.Case("busy", "beijing-shanghai", {"demand.scale": 3}, 3, "load-factor")
    monkeypatch.setitem(sets.SETS, "tiny", (busy, sets.Case("classes", "single-leg", {}, 20, "emsr-b")))
    data = ry.benchmark([Dear, "bid-price"], cases="tiny", out="out").to_dict()
    gains = [case["policies"]["bid-price"]["uplift"]["mean"] for case in data["cases"].values()]
    assert data["scores"]["bid-price"]["mean"] == pytest.approx(sum(gains) / 2)
    assert data["cases"]["busy"]["policies"]["Dear"]["uplift"]["mean"] == pytest.approx(0.1, abs=0.015)
    assert data["scores"]["Dear"] is None and "Dear failed on 'classes'" in data["warnings"][0]
