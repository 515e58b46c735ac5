"""`plan`: a policy's prices and limits as a table that can be loaded, and what is lost by fixing them."""

import datetime
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from railyield.advising.morning import where_to_work
from railyield.outcomes.results import Result, result_of
from railyield.outcomes.simulating import simulate_day, simulate_seasons
from railyield.policies.price_table import PriceTable
from railyield.policies.table_rules import Row
from railyield.reporting.files import StrPath
from railyield.reporting.output import WithWorkbook
from railyield.running.briefing import ADVICE, baseline_of
from railyield.running.naming import (
    Policies,
    PolicyLike,
    make_policies,
    make_rivals,
    name_policies,
    with_price_tables,
)
from railyield.running.plugins import ShoppersLike
from railyield.running.replicating import Execution
from railyield.running.seasons import Day, asks_for_a_season, with_dates
from railyield.running.study import as_date, as_scenario, as_span, seed_for
from railyield.scenarios.files.frames import as_file
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.carrying import identity
from railyield.scenarios.sales.export import Wanted
from railyield.scenarios.sales.so_far import SoFar, read_so_far
from railyield.scenarios.scenario import (
    DEFAULT,
    Scenario,
    built_of,
    model_of,
    remember_files,
    settings_of,
    with_world,
)
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast
from railyield.sim.model.network import Network
from railyield.sim.policy import Controls, Policy, State
from railyield.studies.plan.fixing import fixed_rows
from railyield.studies.plan.outcome import PlanOutcome
from railyield.studies.plan.today.study import OnSale, on_sale
from railyield.studies.plan.under_way import rest_of_sale
from railyield.studies.plan.weekly import weekly_rows

# flips bits of the seed, so that the table is scored on other shoppers than made it
FIXING_SEED = 0x91A2 << 32
REPLICATIONS = 200


class Plan(WithWorkbook[PlanOutcome]):
    """A price table, from `plan`. `table("plan")` is the table, and `result` its run beside the live policy.

    Example:
        >>> ry.plan("corridor", "match", replications=2).result.policies
        ('match', 'plan', 'fixed')
    """

    _of = PlanOutcome

    @cached_property
    def result(self) -> Result:
        """The run of the live policy and of the table, on the same shoppers."""
        return result_of(self._outcome.result)


class AsPosted(Policy):
    """`fixed` for a sale under way: the fares, or the prices already posted where those cannot fall."""

    def review_days(self, forecast: Forecast) -> list[float]:
        return []

    def review(self, state: State) -> Controls:
        return Controls(prices=np.maximum(state.forecast.fares, state.lowest))


