"""`fit`: a scenario from a sales export."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from railyield.reporting.files import Content, StrPath
from railyield.reporting.output import Makers
from railyield.scenarios.sales.fitting import fit_history
from railyield.scenarios.writing import INPUTS
from railyield.studies.fit.outcome import FitOutcome

PLOT = "booking_curve.png"


class Fit(FitOutcome):
    """The fitted `scenario`, the `estimates` behind it, and what the sales could not show."""

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.fit.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.fit.figures import FIGURES

        return FIGURES

    @classmethod
    def file_names(cls) -> list[str]:
        return [*super().file_names(), *INPUTS, PLOT]

    def _inputs(self, folder: Path, replacing: bool) -> dict[str, str]:
        return self._history.files

    def _files(self) -> dict[str, Content]:
        from railyield.reporting.style import styled
        from railyield.studies.fit.figures import booking_curve

        with styled():
            return super()._files() | {PLOT: booking_curve(self)._repr_png_()}


def fit(
    sales: StrPath,
    *,
    out: StrPath | None = None,
    overrides: Mapping[str, Any] | None = None,
    total_prices: bool = False,
    overwrite: bool = False,
) -> Fit:
    """Fit a scenario to a table of bookings; with `out`, write it there with a report.

    Give the seats in `overrides`, as `{"capacity": 500}`, so that demand hidden by sell-outs is recovered.
    With `total_prices`, a row's price is for all its seats together.
    """
    fitted = Fit(fit_history(Path(sales), overrides or {}, total_prices))
    if out is not None:
        fitted.save(out, overwrite)
    return fitted
