"""Small made-up scenarios, drawn from a seed, that between them use every key of the schema."""

import datetime
import random
from itertools import accumulate, combinations
from pathlib import Path

import tomli_w

START = datetime.date(2025, 3, 3)
POLICIES = (
    *("two-stage", "two-stage-ramp", "load-factor", "emsr-b", "bid-price", "network-dp", "choice-dp"),
    *("planned", "adaptive", "learning", "match", "table"),
)


class Draw(random.Random):
    def maybe(self, chance=0.3):
        return self.random() < chance

    def some(self, chance=0.3, **options):
        """Each key with this chance, and then with one of its values."""
        return {key: self.choice(values) for key, values in options.items() if self.maybe(chance)}

    def shares(self, count):
        cuts = sorted(self.sample(range(1, 20), count - 1))
        return [(b - a) / 20 for a, b in zip([0, *cuts], [*cuts, 20], strict=True)]

    def curve(self, days):
        return [[0, 0], [days * self.choice([0.2, 0.5, 0.9]), self.choice([0, 0.3, 1])], [days, 1]]


def write_scenario(seed, folder):
    """Write `scenario.toml` and its tables, and return its keys."""
    draw, folder = Draw(seed), Path(folder)
    folder.mkdir(exist_ok=True)
    stations = [f"S{k}" for k in range(draw.randint(2, 4))]
    stops = {
        f"T{k}": stations if k == 0 else sorted(draw.sample(stations, draw.randint(2, len(stations))))
        for k in range(draw.randint(1, 4))
    }
    is_timed, days = draw.maybe(0.5), draw.choice([1, 2.5, 6, 12])
    keys = {"capacity": draw.choice([1, 12, 40, 300]), "stations": stations}
    keys |= draw.some(name=["A line"], description=["Made up"], currency=["EUR"], made_up=[["demand"]])
    keys |= draw.some(format=[1], notes=[["A note"]], train_cost=[0, 500])
    if draw.maybe():
        keys["stations"] = [{"name": name, "km": 80 * k} for k, name in enumerate(stations)]
    keys |= _tables(draw, stops, is_timed, folder)
    keys |= _varieties(draw, days)
    keys["sale"] = _sale(draw, days)
    keys["demand"] = _demand(draw, days, is_timed)
    keys["segments"] = _segments(draw, days, keys)
    keys["forecast"] = draw.some(
        0.15,
        bias=[0.5, 2],
        elasticity=[0, 2],
        theta=[0.2],
        booking_tau=[9],
        flexible_dates=[0, 0.4],
        calendar=[False],
    )
    keys["season"] = _season(draw, list(stops), keys)
    keys |= _trains(draw, stops, seats=[{"second": 20}] if "cabins" in keys else [0, 20])
    keys["shocks"] = [_shock(draw, days, keys) for _ in range(draw.choice([0, 0, 1, 3]))]
    keys["policies"] = _policies(draw, days)
    keys["run"] = {"policies": ["fixed", *draw.sample(POLICIES, 2)]} | draw.some(seed=[5], replications=[2])
    if draw.maybe():
        other = {"demand.elasticity": 2, "demand.booking_tau": 7, "demand.scale": 0.5, "season.drift": 0.1}
        keys["alternatives"] = {"other": dict(draw.sample(sorted(other.items()), draw.randint(1, 3)))}
    keys = {key: value for key, value in keys.items() if value not in ({}, [])}
    (folder / "scenario.toml").write_text(tomli_w.dumps(keys), "utf-8")
    return keys


def _tables(draw, stops, is_timed, folder):
    """Each of the fares, passengers and hours is a column of the services, or a table of its own."""
    rows = []
    for train, own in stops.items():
        sets_out = draw.choice([6, 7, 12, 22])
        for origin, destination in combinations(own, 2):
            first, length = int(origin[1]), int(destination[1]) - int(origin[1])
            row = {"train": train, "origin": origin, "destination": destination, "hours": length}
            row |= {"fare": draw.choice([15, 20]) * length, "passengers": draw.choice([0, 0.5, 8, 25, 60])}
            rows.append(row | ({"departs": f"{sets_out + first}:10"} if is_timed else {}))
    apart = {key: column for key, column in (("fares", "fare"), ("hours", "hours")) if draw.maybe(0.15)}
    apart |= {"passengers": "passengers"} if draw.maybe(0.2) else {}

    def write(name, columns, rows):
        lines = [columns, *([row[column] for column in columns] for row in rows)]
        (folder / f"{name}.csv").write_text("\n".join(",".join(map(str, line)) for line in lines), "utf-8")

    write("services", [column for column in rows[0] if column not in apart.values()], rows)
    for key, column in apart.items():
        by_pair = {(row["origin"], row["destination"]): row for row in rows}
        write(key, ["origin", "destination", column], by_pair.values())
    return {key: f"{key}.csv" for key in ("services", *apart)}


def _varieties(draw, days):
    keys = {}
    if draw.maybe():
        keys["cabins"] = {"second": {}, "first": {"fare": 1.6} | draw.some(0.6, share=[0.2], seats=[1, 6])}
    if draw.maybe():
        saver = {"fare": 0.6} | draw.some(0.6, share=[0, 2], advance_days=[days / 2])
        keys["classes"] = {"flex": {}, "saver": saver}
    return keys


