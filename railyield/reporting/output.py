"""What every answer has: a verdict, tables, figures, JSON, a report, and a look for terminal and notebook."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from railyield.reporting.display import Grid, render
from railyield.reporting.files import Content, StrPath
from railyield.reporting.ledger import REPORT, our_files, write_new
from railyield.reporting.overwriting import output_folder
from railyield.reporting.sales_read import reading_data, reading_grids
from railyield.scenarios.sales.bookings import Reading
from railyield.scenarios.scenario import Scenario, files_read, is_bare, resolved_files, settings_of
from railyield.scenarios.writing import INPUTS
from railyield.sim.errors import InputError, suggest
from railyield.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


Makers = Sequence[Callable[..., Any]]
"""Functions that each make one table or figure from an answer, and give it their name."""


class Names:
    """The names of the tables or figures of a kind of answer; on an answer, of those that apply to it."""

    def __init__(self, makers: Callable[[type["Output"]], Makers]) -> None:
        self._makers = makers

    def __get__(self, answer: "Output | None", kind: type["Output"]) -> tuple[str, ...]:
        """`help` also asks this of the abstract classes, which have no makers."""
        lacking = answer._lacks() if answer else ()
        return tuple(maker.__name__ for maker in self._makers(kind) or () if maker.__name__ not in lacking)


class Output(ABC):
    """A study's `outcome` subclasses this for the numbers. Its `study` adds the tables and figures, imported late."""

    table_names = Names(lambda kind: kind._tables())
    figure_names = Names(lambda kind: kind._figures())
    _sometimes: ClassVar[tuple[str, ...]] = ()  # tables that not every answer has
    scenario: Scenario
    _reading: Reading | None = None  # of the sales export that the answer rests on, if any

    @staticmethod
    @abstractmethod
    def _tables() -> Makers: ...

    @staticmethod
    @abstractmethod
    def _figures() -> Makers: ...

    def _lacks(self) -> set[str]:
        """The tables and figures that this answer has no data for."""
        return set()

    def _blank_figures(self) -> set[str]:
        """The figures that would show nothing of note, and so are left out of the report."""
        return set()

    @property
    @abstractmethod
    def verdict(self) -> str:
        """The answer in one sentence."""

    @abstractmethod
    def _title(self) -> str: ...

    def _question(self) -> str:
        """What the report answers. It is the page's title."""
        return self._title()

    @abstractmethod
    def _subtitle(self) -> str: ...

    @abstractmethod
    def _grids(self) -> list[Grid]:
        """The tables shown in the terminal and at the top of the report."""

    @abstractmethod
    def _data(self) -> dict[str, Any]: ...

    def _more(self) -> list[Grid | str]:
        """Tables and paragraphs for the report alone."""
        return []

    def _warnings(self) -> list[str]:
        """Reasons to doubt the answer."""
        return []

    def _remarks(self) -> list[str]:
        """Lesser warnings. They are shown with the notes."""
        return []

    def _cautions(self) -> list[str]:
        """What must be read beside the answer."""
        scenario = self.scenario
        changes = "; ".join(f"{key} = {_shown(value)}" for key, value in scenario.changes.items())
        return [
            *([f"Changed from its scenario: {changes}."] if changes else []),
            *([f"Made up, not real data: {', '.join(scenario.made_up)}."] if scenario.made_up else []),
            *self._warnings(),
        ]

    @property
    def _name(self) -> str:
        """The scenario's name, marked if it is no longer that scenario."""
        changed = self.scenario.changes and not is_bare(self.scenario)
        return f"{self.scenario.name} (changed)" if changed else self.scenario.name

    @property
    def summary(self) -> "pd.DataFrame":
        """The main table."""
        return self.table(self.table_names[0])

    def table(self, name: str) -> "pd.DataFrame":
        """The table of this `name`, one of `table_names`, as a tidy DataFrame."""
        if name not in self.table_names:
            raise InputError(f"There is no table '{name}'. {suggest(name, self.table_names)}")
        frame: pd.DataFrame = _named(name, self._tables())(self)
        return frame

    def figure(self, name: str, **options: Any) -> "Figure":
        """The Matplotlib figure of this `name`, one of `figure_names`. Its `data` is the table that it draws.

        A few take `options`, as `figure("prices", market=("SH", "NJ"))` does.
        """
        if name not in self.figure_names:
            raise InputError(f"There is no figure '{name}'. {suggest(name, self.figure_names)}")
        from railyield.reporting.style import styled

        with styled():
            figure: Figure = _named(name, self._figures())(self, **options)
        return figure

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A value that does not exist is None, never NaN."""
        scenario = self.scenario
        about: dict[str, Any] = {
            "scenario": scenario.name,
            "currency": scenario.currency,
            "made_up": scenario.made_up,
        }
        about |= {
            "changes": scenario.changes,
            "notes": scenario.notes,
            "warnings": [*self._warnings(), *self._remarks()],
        }
        if self._reading:
            about["read"] = reading_data(self._reading)
        return dict(
            _plain({"format": 1, "version": __version__, **about, "verdict": self.verdict, **self._data()})
        )

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from railyield.reporting.pages import page

        figures = {name: self.figure(name) for name in self.figure_names if name not in self._blank_figures()}
        description = settings_of(self.scenario).description
        description = (
            f"Before the changes below: {description}"
            if description and self.scenario.changes
            else description
        )
        return page(
            "report.html",
            self._parts(),
            figures,
            more=self._more(),
            description=description,
        )

    def save(self, folder: StrPath, overwrite: bool = False) -> Path:
        """Write the report, the tables and the scenario used into `folder`, and return it.

        With `overwrite`, railyield's earlier output there is replaced, and nothing else.
        """
        read = files_read(self.scenario)
        with output_folder(Path(folder), self.file_names(), overwrite, read=read) as place:
            self._write(place, Path(folder))
        return Path(folder)

    def _write(self, place: Path, folder: Path) -> None:
        """Write into `place`, from which the files may then move to `folder`."""
        write_new(place, self._files() | self._inputs(folder, replacing=place != folder))

    def _inputs(self, folder: Path, replacing: bool) -> dict[str, str]:
        """The scenario as it was used. In a folder that holds the user's own, it is saved under other names."""
        toml, table = resolved_files(self.scenario, {}).values()
        ours = our_files(folder) if replacing else set()
        unread = {name for name in ours if (folder / name).resolve() not in files_read(self.scenario)}
        # With no report beside it, a scenario that railyield wrote is one for the user to edit.
        going = unread if REPORT in ours else set()
        if any((folder / name).exists() and name not in going for name in INPUTS):
            return {
                "scenario-used.toml": toml.replace('"services.csv"', '"services-used.csv"'),
                "services-used.csv": table,
            }
        return dict(zip(INPUTS, (toml, table), strict=True))

    @classmethod
    def file_names(cls) -> list[str]:
        """Those that every answer of this kind has, so that a folder can be checked before any work is done."""
        return [REPORT, *(f"{name}.csv" for name in cls.table_names if name not in cls._sometimes)]

    def _files(self) -> dict[str, Content]:
        return {
            REPORT: self.to_html(),
            **{f"{name}.csv": partial(self.table, name) for name in self.table_names},
        }

    def _how_read(self) -> list[Grid]:
        return reading_grids(self._reading) if self._reading else []

    def _heading(self) -> str:
        """The first line in a terminal."""
        title, subtitle = self._title(), self._subtitle()
        if title.endswith("?"):
            return f"{title} {subtitle[0].upper()}{subtitle[1:]}"
        return f"{title}: {subtitle}"

    def _parts(self) -> dict[str, Any]:
        return {
            "title": self._title(),
            "question": self._question(),
            "subtitle": self._subtitle(),
            "verdict": self.verdict,
            "cautions": self._cautions(),
            "how_read": self._how_read(),
            "grids": self._grids(),
            "notes": [*self._remarks(), *self.scenario.notes],
        }

    def __repr__(self) -> str:
        heading = self._heading()
        notes = [f"Note: {note}" for note in (*self._remarks(), *self.scenario.notes)]
        return render([heading, *self._how_read(), *self._grids(), self.verdict, *self._cautions(), *notes])

    def _repr_html_(self) -> str:
        from railyield.reporting.pages import page

        return page("summary.html", self._parts(), {})


def _shown(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 200 else f"{text[:200]}…"


def _named(name: str, makers: Makers) -> Callable[..., Any]:
    return next(maker for maker in makers if maker.__name__ == name)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
