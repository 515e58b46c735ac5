"""How a sales export was read, as every answer that reads one shows it first."""

import datetime
from dataclasses import asdict
from typing import Any

from railyield.reporting.display import Grid
from railyield.scenarios.findings import some
from railyield.scenarios.sales.bookings import Reading, TicketType


def reading_grids(reading: Reading) -> list[Grid]:
    columns = [[header, meaning] for header, meaning in reading.columns.items()]
    grids = [
        Grid(f"How {reading.file} was read", ["Column", "Read as"], columns, labels=2),
        Grid("Check these against your own totals", ["What", "Found"], _totals(reading), labels=2),
    ]
    if reading.ticket_types:
        rows = [[kind.name, _pays(kind), f"{kind.share:.1%}"] for kind in reading.ticket_types]
        grids.append(Grid("Ticket types", ["Type", "Pays", "Of tickets"], rows, labels=2))
    return grids


def _pays(kind: TicketType) -> str:
    if kind.multiple is None:
        return "a fare of its own"
    return "the posted price" if kind.multiple == 1 else f"{kind.multiple:.3g} times the posted price"


def _totals(reading: Reading) -> list[list[str]]:
    def with_money(tickets: int, money: float | None) -> str:
        return (
            f"{tickets:,}" if money is None else f"{tickets:,}, for {money:,.2f} {reading.currency}".strip()
        )

    rows = [["Rows used", f"{reading.rows:,}"], ["Tickets sold", with_money(reading.tickets, reading.money)]]
    if reading.free:
        rows.append(["Of those, free", f"{reading.free:,}"])
    if reading.returned:
        kept = None if reading.money is None else reading.money - (reading.money_returned or 0)
        rows.append(["Cancelled or refunded", with_money(reading.returned, reading.money_returned)])
        rows.append(["Tickets kept", with_money(reading.tickets - reading.returned, kept)])
    if reading.dates > 1:
        rows.append(
            ["Departure dates", f"{reading.dates:,}, from {reading.first_date} to {reading.last_date}"]
        )
    elif reading.dates:
        rows.append(["Departure date", str(reading.first_date)])
    rows.append(["Trains", f"{len(reading.trains):,}: {some(reading.trains, 4)}"])
    return [*rows, ["Pairs of stations", f"{reading.pairs:,}"]]


def reading_data(reading: Reading) -> dict[str, Any]:
    """The same for JSON."""
    data = asdict(reading)
    return data | {name: str(value) for name, value in data.items() if isinstance(value, datetime.date)}
