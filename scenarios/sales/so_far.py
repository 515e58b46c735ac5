"""The tickets of a sale that is under way."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from railyield.scenarios.files.dates import Order, date_order
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import read_table
from railyield.scenarios.files.tables import cell_text
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.carrying import identity
from railyield.scenarios.line.vocabulary import vocabulary
from railyield.scenarios.sales.columns import COLUMNS, cancellations, quantities
from railyield.scenarios.schema import Files
from railyield.sim.arrays import Floats, ratio, sum_by
from railyield.sim.errors import InputError
from railyield.sim.model.network import Network

NAMES = ("train", "origin", "destination", "cabin", "class")


class SoFar(NamedTuple):
    """By product."""

    held: Floats  # tickets, less those cancelled or refunded
    sold: Floats
    mean_price: Floats  # NaN where it is not known
    highest_price: Floats


def read_so_far(path: Path, network: Network, files: Files, findings: Findings) -> SoFar:
    """A row is a booking, or with `tickets` a count. Raises InputError, listing the faulty rows."""
    table = read_table(
        open_sheets(path, files, findings),
        "sales",
        COLUMNS | vocabulary("cabin", "class"),
        NAMES[:3],
        files,
        findings,
    )
    if len(dates := {cell_text(cell)[:10] for cell in table.columns.get("departure_date", ())}) > 1:
        raise InputError(f"{table.name}: it has {len(dates)} departure dates. Give the sales of one.")
    number = {tuple(map(str.casefold, identity(product))): j for j, product in enumerate(network.products)}
    keys = list(
        zip(*(table.names(name, str.casefold, required=name in NAMES[:3]) for name in NAMES), strict=True)
    )
    for k, key in enumerate(keys):
        if key not in number:
            cause = " It needs a cabin and a class where the scenario has them." * any(
                any(each[3:]) for each in list(number)[:1]
            )
            findings.problem(table.where(k), f"the scenario does not sell {key[0]} {key[1]}–{key[2]}.{cause}")
    order: Order = "dmy"
    with suppress(InputError):  # either reading then works, and it matters only that there is a date
        order = date_order(table, ("cancelled", "cancellation_date"))
    (tickets, prices), gone = quantities(table), cancellations(table, order) >= 0
    findings.stop_if_any()
    product = np.array([number[key] for key in keys], np.int64)
    count = len(network.fare)
    sold = tickets.clip(0)
    if np.isnan(prices).all():
        findings.note(f"{table.name} has no prices, so the fares are taken to have been posted so far.")
    highest, priced = np.full(count, np.nan), sold * ~np.isnan(prices)
    np.fmax.at(highest, product[sold > 0], prices[sold > 0])
    mean = ratio(
        sum_by(product, priced * np.nan_to_num(prices), count), sum_by(product, priced, count), np.nan
    )
    return SoFar(sum_by(product, tickets * ~gone, count).clip(0), sum_by(product, sold, count), mean, highest)
