"""`railyield run`, as a user meets it."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.lines import HEADER

MINE = """
from dataclasses import dataclass
import railyield as ry

@dataclass
class Mine(ry.Policy):
    markup: float = 1.1

    def review(self, state):
        print("thinking")
        return ry.Controls(prices=state.forecast.fares * self.markup)
"""


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} in the JSON"))


def test_a_plain_run_prints_a_table_and_writes_a_folder_that_repeats_it(cli):
    first = cli("run", "-n", 20, "--seed", 5)
    assert first.status == 0 and max(map(len, first.out.splitlines())) <= 80
    (folder,) = Path("results").iterdir()
    page = (folder / "report.html").read_text()
    assert page.count("<img") == 6 and "http" not in page.replace("data:image", "")[:3000]
    again = strict(cli("run", folder / "scenario.toml", "--json").out)
    saved = pd.read_csv(folder / "summary.csv", index_col="policy")
    assert (again["seed"], again["replications"]) == (5, 20)
    assert [each["revenue"]["mean"] for each in again["policies"].values()] == pytest.approx(
        saved["revenue"].tolist(), rel=1e-11
    )


def test_json_has_the_promised_keys_and_writes_nothing(cli):
    data = strict(cli("run", "-n", 5, "--json").out)
    assert (data["format"], data["replications"], data["seed"]) == (1, 5, 0)
    for each in data["policies"].values():
        assert {"mean", "sd", "low", "high"} <= each["revenue"].keys()
        assert each["uplift"]["low"] <= each["uplift"]["mean"] <= each["uplift"]["high"]
        assert all("mean" in each[key] for key in ("load_factor", "tickets", "turned_away"))
    assert not list(Path().iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments", [["-n", 1], ["-n", 3, "--set", "demand.scale=0"], ["-n", 3, "--set", "capacity=0"]]
)
def test_edge_cases_give_json_and_a_report(cli, arguments):
    done = cli("run", *arguments, "--json", "--out", "out")
    assert done.status == 0 and "null" not in done.out and strict(done.out)
    assert Path("out/report.html").stat().st_size > 10_000


@pytest.mark.slow
def test_a_policy_from_a_file_runs_on_several_workers(cli):
    Path("mine.py").write_text(MINE)
    common = [
        "run",
        "-p",
        "fixed",
        "-p",
        "mine.py:Mine",
        "-n",
        120,
        "--json",
        "--set",
        "policies.Mine.markup=1.05",
    ]
    one, two = (strict(cli(*common, "--workers", n).out) for n in (1, 2))
    assert one == two
    prices = [each["mean_price"]["mean"] for each in one["policies"].values()]
    assert prices[1] / prices[0] == pytest.approx(1.05, abs=0.002)


@pytest.mark.slow
def test_a_policy_from_a_script_reaches_the_workers():
    Path("script.py").write_text(
        MINE.replace('print("thinking")', "pass")
        + "a, b = (ry.run(policies=Mine(), replications=120, workers=n).to_dict() for n in (1, 2))\nprint(a == b)"
    )
    assert subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stdout == "True\n"


def test_the_trace_is_the_first_replication(cli):
    data = strict(cli("run", "-n", 1, "-p", "two-stage", "--json", "--trace", "trace.csv").out)["policies"][
        "two-stage"
    ]
    trace = pd.read_csv("trace.csv")
    assert {"time", "market", "outcome", "train", "price"} <= set(trace)
    assert trace["price"].sum() == pytest.approx(data["revenue"]["mean"])
    assert (trace["outcome"] == "turned away").sum() == data["turned_away"]["mean"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "demand.elasticty=1"], ["demand.elasticty", "'elasticity'"]),
        (["--set", "scale=2"], ["'demand.scale'"]),
        (["--set", "demand.scale=nan"], ["demand.scale", "finite"]),
        (["--set", "demand.scale=1e9"], ["shoppers", "limit"]),
        (["--set", "demand.scale"], ["KEY=VALUE"]),
        (["--set", "sale.price_band=[1.1,1.3]"], ["sale.price_band", "include the fare"]),
        (["--set", "sale.periods=[0.5,0.2]"], ["sale.periods", "0.7"]),
        (["--set", "policies.two-stag.discount=0.9"], ["two-stag'", "'two-stage'"]),
        (["--set", "format=2"], ["newer"]),
        (["--policy", "two-stge"], ["two-stge", "'two-stage'"]),
        (["--policy", "gone.py:X"], ["gone.py"]),
        (["--policy", "mine.py:Mien"], ["Mien", "'Mine'"]),
        (["--policy", "broken.py:Mine"], ["broken.py", "SyntaxError"]),
        (["--policy", "mine.py:Mine", "--set", "policies.Mine.markup=nan"], ["'Mine'", "NaN"]),
        (
            ["--policy", "mine.py:Mine", "--set", "policies.Mine.markup=x", "--workers", 2],
            ["'Mine'", "mine.py line 11"],
        ),
        (["-n", 0], ["replications"]),
        (["--seed", -1], ["seed"]),
        (["--workers", 0], ["workers"]),
        (["beijing-shangai"], ["'beijing-shanghai'"]),
        (["--trace", "mine.py"], ["mine.py", "not be overwritten"]),
        (["--out", "mine.py"], ["mine.py", "is a file"]),
    ],
)
def test_bad_arguments_exit_with_2_and_name_the_cause(cli, arguments, words):
    Path("mine.py").write_text(MINE)
    Path("broken.py").write_text("class Mine(:")
    done = cli("run", *arguments)
    assert done.status == 2 and all(word in done.err for word in words), done.err
    assert Path("mine.py").read_text() == MINE and not Path("results").exists()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("T,B,C,1,-5,10", "row 3, column 'fare': fare must not be negative; found -5"),
        ("T,B,C,1,,10", "row 3, column 'fare': the value for fare is missing"),
        ("T,A,B,1,20,10", "row 3: T A–B is a duplicate of row 2"),
    ],
)
def test_bad_rows_are_named(cli, row, words):
    Path("my.csv").write_text(f"{HEADER}\nT,A,B,1,20,10\n{row}\n")
    done = cli("run", "my.csv", "--set", "capacity=10")
    assert done.status == 2 and f"my.csv, {words}" in done.err


def test_the_lists_name_what_there_is(cli):
    assert "beijing-shanghai" in cli("scenarios").out
    assert "two-stage-ramp" in strict(cli("policies", "--json").out)["policies"]


def test_help_imports_nothing_heavy():
    code = "import sys, railyield.cli; print({'numpy', 'pandas', 'pydantic', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
