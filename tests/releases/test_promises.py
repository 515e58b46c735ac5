"""Programs, files and seeds of every release still work. `record.py` wrote each folder, with that release."""

import json
import shutil
from pathlib import Path

import pytest

import railyield as ry
from railyield.lab.classroom.register import Register
from tests.releases import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/signatures.json"))

# `advice` has taken the place of `adaptive` as the optimiser that `fit` scores and `plan --today` follows.
NEW_DEFAULTS = {("plan", "policy"): "None", ("fit", "policies"): "'advice'"}


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def promised(request):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)
    return lambda name: json.loads(Path(f"{name}.json").read_text("utf-8"))


def test_every_call_still_binds(promised):
    now = record.signatures()
    for name, old in promised("signatures").items():
        if ["how", "VAR_KEYWORD", None] in old:  # these keywords are spelt out now
            old.remove(["how", "VAR_KEYWORD", None])
            assert {"workers", "scheduler", "out", "resume", "overwrite", "progress"} <= {
                p[0] for p in now[name]
            }
        for parameter in old:
            parameter[2] = NEW_DEFAULTS.get((name, parameter[0]), parameter[2])
        by_place = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(by_place)] == by_place, name
        assert all(each in now[name] for each in old), name
        added = [each for each in now[name] if each not in old]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.slow
def test_every_name_table_column_and_option_is_still_there(promised):
    now = record.members()
    assert {name: lost for name, old in promised("members").items() if (lost := {*old} - {*now[name]})} == {}


def test_every_command_line_still_parses(promised):
    now = record.flags()
    for command, old in promised("flags").items():
        assert old.keys() <= now[command].keys(), command
        assert all(old.get(flag) for flag, required in now[command].items() if required), command


@pytest.mark.slow
@pytest.mark.parametrize("command", record.COMMANDS)
def test_every_json_key_is_still_printed(promised, cli, command):
    if command not in promised("keys"):
        pytest.skip("a command of a later release")
    now = record.keys(json.loads(cli(*record.COMMANDS[command], "--json").out))
    assert {*promised("keys")[command]} - now == set()


def test_a_seed_gives_the_same_shoppers_and_sales(promised):
    old, now = promised("numbers"), record.numbers()
    assert now["shoppers"] == old.pop("shoppers")
    for scenario, columns in old.items():
        columns.pop("surplus", None)  # 0.2.0 counted those denied boarding, and left out rivals' passengers
        for name, values in columns.items():  # the tolerance is for another processor's last digit
            expected = values if name == "policy" else pytest.approx(values, rel=1e-12, abs=1e-12)
            assert now[scenario][name] == expected, (scenario, name)


def holds(new, old):
    """Whether `new` has every number of `old`. Sentences may be reworded."""
    if isinstance(old, dict):
        return all(holds(new[key], each) for key, each in old.items() if key not in {"verdict", "version"})
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == pytest.approx(old)


@pytest.mark.slow
@pytest.mark.parametrize("folder", [*record.STUDIES, "run-small"])
def test_saved_results_open_whole_and_their_scenario_runs_again(promised, cli, folder):
    if not Path(folder).exists():
        pytest.skip("not saved by this release")
    saved, printed = ry.load_result(folder), promised(f"{folder}/printed")
    assert holds(saved.to_dict(), printed)
    assert all(len(saved.table(name)) for name in saved.table_names)
    assert cli("report", folder).status == 0 and "<img" in Path(folder, "report.html").read_text("utf-8")
    if folder == "run":  # run-small has every key of the format, and is from before the release
        for measures in printed["policies"].values():
            measures.pop("surplus", None)  # corrected since 0.2.0
        assert holds(ry.run(f"{folder}/scenario.toml").to_dict(), printed)


def test_a_class_carries_on(promised):
    if not Path("class.sqlite").exists():
        pytest.skip("this release had no classes")
    saved, register = promised("class"), Register.start(Path("class.sqlite"), None)
    assert (register.code, register.key) == (saved["code"], saved["key"])
    for name, token in saved["tokens"].items():
        assert register.player(token).game.sale.state.revenue == pytest.approx(saved["revenue"][name])
    register.play(saved["tokens"]["Second"], 1, [100])
    assert register.results().set_index("name")["rounds"].to_dict() == {"First": 6, "Second": 2}
