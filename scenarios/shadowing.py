"""Keys that others stand in for, as `booking_curve` does for `booking_tau`, or a segment's own for `[demand]`'s."""

from collections.abc import Iterable

from railyield.scenarios.schema import Settings

# For a key of [demand], the keys that go before it: those of a segment, and those of [demand] itself.
GO_BEFORE = {
    "elasticity": (("elasticity",), ("eta",)),
    "eta": (("elasticity",), ()),
    "booking_tau": (("booking_curve", "booking_tau"), ("booking_curve",)),
    "booking_curve": (("booking_curve", "booking_tau"), ()),
    "flexible_dates": (("flexible_dates",), ()),
    "value_of_time": (("value_of_time",), ()),
}


def shadows_of(key: str, settings: Settings) -> list[str]:
    """The keys that are used in place of this dotted `key`, if they leave it with no effect at all."""
    section, _, rest = _folded(key).partition(".")
    if section == "demand" and rest in GO_BEFORE:
        of_a_segment, of_demand = GO_BEFORE[rest]
        by_segment = [
            [f"segments.{_quoted(name)}.{own}" for own in of_a_segment if getattr(segment, own) is not None]
            for name, segment in settings.segments.items()
        ]
        for_all = [f"demand.{other}" for other in of_demand if getattr(settings.demand, other) is not None]
        if by_segment and all(by_segment):
            return [*for_all, *(own for keys in by_segment for own in keys)]
        return for_all
    for name, segment in settings.segments.items():
        if (section, rest) == ("segments", f"{name.lower()}.booking_tau") and segment.booking_curve:
            return [f"segments.{_quoted(name)}.booking_curve"]
    if (section, rest) == ("season", "departures") and settings.season.end:
        return ["season.end"]
    return []


def in_the_way(keys: Iterable[str], inherited: Settings) -> dict[str, None]:
    """Overrides that remove what an alternative would inherit in place of its own `keys`.

    Where it sets one of the keys that go before, it has said which is to hold, and nothing is removed.
    """
    own = set(map(_folded, keys))
    removed: dict[str, None] = {}
    for key in own:
        shadows = shadows_of(key, inherited)
        if own.isdisjoint(map(_folded, shadows)):
            removed |= dict.fromkeys(shadows)
    return removed


def _folded(key: str) -> str:
    return key.replace('"', "").strip().lower()


def _quoted(name: str) -> str:
    return f'"{name}"' if "." in name else name
