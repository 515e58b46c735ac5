import gc
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from railyield.cli import main
from railyield.reporting.outcome import Outcome
from railyield.reporting.pages import page

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The collector need not walk the libraries again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of what is saved and when. Drawing would be most of their time."""
    monkeypatch.setattr(
        Outcome, "to_html", lambda self: page("report.html", self.parts(), {}, more=[], description="")
    )


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the command line in this process."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["railyield", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=out, err=err)

    return call
