"""`fit`: a scenario from a sales export."""

import datetime
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from railyield.reporting.files import StrPath
from railyield.reporting.output import Output
from railyield.reporting.sales_read import reading_data
from railyield.running.naming import PolicyLike
from railyield.running.replicating import progress_bar
from railyield.running.study import as_date, as_span, whole
from railyield.scenarios import limits
from railyield.scenarios.files.frames import Table, as_file
from railyield.scenarios.findings import Findings
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.export import Wanted, read_export
from railyield.scenarios.sales.prices import without_odd_prices
from railyield.scenarios.scenario import remember_files
from railyield.scenarios.settings import apply, validate
from railyield.sim.errors import InputError
from railyield.studies.fit.fitting import Fitting
from railyield.studies.fit.outcome import FitOutcome
from railyield.studies.on_sale.sales import check_today

SIMULATIONS = ("proof", "holdout", "backtest", "gains", "price_test")  # otherwise run when first needed
STAGES = 2 + len(SIMULATIONS)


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
    policies: PolicyLike | Sequence[PolicyLike] = "adaptive",
    progress: bool = False,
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
        today: Use only what was known by the end of this day, the sales still under way included.
        policies: Those whose gain over the operator's own prices is simulated.
        progress: Show a bar on standard error.

    Example:
        >>> fitted = ry.fit("sales.csv", overrides={"capacity": 200})
        >>> fitted.scenario.trains
        ('T', 'U')
    """
    findings, path = Findings(), Path(as_file(sales, "sales"))
    settings = validate(apply({}, overrides or {}), "options", findings)
    if settings.classes or settings.segments or settings.operators or settings.alternatives:
        findings.problem(
            "options", "a fit takes no classes, segments, rivals or alternatives. Add them afterwards."
        )
    findings.stop_if_any()
    holdout = whole(holdout, "holdout", 0, limits.DEPARTURES)
    day = as_date(today, "today") if today else None
    if day and holdout:
        raise InputError(
            "fit: give --today or --holdout, not both. A holdout needs departures that have left."
        )
    listed: list[Any] = list(policies) if isinstance(policies, list | tuple) else [policies]
    with progress_bar("Fitting", STAGES, progress) as show:
        bookings = read_export(path, settings, Wanted(total_prices, as_span(first, last)), findings)
        if day:
            bookings = _known_by(bookings, day, findings)
        everything = without_odd_prices(bookings, findings)
        bookings, later = _split(everything, holdout, findings)
        show(1)
        fitted = FitOutcome(
            Fitting(
                bookings, overrides or {}, findings.notes, day.toordinal() if day else None, total_prices
            ),
            later,
            everything,
            listed,
        )
        for done, simulation in enumerate(SIMULATIONS if progress else (), 2):
            show(done)
            getattr(fitted, simulation)
    remember_files(fitted.scenario, findings.files_read)
    if out is not None:
        fitted.save(out, overwrite)
    return Fit(fitted)


def read_sales(
    sales: Table, *, overrides: Mapping[str, Any] | None = None, total_prices: bool = False
) -> dict[str, Any]:
    """How an export is read, without fitting it: the `read` of a fit's JSON, with `last_sale` and `notes`.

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
    return reading_data(bookings.reading) | {"last_sale": str(last_sale), "notes": findings.notes}


def _known_by(bookings: Bookings, today: datetime.date, findings: Findings) -> Bookings:
    check_today(bookings, today)
    known = bookings.as_of(today.toordinal())
    if not (known.seats[known.departure <= today.toordinal()] > 0).any():
        raise InputError(f"today: no departure had left by {today}, so the end of a sale cannot be fitted.")
    if later := len(bookings.seats) - len(known.seats):
        findings.note(f"The {later:,} rows from after {today} are not used.")
    return known


def _split(bookings: Bookings, holdout: int, findings: Findings) -> tuple[Bookings, Bookings | None]:
    """Those to fit, and those of the last days to hold out."""
    if not holdout:
        return bookings, None
    cut = int(bookings.departure.max()) - holdout
    earlier = bookings.between(0, cut)
    if not (earlier.seats > 0).any():
        raise InputError(f"holdout: the last {holdout} days are all there is, which leaves nothing to fit.")
    findings.note(
        f"The dates after {datetime.date.fromordinal(cut)} were held out, and are not in the scenario."
    )
    return earlier, bookings.between(cut + 1, math.inf)
