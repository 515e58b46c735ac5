"""What users are handed: the public face of an outcome. Every name here is promised to later releases."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

from railyield.reporting.files import StrPath
from railyield.reporting.outcome import Outcome
from railyield.scenarios.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Found = TypeVar("Found", bound=Outcome)


class Names:
    """The names of the tables or figures of a kind of answer; on an answer, of those that apply to it."""

    def __init__(self, what: Literal["tables", "figures"]) -> None:
        self._what = what

    def __get__(self, answer: "Output[Any] | None", owner: type["Output[Any]"]) -> tuple[str, ...]:
        if answer is not None:
            return tuple(answer._outcome.names(self._what))
        # `help` also asks this of the base classes, which have no outcome.
        return tuple(owner._of.makers(self._what)) if hasattr(owner, "_of") else ()


class Output(Generic[Found]):
    """An answer: a verdict, tables, figures, JSON and a report. It prints as a table, and displays in a notebook."""

    _of: ClassVar[type[Outcome]]  # each subclass names its kind of outcome
    table_names = Names("tables")
    figure_names = Names("figures")

    def __init__(self, outcome: Found) -> None:
        self._outcome = outcome
        self.scenario: Scenario = outcome.scenario

    @property
    def verdict(self) -> str:
        """The answer in one sentence."""
        return self._outcome.verdict

    @property
    def summary(self) -> "pd.DataFrame":
        """The main table."""
        return self._outcome.summary

    def table(self, name: str) -> "pd.DataFrame":
        """The table of this `name`, one of `table_names`, as a tidy DataFrame."""
        return self._outcome.table(name)

    def figure(self, name: str, **options: Any) -> "Figure":
        """The Matplotlib figure of this `name`, one of `figure_names`. Its `data` is the table that it draws.

        A few take `options`, as `figure("prices", market=("SH", "NJ"))` does.
        """
        return self._outcome.figure(name, **options)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A value that does not exist is None, never NaN."""
        return self._outcome.to_dict()

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        return self._outcome.to_html()

    def save(self, folder: StrPath, overwrite: bool = False) -> Path:
        """Write the report, the tables and the scenario used into `folder`, and return it.

        With `overwrite`, railyield's earlier output there is replaced, and nothing else.
        """
        return self._outcome.save(folder, overwrite)

    @classmethod
    def file_names(cls) -> list[str]:
        """The files that every answer of this kind saves."""
        return cls._of.file_names()

    def __repr__(self) -> str:
        return self._outcome.to_text()

    def _repr_html_(self) -> str:
        from railyield.reporting.pages import page

        return page("summary.html", self._outcome.parts(), {})


class WithWorkbook(Output[Found]):
    """An answer that is also saved as a workbook."""

    def to_workbook(self) -> bytes:
        """The contents of `plan.xlsx`."""
        return self._outcome.to_workbook()


def outcome_of(answer: Output[Any]) -> Any:
    """For a command that builds on another's answer."""
    return answer._outcome
