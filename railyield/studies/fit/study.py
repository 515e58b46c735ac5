"""`fit`: a scenario from a sales export."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from railyield.advising.morning import where_to_work
from railyield.estimation.forecasts.under_way import check_today
from railyield.reporting.files import StrPath
from railyield.reporting.output import Output
from railyield.reporting.sales_read import reading_data
from railyield.running.naming import PolicyLike
from railyield.running.replicating import progress_bar
from railyield.running.study import as_date, as_span, whole
from railyield.scenarios import limits
from railyield.scenarios.files.frames import Table, as_file
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import find_header
from railyield.scenarios.findings import Findings
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.export import Wanted, read_export
from railyield.scenarios.sales.meanings import COLUMNS
from railyield.scenarios.scenario import remember_files
from railyield.scenarios.settings import apply, validate
from railyield.sim.errors import InputError
from railyield.studies.fit.checks import checks_of
from railyield.studies.fit.fitting import Fitting
from railyield.studies.fit.gains import best_flat_fare, dates_to_follow
from railyield.studies.fit.holdout import hold_out
from railyield.studies.fit.outcome import FitOutcome
from railyield.studies.fit.price_test import trial_noise
from railyield.studies.fit.proof import proof_rows, replay

STAGES = 6  # of the progress bar


class Fit(Output[FitOutcome]):
    """The fitted `scenario`, the `estimates` behind it, and what the sales could not show."""

    _of = FitOutcome

    @property
    def estimates(self) -> dict[str, Any]:
        """By name; None for what could not be estimated."""
        return self._outcome.estimates


def fit(
    sales: Table,
    *,
    out: StrPath | None = None,
    overrides: Mapping[str, Any] | None = None,
    total_prices: bool = False,
    overwrite: bool = False,
    first: datetime.date | str | None = None,
    last: datetime.date | str | None = None,
    holdout: int = 0,
    today: datetime.date | str | None = None,
    policies: PolicyLike | Sequence[PolicyLike] = "advice",
    progress: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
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
        holdout: So many days at the end are not fitted, but predicted. With `today`, they are the last to have
            left, and the scenario has them all the same.
        today: Use only what was known by the end of this day, the sales still under way included.
        policies: Those whose gain over the operator's own prices is worked out.
        progress: Show a bar on standard error.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        scheduler: The address of a Dask scheduler, or a Dask client, in place of `workers`.

    Example:
        >>> fitted = ry.fit("sales.csv", overrides={"capacity": 200})
        >>> fitted.scenario.trains
        ('T', 'U')
    """
    findings = Findings()
    path = Path(as_file(sales, "sales"))
    settings = validate(apply({}, overrides or {}), "options", findings)
    if settings.classes or settings.segments or settings.operators or settings.alternatives:
        findings.problem(
            "options", "a fit takes no classes, segments, rivals or alternatives. Add them afterwards."
        )
    findings.stop_if_any()
    holdout = whole(holdout, "holdout", 0, limits.DEPARTURES)
    day = as_date(today, "today") if today else None
    last_day = day.toordinal() if day else None
    listed: list[Any] = list(policies) if isinstance(policies, list | tuple) else [policies]
    where = where_to_work(workers, scheduler)

    with progress_bar("Fitting", STAGES, progress) as show:
        bookings = read_export(
            path, settings, Wanted(total_prices, as_span(first, last), today=last_day), findings
        )
        if day:
            _check_some_have_left(bookings, day)
        has_left = bookings.between(0, last_day) if last_day else bookings
        earlier = _before_the_holdout(has_left, holdout)
        if holdout and not day:
            cut = datetime.date.fromordinal(earlier.departure.max())
            findings.note(f"The dates after {cut} were held out, and are not in the scenario.")
        show(1)

        def fitting_of(some: Bookings, today: int | None) -> Fitting:
            return Fitting(some, overrides or {}, findings.notes, today, total_prices)

        # A scenario to advise from needs the latest dates, so with `today` the holdout has a fit of its own.
        fitting = fitting_of(bookings if day else earlier, last_day)
        show(2)
        held = hold_out(fitting_of(earlier, None) if day else fitting, has_left) if holdout else None
        show(3)
        proof = replay(fitting.scenario, fitting.cells)
        rows = proof_rows(fitting.cells, proof)
        show(4)
        flat = best_flat_fare(fitting.scenario, dates_to_follow(fitting.cells), where)
        checks = checks_of(fitting, rows, held.summary() if held else None, flat)
        fitting.record(
            [check.question for check in checks if check.passed is False], trial_noise(fitting.cells)
        )
        fitted = FitOutcome(fitting, checks, proof, rows, held, flat, listed, where)
        show(5)
        if progress:
            fitted.verdict  # noqa: B018 (so that the bar covers the gains, which are otherwise found when first needed)
    remember_files(fitted.scenario, findings.files_read)
    if out is not None:
        fitted.save(out, overwrite)
    return Fit(fitted)


def read_sales(
    sales: Table, *, overrides: Mapping[str, Any] | None = None, total_prices: bool = False
) -> dict[str, Any]:
    """How an export is read, without fitting it: the `read` of a fit's JSON, with `last_sale`, `cabins` and `notes`.

    Args:
        sales: A table of bookings, or of daily counts.
        overrides: Keys of `[files]`, such as `{"files.columns.price": "Tarif"}`.
        total_prices: A row's price is for all its tickets together.

    Example:
        >>> ry.read_sales("sales.csv")["columns"]["price"]
        'price of one ticket'
    """
    findings = Findings()
    settings = validate(apply({}, overrides or {}), "options", findings)
    findings.stop_if_any()
    bookings = read_export(Path(as_file(sales, "sales")), settings, Wanted(total_prices), findings)
    last_sale = datetime.date.fromordinal(bookings.day_of_sale.max())
    cabins = sorted({service.cabin for service in bookings.services} - {""})
    return reading_data(bookings.reading) | {
        "last_sale": str(last_sale),
        "cabins": cabins,
        "notes": findings.notes,
    }


def headers_by_sheet(sales: Path, overrides: Mapping[str, Any]) -> dict[str, list[str]]:
    """The headers on each sheet of an export, even if it cannot be read as sales. A text file is one sheet."""
    findings = Findings()
    files = validate(apply({}, overrides), "options", findings).files
    findings.stop_if_any()
    return {
        sheet.title: list(filter(None, find_header(sheet, COLUMNS, files)[1]))
        for sheet in open_sheets(sales, files, findings)
    }


def _check_some_have_left(bookings: Bookings, today: datetime.date) -> None:
    check_today(bookings.reading, today)
    if not (bookings.seats[bookings.departure <= today.toordinal()] > 0).any():
        raise InputError(f"today: no departure had left by {today}, so the end of a sale cannot be fitted.")


def _before_the_holdout(bookings: Bookings, holdout: int) -> Bookings:
    if not holdout:
        return bookings
    earlier = bookings.between(0, int(bookings.departure.max()) - holdout)
    if not (earlier.seats > 0).any():
        raise InputError(f"holdout: the last {holdout} days are all there is, which leaves nothing to fit.")
    return earlier
