"""The engine's speed against another installed release, side by side.

    python benchmarks/release.py OTHER_PYTHON [ROUNDS]

OTHER_PYTHON is the Python of an environment with that release. Each release runs in a process of its own, and the two
take short turns, so that a busy machine slows both alike. Each figure is a median over the rounds, of processor time.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 100
# The policy, the scale of demand and the replications of one turn, which then takes under a tenth of a second.
WORK = (("fixed", 1.0, 150), ("two-stage", 1.0, 100), ("adaptive", 1.0, 40), ("adaptive", 1.3, 15))


def take_turns() -> None:
    """Run the work named on each line of input, and print its seconds and its revenue."""
    import railyield as ry

    scenarios = {scale: ry.load(overrides={"demand.scale": scale}) for _, scale, _ in WORK}
    print(ry.__version__, flush=True)
    for line in sys.stdin:
        policy, scale, replications = json.loads(line)
        started = time.process_time()
        result = ry.run(scenarios[scale], policy, replications=replications, workers=1)
        seconds = time.process_time() - started
        print(json.dumps([seconds, result.summary["revenue"].item()]), flush=True)


class Release:
    def __init__(self, python: str) -> None:
        self.process = subprocess.Popen(
            [python, "-P", str(Path(__file__).absolute()), "--take-turns"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=tempfile.gettempdir(),
            env=os.environ | {"OMP_NUM_THREADS": "1"},
        )
        self.version = self.process.stdout.readline().strip()

    def turn(self, work: tuple[str, float, int]) -> tuple[float, float]:
        print(json.dumps(work), file=self.process.stdin, flush=True)
        seconds, revenue = json.loads(self.process.stdout.readline())
        return seconds, revenue


def compare(other_python: str, rounds: int) -> None:
    ours = Release(sys.executable)
    theirs = Release(str(Path(other_python).absolute()))
    print(f"This code ({ours.version}) against {theirs.version}. A speed above 1 is faster.")
    print(f"{'':16}{'Speed':>7}{'Middle half':>15}{'ms':>8}{'Its ms':>8}  Same revenue")
    for work in WORK:
        policy, scale, replications = work
        is_same = ours.turn(work)[1] == theirs.turn(work)[1]  # this turn also compiles
        times = [(ours.turn(work)[0], theirs.turn(work)[0]) for _ in range(rounds)]
        low, speed, high = statistics.quantiles(other / own for own, other in times)
        own_ms, other_ms = (1e3 * statistics.median(side) / replications for side in zip(*times, strict=True))
        name = policy if scale == 1 else f"{policy} x{scale}"
        print(
            f"{name:16}{speed:7.2f}{low:7.2f} to {high:.2f}{own_ms:8.2f}{other_ms:8.2f}  {is_same}",
            flush=True,
        )
    for release in (ours, theirs):
        release.process.communicate()


if __name__ == "__main__":
    if sys.argv[1:] == ["--take-turns"]:
        take_turns()
    elif len(sys.argv) in (2, 3):
        compare(sys.argv[1], int(sys.argv[2]) if len(sys.argv) == 3 else ROUNDS)
    else:
        sys.exit(__doc__)
