"""The names that people give to the columns of a railway's tables."""

from railyield.scenarios.files.columns import spelled

SYNONYMS = {
    "train": "train no, train number, train id, train name, train code, service, service id, trip, trip id, "
    "headcode, zug, tren, 车次",
    "origin": "origin station name, origin name, from, orig, o, origin station, from station, "
    "departure station, start, board, von, de, 出发站, 始发站, 起点, 发站",
    "destination": "destination station name, destination name, to, dest, d, destination station, "
    "to station, arrival station, end, alight, nach, 到达站, 终到站, 终点, 到站",
    "hours": "hour, hrs, h, time, duration, travel time, running time, run time, journey time, trip time, "
    "历时, 运行时间",
    "minutes": "min, mins, od travel time minutes",
    "fare": "price, fares, prices, ticket price, base fare, reference fare, price paid, unit price, tariff, "
    "preis, prix, 票价, 价格",
    "passengers": "demand, pax, flow, passenger, passenger flow, riders, ridership, travellers, travelers, "
    "volume, 客流, 客流量, 人数",
    "market_passengers": "market demand, market total, total demand, total passengers",
    "seats": "capacity, seat count, 定员",
    "cabin": "cabin class, seat class, travel class, compartment, 席别",
    "class": "fare class, booking class, fare type",
    "via": "change, change at, transfer, transfer station, 中转站",
    "departs": "departure, departure time, depart, departs at, dep, dep time, leaves, abfahrt, 发车时间, 出发时间",
    "operator": "carrier, agency, company, undertaking",
    "date": "day, departure date, travel date, datum, 日期",
    "weekday": "weekdays, day of week, day of the week, dow, wochentag, 星期",
    "factor": "multiplier, index, demand factor",
    "days_before": "days before departure, days left, days out, days to departure, dbd, days",
    "load": "load factor, from load, occupancy",
    "multiple": "multiplier, fare multiple, price multiple",
    "closed": "close",
    "limit": "booking limit, max tickets, allocation",
    "day": "days, sale day",
    "share": "cumulative share, booked share",
}


def vocabulary(*fields: str, **more: str) -> dict[str, str]:
    """Simplified header → field, for `fields` under their usual names and for `more` under those given."""
    return spelled(**({field: SYNONYMS.get(field, "") for field in fields} | more))