def _sale(draw, days):
    sale = {"days": days, "periods": draw.shares(draw.randint(1, 4))}
    sale |= draw.some(price_band=[[1, 1], [0.5, 2], [1, 1.5]], markdowns=[True], refund=[0, 0.7])
    sale |= draw.some(0.2, overbooking=[0.2], denied_cost=[40], price_step=[0.5, 1])
    if draw.maybe(0.2):
        low, high = sale.get("price_band", [0.8, 1.3])
        sale["price_levels"] = sorted({low, 1, high})
    return sale


def _demand(draw, days, is_timed):
    demand = draw.some(scale=[0, 0.3, 2], elasticity=[0, 0.3, 2.5], cv=[0.3], market_cv=[0.5], retry=[0.5, 1])
    demand |= draw.some(0.2, eta=[0, 0.03], theta=[0.01, 1], value_of_time=[0, 8], constants=[False])
    demand |= draw.some(
        0.2, booking_tau=[0.05, 40], booking_curve=[draw.curve(days)], flexible_dates=[0.4, 1]
    )
    demand |= draw.some(
        0.2, groups=[draw.shares(3)], cancel_rate=[0.2, 1], no_show_rate=[0.1, 1], rebook=[0, 0.5]
    )
    if is_timed:
        demand |= draw.some(0.6, flexibility=[0.2, 3], time_profile=[[[6, 1], [12, 0], [23, 2]]])
    return demand


def _segments(draw, days, keys):
    segments = {}
    for k, share in enumerate(draw.shares(draw.randint(2, 3)) if draw.maybe(0.4) else ()):
        own = draw.some(0.4, elasticity=[0.4, 2], booking_tau=[1, 15], booking_curve=[draw.curve(days)])
        own |= draw.some(0.2, value_of_time=[0, 20], flexible_dates=[0, 0.6])
        for kind in ("cabins", "classes"):
            if kind in keys and k and draw.maybe(0.5):
                own[kind] = {draw.choice(list(keys[kind])): 1}
        segments[f"segment{k}"] = {"share": share} | own
    return segments


def _season(draw, trains, keys):
    season = draw.choice([{"departures": 4}, {"start": START, "end": START + datetime.timedelta(3)}])
    season |= draw.some(0.25, weekdays=[[1, 0, 0.5, 2, 1, 1, 1]], drift=[0.1], history=[1], learn_every=[1])
    season |= draw.some(0.15, overlap=[True], replications=[1], date=[START + datetime.timedelta(1)])
    has_flexible = any(own.get("flexible_dates") for own in (keys["demand"], *keys["segments"].values()))
    if not (has_flexible or "overlap" in season):
        season |= draw.some(lag=[2])
    if draw.maybe(0.5):
        by_train = draw.maybe(0.7)
        season["dates"] = [
            {"date": START + datetime.timedelta(day)}
            | ({"train": train} if train else {})
            | draw.some(factor=[0, 0.5, 2], on_sale=[0.6], luck=[0, 1.5])
            for day in range(4)
            for train in (draw.sample(trains, draw.randint(1, len(trains))) if by_train else [None])
        ]
        season |= draw.some(0.5, only_listed=[True])
    return season


def _trains(draw, stops, seats):
    trains = {name: draw.some(0.15, seats=seats, cost=[100], days=[["Mon-Wed"], ["Sat"]]) for name in stops}
    if draw.maybe(0.15):
        for name, own in stops.items():
            trains[name] |= {"stops": own, "km": list(accumulate(50 for _ in own))}
    operators = {}
    if len(stops) > 1 and draw.maybe(0.35):
        for name in stops:
            trains[name]["operator"] = "Rival" if name == "T1" else "Ours"
        policy = draw.choice(["fixed", "match", "load-factor", "adaptive", "learning"])
        operators["Rival"] = {"policy": policy} | draw.some(seats=["inf", 10])
    return {"trains": {name: own for name, own in trains.items() if own}, "operators": operators}


def _shock(draw, days, keys):
    kinds = ["demand", "elasticity", "booking-curve", "capacity", "train-cancelled"]
    kind = draw.choice(kinds + ["rival-price"] * 3 * bool(keys["operators"]))
    shock = {"kind": kind, "from_day": draw.choice([0, days / 3])} | draw.some(name=["A shock"])
    if kind == "train-cancelled":
        return shock | {"trains": ["T0"]} | draw.some(announced=[True])
    shock |= {"factor": draw.choice([0.5, 2])} | draw.some(to_day=[days * 0.7])
    if kind == "rival-price":
        return shock | draw.some(0.6, operators=[["Rival"]])
    shock |= draw.some(announced=[True])
    if kind == "capacity":
        return shock | draw.some(trains=[["T0"]])
    return (
        shock
        | draw.some(markets=[["S0-S1"]])
        | (draw.some(segments=[["segment0"]]) if keys["segments"] else {})
    )


def _policies(draw, days):
    rows = [{"multiple": 1}, {"days_before": days / 2, "limit": 9}, {"load": 0.8, "closed": True}]
    policies = {"table": {"type": "price-table", "rows": rows}}
    for name in ("emsr-b", "bid-price", "adaptive", "planned"):
        if draw.maybe():
            policies[name] = {"forecaster": draw.choice(["naive", "em", "choice"])}
    return policies
