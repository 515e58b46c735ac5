"""What a desk keeps on disk.

`desk.json` says which folders are the desk's. A morning is first written under a new name, and counts only once
`desk.json` has been replaced, in one step. So a reader needs no lock, and a morning that fails changes nothing.
"""

import datetime
import json
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, ValidationError

from railyield.reporting.files import write_file
from railyield.sim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
STATE = "desk.json"
RULES = "rules.csv"  # the analyst's own file, which the desk reads and never writes
SEATS = "seats.csv"  # likewise
FITS = "fits"
MORNINGS = "mornings"
EXPORTS = "exports"
PAGE_TABLES = ("departures", "changes", "curves", "prices")  # kept for the last two mornings only


class Entry(BaseModel):
    """One fit or one morning."""

    model_config = ConfigDict(frozen=True)
    today: datetime.date
    folder: str  # inside the desk


class DeskState(BaseModel):
    """The contents of `desk.json`."""

    program: str = "railyield"
    format: int = FORMAT
    settings: dict[str, Any] = {}  # scenario keys, by dotted path
    total_prices: bool = False
    trial: str = ""
    rules: list[dict[str, Any]] = []  # those set in the lab
    export: str = ""  # the last, inside the desk
    loaded_on: datetime.date | None = None  # the last advice that the sales showed as loaded
    fit: Entry | None = None
    mornings: list[Entry] = []  # by their day


class DeskFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def exists(self) -> bool:
        return (self.path / STATE).is_file()

    def state(self) -> DeskState:
        """An empty one for a new desk. Raises InputError if the folder holds something else under a desk's names."""
        file = self.path / STATE
        if not file.exists():
            for name in (FITS, MORNINGS, EXPORTS):
                if (self.path / name).exists():
                    raise InputError(
                        f"{self.path / name} is there, but no {STATE}. Choose another folder for the desk."
                    )
            return DeskState()
        try:
            data = json.loads(file.read_bytes())
            if data.get("program") != "railyield":
                raise InputError(f"{file} was not written by railyield. Choose another folder for the desk.")
            if data["format"] > FORMAT:
                raise InputError(
                    f"{file} has format {data['format']}, from a later railyield. Upgrade to open it."
                )
            state = DeskState(**data)
        except (ValueError, ValidationError, KeyError, TypeError, AttributeError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{file} is damaged. Restore it from a backup, or start a desk in a new folder."
            ) from None
        for inside in filter(
            None, (state.export, *(entry.folder for entry in [state.fit, *state.mornings] if entry))
        ):
            if not (self.path / inside).resolve().is_relative_to(self.path.resolve()):
                raise InputError(f"{file} is damaged: it names {inside}, which is outside the desk.")
        return state

    def commit(self, state: DeskState) -> None:
        write_file(self.path / STATE, state.model_dump_json(indent=1))

    def new_place(self, kind: str, today: datetime.date) -> str:
        """A name inside the desk that nothing has yet."""
        names = (f"{kind}/{today}" + (f"-{number}" if number > 1 else "") for number in range(1, 10**6))
        return next(name for name in names if not (self.path / name).exists())

    def discard(self, place: str) -> None:
        """Remove a folder of the desk's own that holds nothing of an analyst's."""
        shutil.rmtree(self.path / place, ignore_errors=True)

    def table(self, morning: Entry, name: str, filters: Any = None) -> "pd.DataFrame":
        import pandas as pd

        try:
            return pd.read_parquet(self.path / morning.folder / "data" / f"{name}.parquet", filters=filters)
        except (OSError, ValueError):
            raise InputError(
                f"{self.path / morning.folder}: its table of {name} is missing or damaged. Run that morning again."
            ) from None

    def summary(self, morning: Entry) -> dict[str, Any]:
        """The morning's JSON, without its rows of departures."""
        return self._json(morning.folder, "data/summary.json")

    def fit_summary(self, fit: Entry) -> dict[str, Any]:
        """Its verdict, checks and warnings."""
        return self._json(fit.folder, "summary.json")

    def _json(self, folder: str, name: str) -> dict[str, Any]:
        try:
            return dict(json.loads((self.path / folder / name).read_bytes()))
        except (OSError, ValueError):
            raise InputError(
                f"{self.path / folder} is missing or damaged. To mend it, run: railyield desk {self.path} --refit"
            ) from None
