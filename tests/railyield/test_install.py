"""railyield is one package, so a user's files may have the names of its folders."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

MINE = """
import railyield as ry
from sim import MARKUP
from scenarios import CASE
class Mine(ry.Policy):
    def review(self, state):
        return ry.Controls(prices=state.forecast.fares * MARKUP)
"""
SCRIPT = """
import json, railyield as ry, policies
print(json.dumps(ry.run(policies.CASE, ["fixed", policies.Mine], replications=110, workers=2).to_dict()))
"""
COMMAND = "-m railyield run -p fixed -p policies.py:Mine -n 110 --workers 2 --json"


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["-c", SCRIPT], COMMAND.split()], ids=["script", "command"])
def test_a_users_sim_policies_and_scenarios_work_on_workers(arguments):
    Path("scenarios").mkdir()
    Path("scenarios/__init__.py").write_text("CASE = 'beijing-shanghai'")
    Path("sim.py").write_text("MARKUP = 1.1")
    Path("policies.py").write_text(MINE)
    fixed, mine = json.loads(subprocess.check_output([sys.executable, *arguments]))["policies"].values()
    assert mine["mean_price"]["mean"] / fixed["mean_price"]["mean"] == pytest.approx(1.1, rel=0.01)
