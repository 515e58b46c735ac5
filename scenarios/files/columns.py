"""The names that people give to columns."""

import re
import unicodedata

SYNONYMS = {
    "train": "train no, train number, train id, train name, train code, service, service id, trip, trip id, "
    "zug, tren, 车次",
    "origin": "from, orig, o, origin station, from station, departure station, start, board, von, de, "
    "出发站, 始发站, 起点, 发站",
    "destination": "to, dest, d, destination station, to station, arrival station, end, alight, nach, "
    "到达站, 终到站, 终点, 到站",
    "hours": "hour, hrs, h, time, duration, travel time, running time, run time, journey time, trip time, "
    "历时, 运行时间",
    "minutes": "min, mins",
    "fare": "price, fares, prices, ticket price, base fare, reference fare, price paid, unit price, tariff, "
    "preis, prix, 票价, 价格",
    "passengers": "demand, pax, flow, passenger, passenger flow, riders, ridership, travellers, travelers, "
    "volume, 客流, 客流量, 人数",
    "market_passengers": "market demand, market total, total demand, total passengers",
    "seats": "capacity, seat count, 定员",
    "cabin": "cabin class, seat class, travel class, compartment, 席别",
    "class": "fare class, booking class, fare type",
    "via": "change, change at, transfer, transfer station, 中转站",
    "day": "days, sale day",
    "share": "cumulative share, booked share",
}


def simplify(header: str) -> str:
    """A header in lower case, without its unit, punctuation and spaces."""
    text = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"\(.*?\)|\[.*?\]", "", text))


def vocabulary(*fields: str, **more: str) -> dict[str, str]:
    """Simplified header → field, for `fields` under their usual names and for `more` under those given."""
    words = {field: SYNONYMS.get(field, "") for field in fields} | more
    known = {simplify(word): field for field, text in words.items() for word in text.split(",") if word}
    return known | {simplify(field): field for field in words}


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
