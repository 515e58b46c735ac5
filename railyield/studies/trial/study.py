"""`trial`: design a live trial, or read one."""

import datetime
from pathlib import Path

from railyield.advising.reading import read_for
from railyield.advising.schedule import read_schedule, schedule_file
from railyield.estimation.forecasts.under_way import STALE
from railyield.estimation.trial.power import FEWEST_WEEKS, MOST_WEEKS
from railyield.reporting.files import StrPath
from railyield.reporting.output import Output
from railyield.running.seasons import Day
from railyield.running.study import as_date, as_scenario, seed_for, whole
from railyield.scenarios.files.frames import Table, as_file
from railyield.scenarios.sales.days import LONGEST_LEAD
from railyield.scenarios.scenario import Scenario, built_of, remember_files
from railyield.sim.errors import InputError
from railyield.studies.trial.design.designing import design
from railyield.studies.trial.design.outcome import DesignOutcome
from railyield.studies.trial.reading.outcome import ReadingOutcome
from railyield.studies.trial.reading.progress import progress_of

YEARS = (1900, 9000)  # in which a trial may start


class TrialDesign(Output[DesignOutcome]):
    """A trial's schedule, and what it can detect. `save` writes the folder that `plan` and `trial` then take."""

    _of = DesignOutcome


class TrialReading(Output[ReadingOutcome]):
    """What a trial has shown so far."""

    _of = ReadingOutcome


def trial(
    scenario: Scenario | StrPath,
    *,
    first: Day = None,
    weeks: int | None = None,
    days_before: int | None = None,
    seed: int | None = None,
    trial: StrPath | None = None,
    sales: "Table | None" = None,
    today: Day = None,
    total_prices: bool = False,
    out: StrPath | None = None,
    overwrite: bool = False,
) -> TrialDesign | TrialReading:
    """Design a live trial, given `first` and `weeks`; or read one, given `trial`, `sales` and `today`.

    Args:
        scenario: A `Scenario`, or anything that `load` takes. As a rule, a fitted one.
        first: The first departure date of the trial, as a date or `"2026-03-05"`.
        weeks: How many weeks of departures it has.
        days_before: From how many days before departure a sale is treated. Default: once a quarter of it is sold.
        seed: The same seed and `first` give the same schedule. Default: 0.
        trial: The folder of a design.
        sales: An export that has the trial's dates.
        today: Use the sales up to and including this day.
        total_prices: In `sales`, a row's price is for all its tickets together.
        out: A folder for the report and tables, and for a design's schedule.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.

    Example:
        >>> ry.trial("week", first="2026-03-02", weeks=8).to_dict()["last"]
        '2026-04-26'
    """
    to_design = any(given is not None for given in (first, weeks, days_before, seed))
    to_read = total_prices or any(given is not None for given in (trial, sales, today))
    scenario = as_scenario(scenario)
    if built_of(scenario).world.operators:
        raise InputError("trial: it does not support a scenario with rivals.")
    answer: TrialDesign | TrialReading
    if first and weeks is not None and not to_read:
        answer = _design(scenario, as_date(first, "from"), weeks, days_before, seed)
    elif trial is not None and sales is not None and today and not to_design:
        answer = _read(scenario, trial, Path(as_file(sales, "sales")), as_date(today, "today"), total_prices)
    else:
        raise InputError(
            "trial: give --from and --weeks to design a trial, or else --trial, --sales and --today to read one."
        )
    if out is not None:
        answer.save(out, overwrite)
    return answer


def _design(
    scenario: Scenario, first: datetime.date, weeks: int, days_before: int | None, seed: int | None
) -> TrialDesign:
    whole(first.year, "from: the year", *YEARS)
    weeks = whole(weeks, "weeks", FEWEST_WEEKS, MOST_WEEKS)
    if days_before is not None:
        days_before = whole(days_before, "days_before", 1, LONGEST_LEAD)
    return TrialDesign(design(scenario, first, weeks, days_before, seed_for(scenario, seed)))


def _read(
    scenario: Scenario, folder: StrPath, sales: Path, today: datetime.date, total_prices: bool
) -> TrialReading:
    schedule = read_schedule(folder)
    remember_files(scenario, [schedule_file(folder).resolve()])
    notes: list[str] = []
    settled = schedule.last + datetime.timedelta(STALE - 1)
    if today > settled:  # so that a finished trial can be read at any later time, with one answer
        notes.append(f"The trial ended on {schedule.last}. Refunds after {settled} are not counted.")
        today = settled
    export = read_for(scenario, sales, today, total_prices, notes)
    progress = progress_of(schedule, export, today, notes)
    return TrialReading(ReadingOutcome(scenario, schedule, progress, export.bookings.reading, notes))