def plan(
    scenario: Scenario | StrPath = DEFAULT,
    policy: PolicyLike | None = None,
    *,
    sales: StrPath | None = None,
    day: float | None = None,
    today: Day = None,
    date: Day = None,
    departures: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    shoppers: ShoppersLike = None,
    workers: int | None = None,
    out: StrPath | None = None,
    overwrite: bool = False,
    total_prices: bool = False,
    first: datetime.date | str | None = None,
    last: datetime.date | str | None = None,
    progress: bool = False,
    scheduler: Any = None,
    trial: StrPath | None = None,
) -> Plan | OnSale:
    """Fix a policy's prices and limits in a table that can be loaded, and simulate both.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        policy: The policy to fix: a built-in's name, `"file.py:Class"`, or a `Policy` class or object.
            Default: `advice` with `today`, and otherwise `adaptive`.
        sales: For a sale under way, a table of the tickets sold so far. The plan is then for the rest of it.
        day: With `sales`, how many days ago the sale opened.
        today: With a whole export as `sales`: forecast and advise on every departure on sale after this day.
        date: The date to simulate, as a date or `"2026-03-05"`. Default: a typical day.
        departures: Make a table for each weekday, from seasons of so many dates. `first` or `last` also does so.
        replications: How many sales to try the table on. Default: 200, or 20 seasons.
        seed: The same seed gives the same shoppers. Default: 0.
        shoppers: Your own choice model: a `Shoppers` class or object, or `"file.py:Class"`.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        out: A folder for the report, `plan.csv` and `plan.xlsx`.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.
        total_prices: In `sales`, a row's price is for all its tickets together.
        first: The first departure date of the season, or to read in `sales`, as a date or `"2026-03-05"`.
        last: The last such date.
        progress: With `today`, show a bar on standard error.
        scheduler: With `today`, the address of a Dask scheduler, or a Dask client, in place of `workers`.
        trial: With `today`, the folder of a trial's design. Only its treated departures are advised on.

    Example:
        >>> list(ry.plan("corridor", replications=2).table("plan"))[:4]
        ['train', 'origin', 'destination', 'days_before']
    """
    if (sales is not None) != (day is not None) + bool(today):
        raise InputError(
            "plan: --sales goes with either --today, for all that is on sale, or --day, for one departure."
        )
    if today and (date or replications or departures or shoppers):
        raise InputError(
            "plan: --today simulates nothing, so it takes no --date, --departures, -n or --shoppers."
        )
    if sales is None and total_prices:
        raise InputError("plan: --total-prices goes with --sales.")
    if sales is not None and departures is not None:
        raise InputError("plan: --departures is for a season, and cannot go with --sales.")
    if scheduler is not None and not today:
        raise InputError("plan: --scheduler goes with --today.")
    if trial is not None and not today:
        raise InputError("plan: --trial goes with --today.")
    if policy is None:
        policy = ADVICE if today else "adaptive"
    scenario, policies = with_price_tables(as_scenario(scenario, date, shoppers), policy)
    sales = as_file(sales, "sales")
    outcome: Plan | OnSale
    if sales is not None and today:
        span = as_span(first, last)
        where = where_to_work(workers, scheduler, progress)
        notes = [] if seed is None else ["The seed has no effect: nothing here is drawn at random."]
        outcome = on_sale(
            scenario, policies, Path(sales), as_date(today, "today"), total_prices, span, where, notes, trial
        )
    elif sales is None and asks_for_a_season(date, departures, first, last):
        outcome = _by_weekday(
            with_dates(scenario, departures, first, last), policies, replications, seed, workers
        )
    elif sales is not None and day is not None:
        if shoppers:
            raise InputError("plan: --sales reads the sales by the logit, so it takes no --shoppers.")
        findings, wanted = Findings(), Wanted(total_prices, as_span(first, last))
        so_far = read_so_far(Path(sales), model_of(scenario).network, settings_of(scenario), wanted, findings)
        rest = rest_of_sale(built_of(scenario).world, so_far, day, settings_of(scenario).fitted, findings)
        scenario = with_world(scenario, rest, findings.notes)
        remember_files(scenario, findings.files_read)
        outcome = _for_one_day(scenario, policies, so_far, replications, seed, workers)
    else:
        outcome = _for_one_day(scenario, policies, None, replications, seed, workers)
    if out is not None:
        outcome.save(out, overwrite)
    return outcome


def _by_weekday(
    scenario: Scenario, policies: Policies, seasons: int | None, seed: int | None, workers: int | None
) -> Plan:
    named = name_policies(policies, scenario)
    ((name, live),) = make_policies(named, scenario).items()
    seed = seed_for(scenario, seed)
    rows = weekly_rows(scenario, name, live, seed ^ FIXING_SEED)
    named["the plan" if name == "plan" else "plan"] = PriceTable(rows=rows, hold=True)
    named.setdefault("fixed", "fixed")
    named.setdefault(operators := baseline_of(scenario)[0], operators)
    result = simulate_seasons(scenario, named, seasons, seed, Execution(workers=workers))
    return Plan(PlanOutcome(rows, result, None))


def _for_one_day(
    scenario: Scenario,
    policies: Policies,
    so_far: SoFar | None,
    replications: int | None,
    seed: int | None,
    workers: int | None,
) -> Plan:
    named = name_policies(policies, scenario)
    ((name, live),) = make_policies(named, scenario).items()
    seed = seed_for(scenario, seed)
    rows = fixed_rows(built_of(scenario).world, name, live, make_rivals(scenario), seed ^ FIXING_SEED)
    named["the plan" if name == "plan" else "plan"] = PriceTable(rows=rows, hold=True)
    named.setdefault("fixed", AsPosted if so_far else "fixed")
    if not so_far:
        named.setdefault(operators := baseline_of(scenario)[0], operators)
    if replications is None:
        replications = min(settings_of(scenario).run.replications or REPLICATIONS, REPLICATIONS)
    result = simulate_day(scenario, named, replications, seed, Execution(workers=workers))
    if so_far:
        rows = _over_the_whole_sale(rows, model_of(scenario).network, so_far)
    return Plan(PlanOutcome(rows, result, so_far.reading if so_far else None))


def _over_the_whole_sale(rows: tuple[Row, ...], network: Network, so_far: SoFar) -> tuple[Row, ...]:
    """The same rows, with limits that count the tickets sold already."""
    sold = dict(zip(map(identity, network.products), so_far.sold.tolist(), strict=True))

    def counted(row: Row) -> Row:
        if row.limit is None:
            return row
        before = sold[row.train, row.origin, row.destination, row.cabin, row.fare_class]
        return replace(row, limit=row.limit + before)

    return tuple(map(counted, rows))
