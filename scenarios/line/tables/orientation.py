"""Whether a matrix has its origins down the side or along the top, by what its labels say."""

import re
from collections.abc import Iterator
from itertools import islice

from railyield.scenarios.files.sheets import HEAD, Sheet
from railyield.scenarios.files.tables import cell_text

ROLE = re.compile(
    r"\b(?:(origins?|orig|from|entry|entries|entrance|board(?:ing)?|start|departures?|von|origen|origine|o)"
    r"|destinations?|dest|to|exits?|alight(?:ing)?|arrivals?|nach|ziel|destino|d)\b|(出发|起点|进站|上车|发站)|到达|终点|出站|下车|到站"
)
PLACE = re.compile(
    r"(\b(?:rows?|down|side|left|vertical(?:ly)?)\b|↓|⇩|▼)|\b(?:col(?:umn)?s?|across|top|horizontal(?:ly)?)\b|→|->|=>|⇨|►"
)
FILLER = re.compile(r"\b(stations?|stops?|zones?|codes?|names?|of)\b|站|[\W_]")


def stated_sides(sheet: Sheet, header_row: int, side: int) -> set[str]:
    """Where the labels put the origins: `side`, `top`, neither, or both if they disagree.

    `side` is the column of the stations' names.
    """
    found: set[str] = set()
    for row, cells in islice(sheet.rows(), HEAD):
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and (
                row <= header_row or column < side or len(list(filter(None, cells))) == 1
            ):
                labels = _labels(
                    cell_text(cell).casefold(), column <= side, row == header_row and column > side
                )
                found.update("side" if origins == down else "top" for origins, down in labels)
    return found


def _labels(text: str, at_side: bool, among_stations: bool) -> Iterator[tuple[bool, bool]]:
    """For each role that a text places: whether it is the origins, and whether it runs down the side."""
    roles = [bool(match[1] or match[2]) for match in ROLE.finditer(text)]
    places = [bool(match[1]) for match in PLACE.finditer(text)]
    bare = not FILLER.sub("", PLACE.sub("", ROLE.sub("", text)))
    if among_stations or text in {"o", "d"}:
        return
    if places and len(roles) == len(places) and len(set(places)) == len(set(roles)) == len(roles):
        if bare or len(roles) == 2 or re.search(r"\b(rows?|columns?|side|top)\b", text):
            yield from zip(roles, places, strict=True)
    elif bare and len(roles) == 1:
        yield roles[0], at_side
    elif bare and len(set(roles)) == len(roles) == 2 and at_side:  # a corner such as From \ To
        yield roles[0], True
