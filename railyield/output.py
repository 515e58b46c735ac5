"""What every answer has: a verdict, tables, figures, JSON, a report, and a look for terminal and notebook."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from railyield.display import Grid, render
from railyield.files import Content, StrPath, write_new
from railyield.scenarios.scenario import Scenario, settings_of
from railyield.sim.errors import InputError, suggest
from railyield.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

REPORT = "report.html"


class Output(ABC):
    """Subclasses name their tables and figures. Each is the function of that name in the given module."""

    table_names: ClassVar[tuple[str, ...]]
    figure_names: ClassVar[tuple[str, ...]]
    _table_module: ClassVar[str]
    _figure_module: ClassVar[str]
    scenario: Scenario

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
        frame: pd.DataFrame = getattr(import_module(self._table_module), name)(self)
        return frame

    def figure(self, name: str, **options: Any) -> "Figure":
        """One of `figure_names`, as a Matplotlib figure. Its `data` is the table that it draws."""
        if name not in self.figure_names:
            raise InputError(f"There is no figure '{name}'. {suggest(name, self.figure_names)}")
        from railyield.figures.style import styled

        with styled():
            figure: Figure = getattr(import_module(self._figure_module), name)(self, **options)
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
        from railyield.pages import page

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
        from railyield.pages import page

        return page("summary.html", self._parts(), [])


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
