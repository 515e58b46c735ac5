"""Changes that real passengers would mind, but that the model's shoppers ignore. An answer about one must say so."""

from collections.abc import Iterable

from railyield.scenarios.line.carrying import identity
from railyield.scenarios.scenario import Scenario, built_of, line_of

DENIAL = "Shoppers here ignore the risk of being denied boarding, and what they would be paid for it."
BY_KEY = {
    "sale.refund": "Shoppers here ignore refund terms: as many buy and as many cancel, whatever is refunded.",
    "sale.overbooking": DENIAL,
    "sale.denied_cost": DENIAL,
    "sale.markdowns": "Shoppers here never wait for a lower price, even where prices may fall.",
}
CONSEQUENCE = "So the change shown leaves out how real passengers would react."


def unnoticed_keys(keys: Iterable[str]) -> list[str]:
    """A warning for each kind of term, among these scenario keys, that shoppers ignore."""
    ignored = dict.fromkeys(BY_KEY[key.lower()] for key in keys if key.lower() in BY_KEY)
    return [f"{what} {CONSEQUENCE}" for what in ignored]


def unnoticed_in_offer(base: Scenario, offer: Scenario) -> list[str]:
    """The same for all that an offer changes."""
    was, now = built_of(base).world, built_of(offer).world
    before = {identity(product): product for product in was.network.products}
    both = [(before[identity(p)], p) for p in now.network.products if identity(p) in before]
    ignored = []
    if not was.demand.timing and any(abs(old.departs - new.departs) > 1e-6 for old, new in both):
        ignored.append("Shoppers here ignore times of day, since demand.flexibility is not set.")
    if not any(was.demand.hour_values) and any(old.hours != new.hours for old, new in both):
        ignored.append("Shoppers here ignore running times, since demand.value_of_time is 0.")
    if any(old.advance != new.advance for old, new in both):
        ignored.append("Shoppers here never book earlier to meet an advance-purchase limit.")
    stops = line_of(base).stops
    restopped = {train for train, own in line_of(offer).stops.items() if own != stops.get(train, own)}
    if restopped - {new.train for old, new in both if old.hours != new.hours}:
        ignored.append("Shoppers here ignore the number of stops, unless running times change too.")
    keys = [key for key in BY_KEY if base.get(key) != offer.get(key)]
    return [*unnoticed_keys(keys), *(f"{what} {CONSEQUENCE}" for what in ignored)]
