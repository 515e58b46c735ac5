"""`compare`: other fares, seats, times or trains, for the demand of today's line."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from railyield.outcomes.results import ByCase
from railyield.reporting.files import StrPath
from railyield.running.naming import Policies, with_price_tables
from railyield.running.plugins import ShoppersLike
from railyield.running.replicating import Execution, carry_out
from railyield.running.seasons import Day, asks_for_a_season, seasons_for, with_dates
from railyield.running.study import OFFER, Case, as_scenario, design
from railyield.scenarios import limits
from railyield.scenarios.files.frames import as_file
from railyield.scenarios.offers import offer_from, offer_with
from railyield.scenarios.scenario import DEFAULT, Scenario, built_of
from railyield.sim.errors import InputError
from railyield.studies.compare.differences import EVERY_DAY, running_days
from railyield.studies.compare.outcome import ComparisonOutcome

POLICIES = ("fixed", "adaptive")
Proposal = Scenario | StrPath | Mapping[str, Any]


class Comparison(ByCase[ComparisonOutcome]):
    """What each offer changes under each policy, from `compare`. `results` has each offer's run, the base's first.

    Example:
        >>> dearer = ry.compare(changes={"trains.G2.fare_factor": 1.1}, policies="fixed", replications=2)
        >>> dearer.table("differences")["change"].tolist()
        ['fares +10.0%']
    """

    _of = ComparisonOutcome
    kind = ComparisonOutcome.kind


def compare(
    base: Scenario | StrPath = DEFAULT,
    offers: Proposal | Sequence[Proposal] = (),
    policies: Policies = None,
    *,
    changes: Mapping[str, Any] | None = None,
    date: Day = None,
    departures: int | None = None,
    first: Day = None,
    last: Day = None,
    replications: int | None = None,
    seed: int | None = None,
    shoppers: ShoppersLike = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: StrPath | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Comparison:
    """Offer other fares, seats, times or trains to the base's shoppers, and see what changes.

    Args:
        base: Today's line, which gives the demand: a `Scenario`, or anything that `load` takes. Its overrides apply to
            every offer.
        offers: One or several. Each is an edited services table, a scenario, or a dict of keys to change.
        policies: Each is a built-in's name, a price table, `"file.py:Class"`, or a `Policy` class or object.
            A dict gives them your own names. The first is the baseline. Default: fixed and adaptive.
        changes: One more offer as a dict, such as `{"trains.G2.fare_factor": 1.5}`.
        date: The date to simulate, as a date or `"2026-03-05"`. Default: a typical day.
        departures: Compare over seasons of so many dates, with results by weekday. `first` or `last` also does so.
        first: The first date, as a date or `"2026-03-05"`.
        last: The last, in place of `departures`. It may be later than those that the scenario lists.
        replications: How many sales to simulate. Default: 1,000, or 20 seasons.
        seed: The same seed gives the same shoppers. Default: 0.
        shoppers: Your own choice model: a `Shoppers` class or object, or `"file.py:Class"`.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        scheduler: The address of a Dask scheduler, or a Dask client, in place of `workers`.
        out: A folder for the report and the tables. The run is saved there as it goes.
        resume: Finish the run that stopped in `out`.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.
        progress: Show a bar on standard error.

    Example:
        >>> fewer = ry.compare("beijing-shanghai", {"trains.G2.runs": False}, "fixed", replications=5)
        >>> bool(fewer.summary["change"].iloc[-1] < 0)
        True
    """
    over_a_season = asks_for_a_season(date, departures, first, last)
    base = with_dates(as_scenario(base, date, shoppers), departures, first, last)
    if over_a_season:
        replications = seasons_for(base, replications)
    base, policies = with_price_tables(base, POLICIES if policies is None else policies)
    offers = as_file(offers, "offer")
    listed = [offers] if isinstance(offers, str | os.PathLike | Scenario | Mapping) else offers
    proposals = [as_file(offer, "offer") for offer in listed]
    proposals += [changes] if changes else []
    if not proposals:
        raise InputError("compare: give another offer, as a table, a scenario file or --change KEY=VALUE.")
    limits.at_most(len(proposals), limits.OFFERS, "offers", "compare")
    cases: dict[str, Case] = {"base": ("base", {})}
    for proposal in proposals:
        name, offer = (
            offer_with(proposal, base) if isinstance(proposal, Mapping) else offer_from(proposal, base)
        )
        name = f"{name} ({len(cases)})" if name in cases else name
        cases[name] = name, {OFFER: offer}
    study, made = design(
        base,
        list(cases.values()),
        policies,
        replications,
        seed,
        over_a_season=over_a_season,
        with_alternatives=True,
    )
    if not over_a_season:
        _refuse_other_weekdays(study.scenarios)
    how = Execution(
        workers=workers, scheduler=scheduler, out=out, resume=resume, overwrite=overwrite, progress=progress
    )
    return Comparison(carry_out(ComparisonOutcome, study, made, how))


def _refuse_other_weekdays(scenarios: Sequence[Scenario]) -> None:
    """A typical day has no weekday, so it cannot show what running a train on other ones does."""
    base, *offers = scenarios
    for offer in offers if not built_of(base).world.date else ():
        for train, days in running_days(offer).items():
            if days != running_days(base).get(train, EVERY_DAY):
                raise InputError(
                    f"trains.{train}.days: a typical day has no weekday. Compare over a season with --departures, or "
                    "on one day with --date."
                )
