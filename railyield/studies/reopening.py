"""Opening saved results."""

from pathlib import Path
from typing import Any

from railyield.outcomes.results import Result, Season, Simulation
from railyield.outcomes.run.outcome import RunOutcome
from railyield.outcomes.season.outcome import SeasonOutcome
from railyield.reporting.files import StrPath, holding
from railyield.reporting.ledger import REPORT, write_ours
from railyield.reporting.overwriting import finish_swap
from railyield.running.store import check_inputs, read_manifest, read_tallies
from railyield.running.study import Simulated, Study
from railyield.scenarios.scenario import load
from railyield.sim.errors import InputError
from railyield.studies.compare.outcome import ComparisonOutcome
from railyield.studies.compare.study import Comparison
from railyield.studies.stress.outcome import StressOutcome
from railyield.studies.stress.study import Stress
from railyield.studies.sweep.outcome import SweepOutcome
from railyield.studies.sweep.study import Sweep
from railyield.studies.tune.outcome import TuningOutcome
from railyield.studies.tune.study import Tuning

# Each kind of outcome that can be saved, with its public face.
FACES: dict[type[Simulated], type[Simulation[Any]]] = {
    RunOutcome: Result,
    SeasonOutcome: Season,
    StressOutcome: Stress,
    SweepOutcome: Sweep,
    ComparisonOutcome: Comparison,
    TuningOutcome: Tuning,
}
KINDS = {outcome.kind: outcome for outcome in FACES}


def load_result(folder: StrPath) -> Any:
    """Open the saved result of a simulation. Nothing is simulated, and no code is run.

    Args:
        folder: Where it was saved, by `out=` or `save`.

    Example:
        >>> folder = ry.run("single-leg", "fixed", replications=3).save("saved")
        >>> ry.load_result(folder).replications
        3
    """
    folder = Path(folder)
    finish_swap(folder)
    saved = read_manifest(folder)
    if not saved.get("finished"):
        raise InputError(
            f"{folder}: this run did not finish. Repeat its command with --out {folder} --resume."
        )
    if saved["kind"] not in KINDS:
        raise InputError(f"{folder}: a '{saved['kind']}' study is from a newer railyield.")
    check_inputs(folder, saved)
    cases = [(name, changes) for name, changes in saved["cases"]]
    size = saved["seed"], saved["replications"], saved["precision"]
    # the first release has none
    later = (
        saved.get("own_policies", {}),
        saved.get("learners", []),
        saved.get("facts", {}),
    )
    study = Study(load(folder), cases, saved["policies"], *size, *later)
    kind = KINDS[saved["kind"]]
    return FACES[kind](kind(study, read_tallies(folder, len(study.sizes))))


def rewrite_report(folder: Path) -> Simulation[Any]:
    """Open saved results and write their report again."""
    outcome: Simulation[Any] = load_result(folder)
    with holding(folder):
        write_ours(folder, {REPORT: outcome.to_html()})
    return outcome
