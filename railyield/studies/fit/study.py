"""`fit`: a scenario from a sales export."""

import datetime
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from railyield.reporting.files import Content, StrPath
from railyield.reporting.output import Makers
from railyield.running.study import as_span, whole
from railyield.scenarios import limits
from railyield.scenarios.findings import Findings
from railyield.scenarios.sales.export import Wanted, read_export
from railyield.scenarios.sales.prices import without_odd_prices
from railyield.scenarios.scenario import remember_files
from railyield.scenarios.settings import apply, validate
from railyield.scenarios.writing import INPUTS
from railyield.sim.errors import InputError
from railyield.studies.fit.fitting import CURRENT, DATES, Fitting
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
        return [*super().file_names(), *INPUTS, CURRENT, DATES, PLOT]

    def _inputs(self, folder: Path, replacing: bool) -> dict[str, str]:
        return self._fitting.files(self._warnings())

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
    first: datetime.date | str | None = None,
    last: datetime.date | str | None = None,
    holdout: int = 0,
) -> Fit:
    """Fit a scenario to a sales export.

    Args:
        sales: A table of bookings, or of daily counts.
        out: A folder for the scenario and a report.
        overrides: Scenario keys. With the seats, as `{"capacity": 500}`, demand hidden by sell-outs is recovered.
        total_prices: A row's price is for all its tickets together.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.
        first: The first departure date to use, as a date or `"2026-03-05"`.
        last: The last such date.
        holdout: So many days at the end are not fitted, but predicted.

    Example:
        >>> fitted = ry.fit("sales.csv", overrides={"capacity": 200})
        >>> fitted.scenario.trains
        ('T', 'U')
    """
    findings, path = Findings(), Path(sales)
    settings = validate(apply({}, overrides or {}), "options", findings)
    if settings.cabins or settings.classes or settings.segments or settings.operators:
        findings.problem(
            "options", "fit one cabin of one operator at a time, without cabins, classes, segments or rivals."
        )
    findings.stop_if_any()
    bookings = read_export(path, settings, Wanted(total_prices, as_span(first, last)), findings)
    bookings, later = without_odd_prices(bookings, findings), None
    if whole(holdout, "holdout", 0, limits.DEPARTURES):
        cut = int(bookings.departure.max()) - holdout
        bookings, later = bookings.between(0, cut), bookings.between(cut + 1, math.inf)
        if not (bookings.seats > 0).any():
            raise InputError(
                f"holdout: the last {holdout} days are all there is, which leaves nothing to fit."
            )
        findings.note(
            f"The dates after {datetime.date.fromordinal(cut)} were held out, and are not in the scenario."
        )
    fitted = Fit(Fitting(bookings, overrides or {}, path.name, findings.notes), later)
    remember_files(fitted.scenario, findings.files_read)
    if out is not None:
        fitted.save(out, overwrite)
    return fitted
