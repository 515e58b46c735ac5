"""`overwrite` replaces railyield's own output, and nothing else, once the new output is whole."""

import shutil
from pathlib import Path

import pytest

import railyield as ry
from tests.lines import one_leg

pytestmark = pytest.mark.usefixtures("no_figures")


def contents():
    return {path.name: path.read_bytes() for path in Path("out").iterdir() if path.is_file()}


def test_earlier_output_goes_and_other_files_stay(cli):
    ry.run(one_leg(9, 9), "fixed", replications=2, out="out")
    Path("out/mine.csv").write_text("mine")
    assert "--overwrite" in cli("bound", "--out", "out").err
    assert cli("bound", "--out", "out", "--overwrite").status == 0
    assert {name for name in contents() if name[0] != "."} == {
        *("mine.csv", "report.html", "legs.csv", "products.csv", "scenario.toml", "services.csv")
    }
    assert cli("run", "-p", "fixed", "-n", 3, "--out", "out", "--overwrite").status == 0
    assert ry.load_result("out").replications == 3 and contents()["mine.csv"] == b"mine"


def test_an_edited_file_and_a_failed_run_lose_nothing():
    class Fails(ry.Policy):
        def review(self, state):
            raise ValueError

    ry.run(one_leg(9, 9), "fixed", replications=2, out="out")
    before = contents()
    with pytest.raises(ry.PolicyError):
        ry.run(one_leg(9, 9), Fails, out="out", overwrite=True)
    assert contents() == before
    Path("out/summary.csv").write_text("edited")
    with pytest.raises(ry.InputError, match=r"summary\.csv was changed after"):
        ry.run(one_leg(9, 9), "fixed", out="out", overwrite=True)
    assert contents() == before | {"summary.csv": b"edited"}


def test_a_run_saved_by_the_first_release_is_replaced():
    shutil.copytree(Path(__file__).parents[2] / "releases/0.1.0/run", "out", copy_function=shutil.copy)
    ry.run(one_leg(9, 9), "fixed", replications=7).save("out", overwrite=True)
    assert ry.load_result("out").replications == 7
