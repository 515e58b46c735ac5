"""From the `[[shocks]]` of a scenario to what each one strikes."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from railyield.scenarios import schema
from railyield.scenarios.findings import Findings
from railyield.sim.arrays import Bools
from railyield.sim.errors import suggest
from railyield.sim.model.demand import DemandModel
from railyield.sim.model.network import Network
from railyield.sim.model.shocks import Shock

DASHES = ("–", "-", "—", " - ", " – ", "→", " → ", "->", ">", ":")


def build_shock(
    shock: schema.Shock,
    network: Network,
    demand: DemandModel,
    operators: Mapping[str, frozenset[str]],
    days: float,
    where: str,
    findings: Findings,
) -> Shock:
    """One shock on this network. Unknown names and days outside the sale become problems."""
    end = days if shock.to_day is None else shock.to_day
    if not 0 <= shock.from_day < days:
        findings.problem(
            f"{where}.from_day", f"day {shock.from_day:g} is outside the sale, which runs from 0 to {days:g}."
        )
    elif not shock.from_day < end <= days:
        findings.problem(
            f"{where}.to_day", f"day {end:g} must be after from_day and within the sale, 0 to {days:g}."
        )
    trains = _select(shock.trains, [[name] for name in network.trains], "train", where, findings)
    on_trains = trains[network.resource_train]
    if shock.kind == "capacity" or shock.kind == "train-cancelled":
        return Shock("seats", shock.factor or 0.0, shock.from_day, end, on_trains, shock.announced)

    markets = [
        market if isinstance(market, str) else "–".join(market) for market in shock.markets or ()
    ] or None
    spellings = [[f"{origin}{dash}{destination}" for dash in DASHES] for origin, destination in network.pairs]
    products = _select(markets, spellings, "market", where, findings)[network.pair]
    products &= network.max_over_legs(on_trains.astype(float)) > 0
    if not products.any() and not findings.count:
        findings.problem(where, "none of these trains serves any of these markets.")
    if shock.kind == "rival-price":
        rivals = list(operators)[1:]
        chosen = _select(shock.operators, [[name] for name in rivals], "operator", where, findings)
        theirs = [
            train for name, picked in zip(rivals, chosen, strict=True) if picked for train in operators[name]
        ]
        products &= (
            network.max_over_legs(np.isin(network.trains, theirs)[network.resource_train].astype(float)) > 0
        )
        if not products.any() and not findings.count:
            findings.problem(where, "a rival-price shock needs a rival, on these trains and markets.")
        return Shock(shock.kind, shock.factor or 1.0, shock.from_day, end, products)
    segments = demand.segments
    struck = (
        _select(shock.segments, [[name] for name in segments], "segment", where, findings)[:, None] & products
    )
    if shock.kind != "demand":
        struck = network.sum_by_pair(struck.astype(float)) > 0
    return Shock(shock.kind, shock.factor or 0.0, shock.from_day, end, demand.by_row(struck), shock.announced)


def _select(
    wanted: Iterable[str] | None, items: Sequence[Sequence[str]], kind: str, where: str, findings: Findings
) -> Bools:
    """Which of `items`, each given by its spellings, are `wanted`; all of them if nothing is."""
    chosen = np.full(len(items), wanted is None)
    number = {name.casefold(): i for i, names in enumerate(items) for name in names}
    for name in wanted or ():
        if name.casefold() in number:
            chosen[number[name.casefold()]] = True
        else:
            hint = suggest(name, (names[0] for names in items))
            findings.problem(f"{where}.{kind}s", f"there is no {kind} '{name}'. {hint}")
    return chosen
