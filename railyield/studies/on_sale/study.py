"""`plan --today`: read the export, forecast each date on sale, and weigh what the policy would post."""

import datetime
from pathlib import Path

from railyield.reporting.output import WithWorkbook
from railyield.running.naming import Policies, make_policies, name_policies
from railyield.running.ranges import MAIN
from railyield.running.replicating import progress_bar
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.export import Wanted, read_export
from railyield.scenarios.sales.journeys import Span
from railyield.scenarios.sales.opening import Missing
from railyield.scenarios.sales.so_far import check_money, mean_fares
from railyield.scenarios.scenario import Scenario, alternatives_of, built_of, remember_files, settings_of
from railyield.scenarios.schema import Files
from railyield.sim.errors import InputError, PolicyError
from railyield.studies.on_sale.advising import Adviser, groups_of, weigh
from railyield.studies.on_sale.matching import like_its_neighbours, matched, with_new_trains
from railyield.studies.on_sale.outcome import Advised, OnSaleOutcome
from railyield.studies.on_sale.outlook import Coming, Outlook
from railyield.studies.on_sale.sales import cells_of, check_today, recent


class OnSale(WithWorkbook[OnSaleOutcome]):
    """The departures on sale, from `plan(today=…)`. Its table `plan` can be loaded."""

    _of = OnSaleOutcome


def on_sale(
    scenario: Scenario,
    policies: Policies,
    sales: Path,
    today: datetime.date,
    total_prices: bool,
    span: Span,
    progress: bool,
) -> OnSale:
    """Advice is given for the departures within `span`."""
    if built_of(scenario).world.operators:
        raise InputError("plan: --sales does not support a scenario with rivals.")
    ((name, policy),) = make_policies(name_policies(policies, scenario), scenario).items()
    findings = Findings()
    bookings, missing_days = _read(sales, scenario, total_prices, findings)
    check_today(bookings, today)
    bookings, new = matched(recent(bookings, today).as_of(today.toordinal()), scenario, findings.notes)
    readings = {
        label: with_new_trains(reading, [like_its_neighbours(service, reading) for service in new])
        for label, reading in {MAIN: scenario, **alternatives_of(scenario)}.items()
    }
    cells = cells_of(bookings, readings[MAIN], today.toordinal(), missing_days)
    check_money(cells.bookings, cells.fare_of_rows, settings_of(scenario))
    main = Outlook(cells, readings.pop(MAIN), today.toordinal())
    others = {label: Outlook(cells, reading, today.toordinal(), main) for label, reading in readings.items()}
    wanted = [k for k in main.on_sale if span[0] <= main.sales[k].departure.date.toordinal() <= span[1]]
    if not wanted:
        raise InputError(f"{sales.name}: no departure that was asked for is on sale after {today}.")

    comings, warnings = {k: main.coming(k) for k in wanted}, _oversold(main, wanted)
    adviser, groups = Adviser(name, policy, main.setup, list(comings.values())), groups_of(cells.network)
    advised, failures = [], []
    with progress_bar("Dates on sale", adviser.sweeps * len(wanted), progress) as show:
        for done, k in enumerate(wanted * adviser.sweeps, 1):
            try:
                prices = adviser.prices(comings[k])
            except PolicyError as error:
                prices = comings[k].progress.departure.prices[-1]
                failures.append(error)
            if done > len(wanted) * (adviser.sweeps - 1):
                by_reading: dict[str, Coming] = {MAIN: comings[k]} | {
                    n: o.coming(k) for n, o in others.items()
                }
                advised.append(Advised(comings[k], weigh(prices, by_reading, groups)))
            show(done)
    if len(failures) == adviser.sweeps * len(wanted):
        raise failures[0]
    if failures:
        warnings.append(f"There is no advice for {len(failures) // adviser.sweeps:,} dates. {failures[0]}")
    remember_files(scenario, findings.files_read)
    return OnSale(OnSaleOutcome(scenario, name, today, main, advised, warnings, findings.notes, list(others)))


def _read(
    path: Path, scenario: Scenario, total_prices: bool, findings: Findings
) -> tuple[Bookings, Missing | None]:
    """As the fit read it, except for any `files` keys that are set now."""
    settings, network = settings_of(scenario), built_of(scenario).every_train.network
    keys = settings.sales.model_dump(exclude_defaults=True) if settings.sales else {}
    total_prices = keys.pop("total_prices", False) or total_prices
    files = Files(**keys | settings.files.model_dump(exclude_defaults=True))
    by_class = any(product.fare_class for product in network.products)
    wanted = Wanted(total_prices, by_class=by_class, fares=mean_fares(network))
    return read_export(
        path, settings.model_copy(update={"files": files}), wanted, findings
    ), files.missing_days


def _oversold(outlook: Outlook, wanted: list[int]) -> list[str]:
    model, found = outlook.setup.model, []
    seats = model.rules.sellable(model.network.seats)
    for progress in (outlook.sales[k] for k in wanted):
        taken = model.network.load(progress.held)
        for r in (taken > seats).nonzero()[0][:1]:
            leg = model.network.resources[r]
            found.append(
                f"{leg.train} on {progress.departure.date} ({taken[r]:,.0f} tickets, {leg.seats:,} seats)"
            )
    return [f"More was sold than there are seats on {some(found)}. Each is taken as full."] if found else []
