"""What every answer has: a verdict, tables, figures, JSON, a report, and a look for terminal and notebook."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railyield.reporting.display import Grid, render
from railyield.reporting.files import Content, StrPath, write_new
from railyield.scenarios.scenario import Scenario, settings_of
from railyield.sim.errors import InputError, suggest
from railyield.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

REPORT = "report.html"


Makers = Sequence[Callable[..., Any]]
"""Functions that each make one table or figure from an answer, and give it their name."""


class Names:
    """The names of the tables or figures of a kind of answer; on an answer, of those that apply to it."""

    def __init__(self, makers: Callable[[type["Output"]], Makers]) -> None:
        self._makers = makers

    def __get__(self, answer: "Output | None", kind: type["Output"]) -> tuple[str, ...]:
        lacking = answer._lacks() if answer else ()
        return tuple(each.__name__ for each in self._makers(kind) if each.__name__ not in lacking)


class Output(ABC):
    """A study's `outcome` subclasses this for the numbers. Its `study` adds the tables and figures, imported late."""

    table_names = Names(lambda kind: kind._tables())
    figure_names = Names(lambda kind: kind._figures())
    scenario: Scenario

    @staticmethod
    @abstractmethod
    def _tables() -> Makers: ...

    @staticmethod
    @abstractmethod
    def _figures() -> Makers: ...

    def _lacks(self) -> set[str]:
        """The tables and figures that this answer has no data for."""
        return set()

    @property
    @abstractmethod
    def verdict(self) -> str:
        """The answer in one sentence."""

    @abstractmethod
    def _title(self) -> str: ...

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

    def _cautions(self) -> list[str]:
        made_up = self.scenario.made_up
        return [f"Made up, not real data: {', '.join(made_up)}."] if made_up else []

    @property
    def summary(self) -> "pd.DataFrame":
        """The main table."""
        return self.table(self.table_names[0])

    def table(self, name: str) -> "pd.DataFrame":
        """One of `table_names`, as a tidy DataFrame."""
        if name not in self.table_names:
            raise InputError(f"There is no table '{name}'. {suggest(name, self.table_names)}")
        frame: pd.DataFrame = _named(name, self._tables())(self)
        return frame

    def figure(self, name: str, **options: Any) -> "Figure":
        """One of `figure_names`, as a Matplotlib figure. Its `data` is the table that it draws."""
        if name not in self.figure_names:
            raise InputError(f"There is no figure '{name}'. {suggest(name, self.figure_names)}")
        from railyield.reporting.style import styled

        with styled():
            figure: Figure = _named(name, self._figures())(self, **options)
        return figure

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A value that does not exist is None, never NaN."""
        scenario = self.scenario
        about = {"scenario": scenario.name, "currency": scenario.currency, "made_up": scenario.made_up}
        return dict(
            _plain({"format": 1, "version": __version__, **about, "verdict": self.verdict, **self._data()})
        )

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from railyield.reporting.pages import page

        figures = [self.figure(name) for name in self.figure_names]
        description = settings_of(self.scenario).description
        return page(
            "report.html",
            self._parts(),
            figures,
            more=self._more(),
            description=description,
            notes=self.scenario.notes,
        )

    def save(self, folder: StrPath) -> Path:
        """Write the report and the tables. Never overwrites a file."""
        return write_new(folder, self._files())

    @classmethod
    def file_names(cls) -> list[str]:
        return [REPORT, *(f"{name}.csv" for name in cls.table_names)]

    def _files(self) -> dict[str, Content]:
        return {
            REPORT: self.to_html(),
            **{f"{name}.csv": partial(self.table, name) for name in self.table_names},
        }

    def _parts(self) -> dict[str, Any]:
        return {
            "title": self._title(),
            "subtitle": self._subtitle(),
            "verdict": self.verdict,
            "cautions": self._cautions(),
            "grids": self._grids(),
        }

    def __repr__(self) -> str:
        return render(
            [f"{self._title()}: {self._subtitle()}", *self._grids(), self.verdict, *self._cautions()]
        )

    def _repr_html_(self) -> str:
        from railyield.reporting.pages import page

        return page("summary.html", self._parts(), [])


def _named(name: str, makers: Makers) -> Callable[..., Any]:
    return next(each for each in makers if each.__name__ == name)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
