"""An export, read as its scenario's fit read it, and matched to that scenario's trains."""

import datetime
from pathlib import Path
from typing import NamedTuple

from railyield.estimation.forecasts.matching import matched, with_new_trains
from railyield.estimation.forecasts.under_way import check_today
from railyield.estimation.history.cells import products_of
from railyield.estimation.history.opening import Missing
from railyield.scenarios.findings import Findings
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.export import Wanted, read_export
from railyield.scenarios.sales.so_far import check_money, mean_fares
from railyield.scenarios.scenario import Scenario, built_of, remember_files, settings_of
from railyield.scenarios.schema import Files


class Export(NamedTuple):
    bookings: Bookings  # under the scenario's own names
    scenario: Scenario  # with any trains that only the export has
    missing_days: Missing | None
    has_own_seats: bool  # whether the seats that it gives for a date come before the scenario's


def read_for(
    scenario: Scenario, path: Path, today: datetime.date, total_prices: bool, notes: list[str]
) -> Export:
    """What was known by the end of `today`. Any `files` keys that are set now come before the fit's."""
    settings = settings_of(scenario)
    network = built_of(scenario).every_train.network
    keys = settings.sales.model_dump(exclude_defaults=True) if settings.sales else {}
    total_prices = keys.pop("total_prices", False) or total_prices
    files = Files(**keys | settings.files.model_dump(exclude_defaults=True))
    wanted = Wanted(
        total_prices,
        by_class=any(product.fare_class for product in network.products),
        fares=mean_fares(network),
        today=today.toordinal(),
    )
    findings = Findings()
    bookings = read_export(path, settings.model_copy(update={"files": files}), wanted, findings)
    check_today(bookings.reading, today)
    remember_files(scenario, findings.files_read)
    notes += findings.notes
    return matched_to(scenario, bookings, files.missing_days, notes)


def matched_to(
    scenario: Scenario, bookings: Bookings, missing_days: Missing | None, notes: list[str]
) -> Export:
    settings = settings_of(scenario)
    bookings, new = matched(bookings, scenario, notes)
    scenario = with_new_trains(scenario, new)
    network = built_of(scenario).every_train.network
    check_money(bookings, network.fare[products_of(bookings, network)], settings)
    has_a_table_of_seats = bool(settings.files.seats or (settings.sales and settings.sales.seats))
    return Export(bookings, scenario, missing_days, has_a_table_of_seats or not settings.fitted.own_seats)
