"""What every outcome has: a verdict, tables, figures, JSON, a report, and the files that hold them."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from railyield.reporting.display import Grid, render
from railyield.reporting.files import Content, StrPath
from railyield.reporting.idle_keys import idle_keys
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


Maker = Callable[..., Any]
"""A function that makes one table or figure from an outcome, and gives it its name."""


class Outcome(ABC):
    """The numbers that a study found, and how they read. Users never meet it: they are handed an `Output`.

    A subclass stands in a study's `outcome.py`. The `TABLES` of the `tables.py` beside it, and the `FIGURES` of the
    `figures.py`, are functions of that subclass.
    """

    sometimes: ClassVar[tuple[str, ...]] = ()
    """The tables that not every outcome of this kind has."""
    workbook_name: ClassVar[str] = ""
    """If given, `sheets` are saved as a workbook of this name."""
    sheets: ClassVar[Sequence[tuple[str, str]]] = ()
    """The title of each sheet, with the name of its table."""
    warns_of_the_fit: ClassVar[bool] = False
    """Whether its own warnings say which trains lack their seats, and which of the fit's checks failed."""
    scenario: Scenario
    reading: Reading | None = None
    """How the sales export was read, if the outcome rests on one."""

    @classmethod
    def makers(cls, what: Literal["tables", "figures"]) -> dict[str, Maker]:
        """By name. Their module is imported only now, since pandas and Matplotlib take a second to load."""
        folder = cls.__module__.rpartition(".")[0]
        module = import_module(f"{folder}.{what}")
        return {maker.__name__: maker for maker in getattr(module, what.upper())}

    def names(self, what: Literal["tables", "figures"]) -> tuple[str, ...]:
        """The names of those that this outcome has the data for."""
        lacking = self.lacks()
        return tuple(name for name in self.makers(what) if name not in lacking)

    def lacks(self) -> set[str]:
        """The tables and figures that this outcome has no data for."""
        return set()

    def blank_figures(self) -> set[str]:
        """The figures that would show nothing of note, and so are left out of the report."""
        return set()

    @property
    @abstractmethod
    def verdict(self) -> str:
        """The answer in one sentence."""

    @abstractmethod
    def title(self) -> str: ...

    def question(self) -> str:
        """What the report answers. It is the page's title."""
        return self.title()

    @abstractmethod
    def subtitle(self) -> str: ...

    @abstractmethod
    def grids(self) -> list[Grid]:
        """The tables shown in the terminal and at the top of the report."""

    @abstractmethod
    def data(self) -> dict[str, Any]: ...

    def more(self) -> list[Grid | str]:
        """Tables and paragraphs for the report alone."""
        return []

    def warnings(self) -> list[str]:
        """Reasons to doubt the answer."""
        return []

    def remarks(self) -> list[str]:
        """Lesser warnings. They are shown with the notes."""
        return []

    def cautions(self) -> list[str]:
        """What must be read beside the answer."""
        scenario = self.scenario
        changes = "; ".join(f"{key} = {_shown(value)}" for key, value in scenario.changes.items())
        return [
            *([f"Changed from its scenario: {changes}."] if changes else []),
            *_about_what_is_made_up(scenario, self.warns_of_the_fit),
            *self._failed_checks(),
            *idle_keys(scenario),
            *self.warnings(),
        ]

    def _failed_checks(self) -> list[str]:
        failed = " ".join(settings_of(self.scenario).fitted.failed_checks)
        if self.warns_of_the_fit or not failed:
            return []
        return [f"Trust this less: the fit that made this scenario failed these checks: {failed}"]

    @property
    def name(self) -> str:
        """The scenario's name, marked if it is no longer that scenario."""
        changed = self.scenario.changes and not is_bare(self.scenario)
        return f"{self.scenario.name} (changed)" if changed else self.scenario.name

    @property
    def summary(self) -> "pd.DataFrame":
        """The main table."""
        return self.table(self.names("tables")[0])

    def table(self, name: str) -> "pd.DataFrame":
        if name not in self.names("tables"):
            raise InputError(f"There is no table '{name}'. {suggest(name, self.names('tables'))}")
        frame: pd.DataFrame = self.makers("tables")[name](self)
        return frame

    def figure(self, name: str, **options: Any) -> "Figure":
        if name not in self.names("figures"):
            raise InputError(f"There is no figure '{name}'. {suggest(name, self.names('figures'))}")
        from railyield.reporting.style import styled

        with styled():
            figure: Figure = self.makers("figures")[name](self, **options)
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
            "warnings": [*self._failed_checks(), *idle_keys(scenario), *self.warnings(), *self.remarks()],
        }
        if self.reading:
            about["read"] = reading_data(self.reading)
        return dict(
            _plain({"format": 1, "version": __version__, **about, "verdict": self.verdict, **self.data()})
        )

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from railyield.reporting.pages import page

        figures = {
            name: self.figure(name) for name in self.names("figures") if name not in self.blank_figures()
        }
        description = settings_of(self.scenario).description
        description = (
            f"Before the changes below: {description}"
            if description and self.scenario.changes
            else description
        )
        return page(
            "report.html",
            self.parts(),
            figures,
            more=self.more(),
            description=description,
        )

    def save(self, folder: StrPath, overwrite: bool = False) -> Path:
        read = files_read(self.scenario)
        with output_folder(Path(folder), self.file_names(), overwrite, read=read) as place:
            self.write(place, Path(folder))
        return Path(folder)

    def write(self, place: Path, folder: Path) -> None:
        """Write into `place`, from which the files may then move to `folder`."""
        write_new(place, self.files() | self.inputs(folder, replacing=place != folder))

    def inputs(self, folder: Path, replacing: bool) -> dict[str, str]:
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
        tables = [f"{name}.csv" for name in cls.makers("tables") if name not in cls.sometimes]
        return [REPORT, *tables, *filter(None, [cls.workbook_name])]

    def files(self) -> dict[str, Content]:
        files: dict[str, Content] = {REPORT: self.to_html()}
        files |= {f"{name}.csv": partial(self.table, name) for name in self.names("tables")}
        if self.workbook_name:
            files[self.workbook_name] = self.to_workbook()
        return files

    def to_workbook(self) -> bytes:
        """The `sheets`, and one more for what must be read beside them."""
        from railyield.reporting.workbooks import workbook_of

        about = [self.title(), self.verdict, *self.cautions(), *self.remarks(), *self.scenario.notes]
        return workbook_of({title: self.table(name) for title, name in self.sheets}, about)

    def how_read(self) -> list[Grid]:
        return reading_grids(self.reading) if self.reading else []

    def heading(self) -> str:
        """The first line in a terminal."""
        title, subtitle = self.title(), self.subtitle()
        if title.endswith("?"):
            return f"{title} {subtitle[0].upper()}{subtitle[1:]}"
        return f"{title}: {subtitle}"

    def parts(self) -> dict[str, Any]:
        return {
            "title": self.title(),
            "question": self.question(),
            "subtitle": self.subtitle(),
            "verdict": self.verdict,
            "cautions": self.cautions(),
            "how_read": self.how_read(),
            "grids": self.grids(),
            "notes": [*self.remarks(), *self.scenario.notes],
        }

    def to_text(self) -> str:
        """What a terminal shows."""
        heading = self.heading()
        notes = [f"Note: {note}" for note in (*self.remarks(), *self.scenario.notes)]
        return render([heading, *self.how_read(), *self.grids(), self.verdict, *self.cautions(), *notes])


def _about_what_is_made_up(scenario: Scenario, warns_of_the_fit: bool) -> list[str]:
    """A fit lists the seats that it was not given among them. An outcome that `warns_of_the_fit` skips those."""
    is_fitted = settings_of(scenario).sales is not None
    seats = [name for name in scenario.made_up if is_fitted and name.startswith("seats")]
    others = [name for name in scenario.made_up if name not in seats]
    return [
        *(
            f"The {name} are not known, so those trains never fill here. To judge a gain, fit again with them."
            for name in seats
            if not warns_of_the_fit
        ),
        *([f"Made up, not real data: {', '.join(others)}."] if others else []),
    ]


def _shown(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 200 else f"{text[:200]}…"


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
