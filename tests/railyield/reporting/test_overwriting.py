"""`overwrite` replaces railyield's own output, and nothing else, once the new output is whole."""

import shutil
from pathlib import Path

import pytest

import railyield as ry
from railyield.running.store import Store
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


class Killed(BaseException):
    pass


def test_resuming_replaces_nothing_that_was_edited_or_added(monkeypatch):
    def run(**how):
        return ry.run(one_leg(9, 9), "fixed", replications=2, out="out", **how)

    def killed(self, files):
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Store, "finish", killed)
        run()
    Path("out/summary.csv").write_text("mine")
    with pytest.raises(ry.InputError, match=r"summary\.csv is not railyield's"):
        run(resume=True, overwrite=True)
    Path("out/summary.csv").rename("out/mine.csv")
    run(resume=True)
    Path("out/scenario.toml").write_text(edited := Path("out/scenario.toml").read_text() + "# mine")
    with pytest.raises(ry.InputError, match=r"scenario\.toml was changed after"):
        run(resume=True)
    assert Path("out/scenario.toml").read_text() == edited


def test_a_command_never_removes_what_it_read():
    ry.plan(one_leg(9, 9), "fixed", replications=2, out="out")
    table = contents()["plan.csv"]
    ry.run(one_leg(9, 9), "out/plan.csv", replications=2, out="out", overwrite=True)
    assert contents()["plan.csv"] == table and "plan.xlsx" not in contents()
    with pytest.raises(ry.InputError, match=r"scenario\.toml is an input"):
        ry.run("out/scenario.toml", replications=3, out="out", overwrite=True)


@pytest.mark.slow
@pytest.mark.parametrize("moved", [0, 1, 15, 17, 24, 31])
def test_the_next_command_finishes_a_swap_that_was_cut_off(monkeypatch, moved):
    ry.run(one_leg(9, 9), "fixed", replications=2, out="out")
    replace, left = Path.replace, [moved]

    def dying(self, target):
        if self.parent != target.parent:
            left[0] -= 1
            if left[0] < 0:
                raise Killed
        return replace(self, target)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, "replace", dying)
        ry.run(one_leg(9, 9), "fixed", replications=3, out="out", overwrite=True)
    assert ry.load_result("out").replications == 3 and not Path("out/.railyield-new").exists()
    assert ry.run(one_leg(9, 9), "fixed", replications=4, out="out", overwrite=True).replications == 4


@pytest.mark.slow
@pytest.mark.parametrize("locked", ["plan.xlsx", "report.html"])
@pytest.mark.parametrize("as_the_target", [False, True])
def test_a_file_that_is_open_in_excel_leaves_the_folder_whole(monkeypatch, locked, as_the_target):
    """Windows lets nobody move, remove or replace such a file."""
    ry.plan(one_leg(9, 9), "fixed", replications=2, out="out")
    before, replace = contents(), Path.replace

    def refusing(self, target):
        is_new = self.parent.name == ".railyield-new"
        if (target if as_the_target and is_new else self) == Path("out", locked) and is_new == as_the_target:
            raise PermissionError(13, "Permission denied")
        return replace(self, target)

    with (
        monkeypatch.context() as patch,
        pytest.raises(ry.InputError, match=f"{locked} cannot be replaced.*close it"),
    ):
        patch.setattr(Path, "replace", refusing)
        ry.plan(one_leg(30, 9), "fixed", replications=3, out="out", overwrite=True)
    assert contents() == before and not Path("out/.railyield-new").exists()
    ry.plan(one_leg(30, 9), "fixed", replications=3, out="out", overwrite=True)
    assert contents()["summary.csv"] != before["summary.csv"]


def test_an_edited_report_or_trace_stays(cli):
    command = "run", "single-leg", "-p", "fixed", "-n", 2, "--trace", "trace.csv"
    assert cli(*command, "--out", "out").status == cli(*command, "--json").status == 0
    for name in ("trace.csv", "out/report.html"):
        Path(name).write_text(Path(name).read_text("utf-8") + "mine", "utf-8")
    assert "was changed after" in cli(*command).err and "was changed after" in cli("report", "out").err
