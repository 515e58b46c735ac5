"""What a study leaves out because of its dates: rows of price tables, trains' weekdays, and the choice of date."""

import datetime
from collections.abc import Mapping

from railyield.policies.price_table import PriceTable
from railyield.reporting.display import counted
from railyield.running.briefing import baseline_of
from railyield.scenarios.findings import some
from railyield.scenarios.scenario import Scenario, built_of, settings_of
from railyield.sim.errors import InputError
from railyield.sim.policy import Policy


def left_out_of_a_day(scenario: Scenario) -> list[str]:
    """Warnings for an answer about a single day."""
    built = built_of(scenario)
    warnings = []
    if not built.world.date and not built.weekdays.all():
        trains = some(
            t
            for t, days in zip(built.every_train.network.trains, built.weekdays, strict=True)
            if not days.all()
        )
        warnings.append(f"Not every day has {trains}. For one date's trains, use --date.")
    if any(built.every_train.demand.flexible_dates):
        warnings.append(
            "A single day leaves out the choice of date (flexible_dates). To count passengers who would "
            "move to another day, run railyield season."
        )
    return [*warnings, *_unlike_the_sales(scenario)]


def _unlike_the_sales(scenario: Scenario) -> list[str]:
    """Why a day of a fitted scenario may carry more than any date of the export that it came from."""
    settings, warnings = settings_of(scenario), []
    if settings.sales is None:
        return []
    if not built_of(scenario).world.date:
        warnings.append(
            f"A typical day is no real date. Its {scenario.passengers:,.0f} passengers would travel at the "
            "fares with seats for all, averaged over the season. On the real busy dates, higher prices and full trains "
            "kept many of them away, so it may sell more than any real date did. For a real date use --date, and for "
            "totals use a season."
        )
    if settings.sales.missing_days == "unrecorded":
        warnings.append(
            "The export lacks some days of each sale. They are sold here too, so tickets and revenue are above the "
            "export's own."
        )
    return warnings


def _is_the_fits(name: str, scenario: Scenario) -> bool:
    """Whether this is the baseline of a fitted scenario, which has rows for every date that was fitted."""
    return settings_of(scenario).sales is not None and name == baseline_of(scenario)[0]


def unused_rows(scenario: Scenario, policies: Mapping[str, Policy], over_a_season: bool) -> list[str]:
    """Warnings of price tables' rows that are for other dates. Raises InputError if a table has no other rows."""
    built = built_of(scenario)
    dates: list[datetime.date | None] = [built.world.date]
    which = f"{built.world.date}" if built.world.date else "a typical day, which has no date"
    cure = "Use --date, or a season."
    if over_a_season:
        dates = [built.calendar.date(d) for d in range(len(built.calendar.dates))]
        which, cure = f"the season, {dates[0]} to {dates[-1]}", "Use --from and --to."

    warnings = []
    for name, table in policies.items():
        if not isinstance(table, PriceTable):
            continue
        # Leaving out the other dates is the point of choosing one, and so is no news.
        is_news = not _is_the_fits(name, scenario) and not (built.world.date and not over_a_season)
        unused = table.rows_not_for(dates)
        named = some(sorted({str(row.date) for row in unused if row.date}), 3)
        if unused and len(unused) == len(table.rows) and (over_a_season or not built.world.date):
            listed = f" Its dates are {named}." if named else ""
            raise InputError(f"{table.file or name}: none of its rows is for {which}.{listed} {cure}")
        if unused and is_news:
            listed = f" ({named})" if named else ""
            warnings.append(
                f"{name} has {counted(len(unused), 'row')}{listed} that do not apply to {which}. {cure}"
            )
    return warnings
