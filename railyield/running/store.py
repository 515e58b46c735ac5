"""A folder of results: written as a run goes, finished when it ends, and read again later.

`result.json` says what the run is and whether it has finished. `records.npz` holds its tallies. With
`scenario.toml` and `services.csv` they are all that is needed to rebuild every table and figure.
"""

import hashlib
import json
import time
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np

from railyield.reporting.files import Content, replacing, write_file
from railyield.reporting.ledger import (
    LEDGER,
    MANIFEST,
    RECORDS,
    check_replaceable,
    our_files,
    read_ledger,
    refuse_existing,
    write_entered,
    write_ours,
)
from railyield.running.tally import Tally
from railyield.scenarios.writing import INPUTS
from railyield.sim.arrivals.shoppers import stream_digest
from railyield.sim.errors import InputError

FORMAT = 1
CHECKPOINT_SECONDS = 2.0
IDENTITY = {
    "kind": "the command",
    "scenario_digest": "the scenario",
    "cases": "the list of shocks or values",
    "policies": "the list of policies",
    "policy_digests": "the code or settings of a policy or of the shoppers",
    "seed": "the seed",
    "replications": "the number of replications",
    "precision": "the precision",
    "version": "the version of railyield",
}


def read_manifest(folder: Path) -> dict[str, Any]:
    """What the run in `folder` is. Raises InputError if it is not ours, or is from a newer release."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        ours = manifest["program"] == "railyield"
        newer = manifest["format"] > FORMAT
    except OSError as error:
        raise InputError(f"{folder}: no saved run here ({MANIFEST}: {error.strerror}).") from None
    except (ValueError, KeyError, TypeError):
        ours = newer = False
    if newer and ours:
        raise InputError(
            f"{folder}: format {manifest['format']} is from a newer railyield. This one reads {FORMAT}."
        )
    if not ours or not IDENTITY.keys() <= manifest.keys():
        raise InputError(f"{folder / MANIFEST}: damaged, or not written by railyield.")
    return dict(manifest)


def read_tallies(folder: Path, cases: int) -> list[Tally]:
    """The tally of each case, as last saved."""
    try:
        with np.load(folder / RECORDS, allow_pickle=False) as saved:
            arrays = [
                {k.partition("/")[2]: saved[k] for k in saved if k.startswith(f"{i}/")} for i in range(cases)
            ]
        return [Tally.from_arrays(by_name) for by_name in arrays]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{folder / RECORDS}: missing or damaged ({error}).") from None


def digest(texts: Iterable[str]) -> str:
    """A digest of some files' text that their line endings and byte-order marks do not change."""
    return hashlib.sha256(repr([text.lstrip("\ufeff").splitlines() for text in texts]).encode()).hexdigest()


def check_inputs(folder: Path, manifest: dict[str, Any]) -> None:
    """Raise InputError if the saved scenario is no longer the one that the records belong to."""
    try:
        same = digest((folder / name).read_text("utf-8") for name in INPUTS) == manifest.get("files_digest")
    except (OSError, UnicodeError):
        same = False
    if not same:
        raise InputError(
            f"{folder}: {' or '.join(INPUTS)} was changed after the run, so the records no longer fit."
        )


class Store:
    """The folder of one run. The caller holds it (see `files.holding`)."""

    def __init__(self, folder: Path, identity: dict[str, Any], inputs: dict[str, str]) -> None:
        self.folder = folder
        self._manifest = json.loads(json.dumps({"program": "railyield", "format": FORMAT, **identity}))
        self._manifest["files_digest"] = digest(inputs[name] for name in INPUTS)
        self._manifest["libraries"] = {"numpy": np.__version__, "numba": numba.__version__}
        self._manifest["stream_digest"] = stream_digest()
        self._inputs = inputs
        self._next_save = time.monotonic() + CHECKPOINT_SECONDS

    def open(self, outputs: Iterable[str], resume: bool) -> list[Tally] | None:
        """Start the folder, or with `resume` take it up where it stopped and return the tallies so far."""
        if (self.folder / MANIFEST).exists():
            saved = read_manifest(self.folder)
            if not resume:
                unfinished = "" if saved.get("finished") else ", or --resume to finish that run"
                raise InputError(
                    f"{self.folder} already holds a run. Choose another folder, or add --overwrite{unfinished}."
                )
            for key, what in IDENTITY.items():
                if saved[key] != self._manifest[key]:
                    was = "" if "digest" in key or key == "cases" else f" (it was {saved[key]})"
                    raise InputError(f"Cannot resume {self.folder}: {what} has changed{was}.")
            if saved.get("stream_digest") != self._manifest["stream_digest"]:
                numpy = saved.get("libraries", {}).get("numpy", "unknown")
                raise InputError(
                    f"Cannot resume {self.folder}: NumPy {np.__version__} draws other random numbers than the "
                    f"version that began the run ({numpy}). Install that one, or start again."
                )
            check_replaceable(self.folder, [*self._inputs, *outputs], texts=self._inputs)
        else:
            refuse_existing(self.folder, [RECORDS, *self._inputs, *outputs])
            write_file(self.folder / MANIFEST, self._manifest_text(finished=False))
        write_ours(self.folder, self._inputs)
        cases = len(self._manifest["cases"]) * (1 + len(self._manifest["facts"].get("alternatives", ())))
        return read_tallies(self.folder, cases) if (self.folder / RECORDS).exists() else None

    def checkpoint(self, tallies: Sequence[Tally]) -> None:
        """Save the tallies if it is time to; saving never takes more than a twentieth of a run."""
        if (started := time.monotonic()) >= self._next_save:
            self.save(tallies)
            self._next_save = started + max(CHECKPOINT_SECONDS, 20 * (time.monotonic() - started))

    def save(self, tallies: Sequence[Tally]) -> None:
        arrays: dict[str, Any] = {
            f"{i}/{k}": v for i, tally in enumerate(tallies) for k, v in tally.to_arrays().items()
        }
        with replacing(self.folder / RECORDS) as file:
            np.savez(file, **arrays)

    def finish(self, files: dict[str, Content]) -> None:
        """Write the tables and the report, and then mark the run as finished."""
        write_ours(self.folder, files)
        write_entered(self.folder, MANIFEST, self._manifest_text(finished=True))

    def discard(self) -> None:
        """Remove a run that recorded nothing, so that the folder can be used again."""
        if not (self.folder / RECORDS).exists():
            for name in our_files(self.folder) & {*self._inputs, MANIFEST}:
                (self.folder / name).unlink()
            if not read_ledger(self.folder):
                (self.folder / LEDGER).unlink(missing_ok=True)

    def _manifest_text(self, finished: bool) -> str:
        return json.dumps(self._manifest | {"finished": finished}, indent=1)
