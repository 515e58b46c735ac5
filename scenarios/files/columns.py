"""Telling which field a column's header names."""

import re
import unicodedata


def simplify(header: str) -> str:
    """A header in lower case, without its unit, punctuation and spaces."""
    text = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"\(.*?\)|\[.*?\]", "", text))


def spelled(**synonyms: str) -> dict[str, str]:
    """Simplified header → field, for each field under its own name and its comma-separated synonyms."""
    known = {simplify(word): field for field, text in synonyms.items() for word in text.split(",") if word}
    return known | {simplify(field): field for field in synonyms}


def recognise(header: str, known: dict[str, str]) -> str | None:
    """The field that `header` names, allowing for a unit after it, as in "Fare CNY" or "time (min)"."""
    words = re.findall(r"[^\W_]+", header.casefold())
    unit = words[-1] if len(words) > 1 else ""
    field = known.get(simplify(header))
    if not field and unit:
        stem = known.get("".join(word for word in words[:-1] if word != "in"))
        timed = stem == "hours" and unit in {"h", "hr", "hrs", "hours", "min", "mins", "minutes"}
        priced = stem in {"fare", "price"} and unit in {"cny", "rmb", "yuan", "eur", "usd", "gbp", "chf"}
        field = stem if timed or priced else None
    in_minutes = unit in {"min", "mins", "minutes", "分钟"}
    return "minutes" if field == "hours" and in_minutes and "minutes" in known else field
