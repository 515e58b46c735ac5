"""The ladders of prices that a scenario gives for single pairs of stations."""

from collections import defaultdict

from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.schema import SaleSettings
from railyield.sim.model.ladder import PairLadder, own_prices
from railyield.sim.model.network import Network

ROUNDING = 1e-9


def build_ladders(
    sale: SaleSettings, network: Network, source: str, findings: Findings
) -> tuple[PairLadder, ...]:
    """`sale.ladders` in the line's own spelling. One that is given twice, or leaves the band, is a problem."""
    if not sale.ladders:
        return ()
    station = Spellings(name for pair in network.pairs for name in pair)
    cabin = Spellings(product.cabin for product in network.products)
    train = Spellings(network.trains)
    sold = defaultdict(set)
    for product in network.products:
        for key in (("", ""), (product.cabin, ""), ("", product.train), (product.cabin, product.train)):
            sold[product.origin, product.destination].add(key)

    ladders: dict[tuple[str, ...], PairLadder] = {}
    unused = []
    for number, given in enumerate(sale.ladders):
        pair = station(given.origin), station(given.destination)
        within = cabin(given.cabin or ""), train(given.train or "")
        name = " ".join(filter(None, (within[1], "–".join(pair), within[0])))
        if (*pair, *within) in ladders:
            findings.problem(f"{source}: sale.ladders.{number}", f"{name} has a ladder already.")
        if within not in sold[pair]:
            unused.append(name)
        ladders[*pair, *within] = PairLadder(*pair, tuple(sorted(set(given.prices))), *within)
    if unused:
        findings.note(f"sale.ladders has prices for {some(unused)}, which no train sells. They are not used.")
    _check_band(list(ladders.values()), network, sale.price_band, source, findings)
    return tuple(ladders.values())


def _check_band(
    ladders: list[PairLadder], network: Network, band: tuple[float, float], source: str, findings: Findings
) -> None:
    own = own_prices(ladders, network.products)
    low = min((prices[0] / network.fare[j] for j, prices in own.items()), default=1)
    high = max((prices[-1] / network.fare[j] for j, prices in own.items()), default=1)
    if low < band[0] - ROUNDING or high > band[1] + ROUNDING:
        findings.problem(
            f"{source}: sale.ladders",
            f"the prices run from {low:.4g} to {high:.4g} times their fares, which is outside sale.price_band, "
            f"{band[0]:g} to {band[1]:g}. Widen the band.",
        )
