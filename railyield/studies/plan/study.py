"""`plan`: a policy's prices and limits as a table that can be loaded, and what is lost by fixing them."""

from dataclasses import replace
from pathlib import Path

from railyield.policies.price_table import PriceTable
from railyield.reporting.files import Content, StrPath
from railyield.reporting.output import Makers
from railyield.running.naming import PolicyLike, make_policies, make_rivals, name_policies, with_price_tables
from railyield.running.study import as_scenario, seed_for
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.carrying import identity
from railyield.scenarios.sales.so_far import read_so_far
from railyield.scenarios.scenario import DEFAULT, Scenario, built_of, model_of, settings_of, with_world
from railyield.sim.errors import InputError
from railyield.studies.plan.fixing import fixed_rows
from railyield.studies.plan.outcome import PlanOutcome
from railyield.studies.plan.under_way import rest_of_sale
from railyield.studies.run.study import run

WORKBOOK = "plan.xlsx"
# flips bits of the seed, so that the table is scored on other shoppers than made it
FIXING_SEED = 0x91A2 << 32
REPLICATIONS = 200


class Plan(PlanOutcome):
    """`table("plan")` is the price table, and `result` its run beside the live policy."""

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.plan.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.plan.figures import FIGURES

        return FIGURES

    @classmethod
    def file_names(cls) -> list[str]:
        return [*super().file_names(), WORKBOOK]

    def _files(self) -> dict[str, Content]:
        from railyield.studies.plan.tables import workbook

        return super()._files() | {WORKBOOK: workbook(self)}


def plan(
    scenario: Scenario | StrPath = DEFAULT,
    policy: PolicyLike = "adaptive",
    *,
    sales: StrPath | None = None,
    day: float | None = None,
    replications: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    out: StrPath | None = None,
    overwrite: bool = False,
) -> Plan:
    """Fix `policy` in a price table, and simulate both (default: 200 replications).

    With `sales`, a table of the tickets sold up to `day` of the sale, it plans the rest.
    """
    if (sales is None) != (day is None):
        raise InputError("plan: give --sales and --day together, or neither.")
    scenario, policies = with_price_tables(as_scenario(scenario), policy)
    sold: dict[tuple[str, ...], float] = {}
    if sales is not None and day is not None:
        findings, network = Findings(), model_of(scenario).network
        so_far = read_so_far(Path(sales), network, settings_of(scenario).files, findings)
        scenario = with_world(
            scenario, rest_of_sale(built_of(scenario).world, so_far, day, findings), findings.notes
        )
        sold = dict(zip(map(identity, network.products), so_far.sold.tolist(), strict=True))
    ((name, live),) = make_policies(name_policies(policies, scenario), scenario).items()
    seed = seed_for(scenario, seed)
    rows = fixed_rows(built_of(scenario).world, name, live, make_rivals(scenario), seed ^ FIXING_SEED)
    compared = name_policies(policies, scenario) | {
        "the plan" if name == "plan" else "plan": PriceTable(rows=rows)
    }
    count = (
        min(settings_of(scenario).run.replications or REPLICATIONS, REPLICATIONS)
        if replications is None
        else replications
    )
    result = run(
        scenario,
        compared | {"fixed": "fixed"} if not sold else compared,
        replications=count,
        seed=seed,
        workers=workers,
    )
    whole_sale = [
        row
        if row.limit is None
        else replace(
            row,
            limit=row.limit
            + sold.get((row.train, row.origin, row.destination, row.cabin, row.fare_class), 0),
        )
        for row in rows
    ]
    outcome = Plan(whole_sale, result)
    if out is not None:
        outcome.save(out, overwrite)
    return outcome
