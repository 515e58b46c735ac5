"""Telling which field a column's header names."""

import re
import unicodedata

MINUTES = {"min", "mins", "minutes", "分钟"}
PER_CENT = {"pct", "percent", "percentage"}
MONEY = {"cny", "rmb", "yuan", "eur", "usd", "gbp", "chf"}
ZONES = {"utc", "gmt", "local"}
UNITS = {  # the words that may follow the name of each field
    "hours": {"h", "hr", "hrs", "hours", *MINUTES},
    **dict.fromkeys(("fare", "price", "total"), MONEY),
    **dict.fromkeys(("load", "share", "factor", "multiple"), PER_CENT),
    **dict.fromkeys(("booking_date", "departure_date", "cancellation_date", "departs"), ZONES),
}


def simplify(header: str) -> str:
    """A header in lower case, without its unit, punctuation and spaces."""
    text = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"\(.*?\)|\[.*?\]", "", text))


def spelled(**synonyms: str) -> dict[str, str]:
    """Simplified header → field, for each field under its own name and its comma-separated synonyms."""
    known = {simplify(word): field for field, text in synonyms.items() for word in text.split(",") if word}
    return known | {simplify(field): field for field in synonyms}


def words_of(header: str) -> list[str]:
    """The words of a header in lower case, with those of `bookingDate` apart."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return re.findall(r"[^\W_]+", spaced.casefold())


def is_per_cent(header: str) -> bool:
    """Whether a header gives its unit as per cent, as `load (%)` and `load_pct` do."""
    return "%" in unicodedata.normalize("NFKC", header) or bool(PER_CENT & set(words_of(header)))


def is_in_utc(header: str) -> bool:
    return bool({"utc", "gmt"} & set(words_of(header)))


def recognise(header: str, known: dict[str, str]) -> str | None:
    """The field that `header` names, allowing for a unit, as in "Fare CNY", and for "Date of Journey"."""
    words = words_of(header)
    field = known.get(simplify(header)) or _with_a_unit(words, known) or _turned_round(words, known)
    in_minutes = len(words) > 1 and words[-1] in MINUTES
    if field == "hours" and in_minutes and "minutes" in known:
        return "minutes"
    return field


def _with_a_unit(words: list[str], known: dict[str, str]) -> str | None:
    if len(words) < 2:
        return None
    field = known.get("".join(word for word in words[:-1] if word != "in"))
    return field if words[-1] in UNITS.get(field or "", ()) else None


def _turned_round(words: list[str], known: dict[str, str]) -> str | None:
    """ "Date of journey" is "journey date", and "number of tickets" is "tickets"."""
    if "of" not in words:
        return None
    place = words.index("of")
    before, after = "".join(words[:place]), "".join(words[place + 1 :])
    if before in ("number", "no", "num", "count") and after.endswith("s"):
        return known.get(after)
    return known.get(after + before)
