"""The tickets of each row of an export, and the price of one."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from railyield.scenarios.files.columns import simplify
from railyield.scenarios.files.spare import quoted
from railyield.scenarios.files.tables import Table
from railyield.scenarios.line.services import Service
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by
from railyield.sim.errors import InputError

Fares = Mapping[tuple[str, str], float]  # the usual fare between two stations, where a scenario gives it
EITHER = {
    "amount",
    "paid",
    "amountpaid",
    "farepaid",
}  # headers that are as often a row's total as one seat's price
CLEARLY = 0.5  # one reading is taken over the other if it leaves prices at most this much as scattered
GROWS = 0.75  # the slope is about 1 for totals
STAYS = 0.25  # and about 0 for prices
ENOUGH_SPREAD = 10  # Σ of squares; with prices scattered by 30%, the slope is then sure to 0.1
FEWEST_ROWS = 10  # from which scatter is judged


class Amounts(NamedTuple):
    tickets: Ints  # negative for a refund
    price: Floats  # of one ticket; NaN where the export gives none
    totals: bool  # whether the export's money was for all the tickets of a row


def count_field(table: Table) -> str:
    return "tickets" if "tickets" in table else "seats"


def money_field(table: Table) -> str:
    return "price" if "price" in table else "total"


def report(table: Table, wrong: Bools, field: str, cause: str) -> None:
    """Make a problem of each of the first rows that are `wrong`."""
    for index in np.flatnonzero(wrong)[:100]:
        table.findings.problem(table.where(index, field), cause)


def read_amounts(
    table: Table, services: Sequence[Service], service: Ints, total_prices: bool, fares: Fares
) -> Amounts:
    """`service` numbers each row's train and pair. Faults in rows become problems."""
    money = _numbers(table, money_field(table), required=False)
    tickets = _tickets(table, money)
    tickets = np.where(money < 0, -np.abs(tickets), tickets)
    fare = np.array([fares.get((s.origin.casefold(), s.destination.casefold()), np.nan) for s in services])
    totals = _are_totals(table, np.abs(money), tickets, service, fare[service], total_prices)
    price = ratio(np.abs(money), np.abs(tickets), np.nan) if totals else np.abs(money)
    if "price" in table and "total" in table:
        _check_against_total(table, price * tickets)
    return Amounts(tickets.astype(np.int64), price, totals)


def _numbers(table: Table, field: str, required: bool, most: float = 1e12) -> Floats:
    return np.array(table.numbers(field, required, most=most, signed=True), float)


def _tickets(table: Table, money: Floats) -> Floats:
    field = count_field(table)
    if field in table:
        tickets = _numbers(table, field, required=True, most=1e6)
        report(table, tickets % 1 > 0, field, f"{field} must be a whole number.")
        return np.nan_to_num(tickets)
    if "price" in table and "total" in table:
        tickets = ratio(_numbers(table, "total", required=False), np.abs(money), 1)
        if (np.abs(tickets - tickets.round()) < 0.01).all():
            total, price = table.headers["total"], table.headers["price"]
            table.findings.note(f"{table.name}: a row's tickets are its '{total}' over its '{price}'.")
            return tickets.round()
    return np.ones(len(table))


def _check_against_total(table: Table, money: Floats) -> None:
    ours, theirs = np.nansum(np.abs(money)), np.nansum(np.abs(_numbers(table, "total", required=False)))
    if abs(ours - theirs) > 0.005 * theirs:
        total, price = table.headers["total"], table.headers["price"]
        table.findings.note(
            f"{table.name}: tickets times '{price}' make {ours:,.0f}, but '{total}' adds up to {theirs:,.0f}. "
            f"To go by the latter, add --set {quoted(f'files.ignore={price}')}."
        )


def _are_totals(
    table: Table, money: Floats, tickets: Floats, service: Ints, fare: Floats, asked: bool
) -> bool:
    """Whether the money is for all of a row's tickets: as asked, or as the values show, or as the header says."""
    field = money_field(table)
    rows = (money > 0) & (tickets > 0)
    if field not in table or not (tickets[rows] > 1).any():
        return asked or field == "total"
    header, shown = (
        table.headers[field],
        _shown_by_values(money[rows], tickets[rows], service[rows], fare[rows]),
    )
    if asked or field in table.files.columns:
        totals = asked or field == "total"
        if shown is not None and shown != totals:
            looks = "a row's total" if shown else "the price of one ticket"
            table.findings.note(f"{table.name}: '{header}' was read as you said, but it looks like {looks}.")
        return totals
    if shown is None and simplify(header) in EITHER:
        raise InputError(
            f"{table.name}, column '{header}': is this the price of one ticket, or the row's total? Add --set "
            f"{quoted(f'files.columns.price={header}')} for the first, or --total-prices for the second."
        )
    if shown and field == "price":
        table.findings.note(
            f"{table.name}: '{header}' grows with a row's tickets, so it was read as their total."
        )
    return field == "total" if shown is None else shown


def _growth(money: Floats, tickets: Floats, service: Ints) -> float:
    """The slope of log money on log tickets among the rows of one journey. NaN if their tickets hardly differ."""
    size = np.log(tickets)
    size -= ratio(np.bincount(service, size), np.bincount(service))[service]
    return float(size @ np.log(money) / (size @ size)) if size @ size >= ENOUGH_SPREAD else np.nan


def _shown_by_values(money: Floats, tickets: Floats, service: Ints, fare: Floats) -> bool | None:
    """A total grows with its row's tickets, and a price does not. Where the rows are too few or too alike to show
    that, the right reading keeps prices near the fare, or if that is not known, near each other on one train."""
    growth = _growth(money, tickets, service)
    if growth > GROWS or growth < STAYS:
        return growth > GROWS

    def scatter(prices: Floats) -> float:
        logs = np.log(prices)
        if np.isfinite(fare).all():
            return float(np.abs(logs - np.log(fare)).mean())
        means = ratio(sum_by(service, logs, service.max() + 1), np.bincount(service))
        return float(np.abs(logs - means[service]).mean())

    if len(money) < FEWEST_ROWS and not np.isfinite(fare).all():
        return None
    as_prices, as_totals = scatter(money), scatter(money / tickets)
    if as_totals < CLEARLY * as_prices - 1e-9:
        return True
    return False if as_prices < as_totals - 1e-9 else None
