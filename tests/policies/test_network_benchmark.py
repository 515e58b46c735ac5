"""The script for published network instances, on a made-up one small enough to work out by hand."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "network_rm.py"
# One seat into the hub. A cheap request is certain in slot 0; a dear one comes in slot 1 with chance 0.6.
TINY = """# slots
2
2
1 0 1
0 2 5
2
1 0 0 10.0
1 2 1 100.0
0\t[ 1 0 0 ]\t1.0\t[ 1 2 1 ]\t0.0
1\t[ 1 0 0 ]\t0.0\t[ 1 2 1 ]\t6E-1
"""


def test_a_tiny_instance():
    Path("tiny.txt").write_text(TINY, "utf-16")
    found = json.loads(
        subprocess.run([sys.executable, SCRIPT, "tiny.txt", "--json"], capture_output=True, check=True).stdout
    )["tiny"]
    assert found["dlp_bound"] == pytest.approx(0.6 * 100 + 0.4 * 10)
    assert found["revenue"]["fixed"] == 10 and found["revenue"]["network-dp"] == pytest.approx(60, abs=5)
