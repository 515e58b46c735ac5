"""What the paper's report shows below its figures: the equations, the readings tried, and every cell."""

import pandas as pd

from railyield.reporting.display import Grid, amount
from railyield.studies.paper.rebuild import Rebuild


def appendix(rebuild: Rebuild, leads: pd.DataFrame) -> list[Grid | str]:
    table8, demand = rebuild.table8, rebuild.rounded
    carried = table8[table8["quantity"] == "quota"].assign(ours=table8["with_carry_over"])
    return [
        _on_equation_3(rebuild.check_equation_3()),
        _on_equation_26(rebuild.check_equation_26()),
        _readings(leads),
        _on_slips(table8),
        *(
            _side_by_side(f"Table 8, {quantity}", cells, ["train", "period"], "trip", 1)
            for quantity, cells in table8.groupby("quantity", sort=False)
        ),
        "The table's quotas follow if each period gets its share of the bookings, in place of Eq. 28, and "
        "refused short trips ask again.",
        _side_by_side("Table 8, quota with carry-over", carried, ["train", "period"], "trip", 0),
        _side_by_side("Table 9, load", rebuild.table9(demand), ["section"], "train", 3),
        _side_by_side(
            "Table 10, change in passengers", rebuild.table10(demand), ["origin"], "destination", 0
        ),
    ]


def _on_equation_3(found: dict[str, float]) -> str:
    return (
        f"Eq. 3, with η = 0.04 per yuan, keeps {found['share_per_yuan']:.1e} of the Shanghai–Beijing passengers "
        f"and {found['passengers_per_yuan']:.1f} on the whole line. Read per hour of generalised cost, it keeps "
        f"{found['share_per_hour']:.0%}. We therefore use the elasticity that Table 8 shows, and give the "
        "per-hour reading above."
    )


def _on_equation_26(found: dict[str, float]) -> str:
    return (
        f"Eq. 26 solves Eq. 23: it is within {found['max_difference_from_equation_23']:.0e} yuan of a numerical "
        f"root. For Shanghai–Beijing it gives {found['lowest_full_trip_price']:.0f} to "
        f"{found['highest_full_trip_price']:.0f} yuan, under the floor of {found['floor']:.0f}, so Eq. 27 holds "
        "the opening price. Table 8's rising prices come from some other rule, which the ramp imitates."
    )


def _readings(leads: pd.DataFrame) -> Grid:
    rows = [
        [total, reading, amount(revenue), f"{gap:+,.0f}", *("" if pd.isna(x) else f"{x:.1f}" for x in misses)]
        for total, reading, revenue, gap, *misses in leads.itertuples(index=False)
    ]
    headers = [
        "Total",
        "Reading",
        "Yuan",
        "From the published",
        "Seats from Table 9",
        "Passengers from Table 10",
    ]
    return Grid(
        "Readings tried for the two totals, with their mean distance from the tables", headers, rows, 2
    )


def _on_slips(table8: pd.DataFrame) -> str:
    slips = table8[table8["printed"] != table8["published"]].to_dict("records")
    mended = "; ".join(
        f"{s['train']} {s['period']} {s['trip']} {s['quantity']}, {s['printed']:g} as {s['published']:g}"
        for s in slips
    )
    return (
        f"In Table 8 we read three cells as slips: {mended}. Its demand also includes passengers carried over "
        "from earlier periods; ours does not."
    )


def _side_by_side(title: str, table: pd.DataFrame, rows: list[str], columns: str, digits: int) -> Grid:
    """A published table in its own shape, each cell as "published → ours (difference)"."""
    numbers = table.assign(difference=table["ours"] - table["published"])[["published", "ours", "difference"]]
    cells = table.assign(
        cell=[f"{a:g} → {b:g} ({c:+g})" for a, b, c in numbers.to_numpy(float).round(digits) + 0.0]
    )
    headers, body = list(dict.fromkeys(cells[columns])), []
    for labels, own in cells.groupby(rows, sort=False):
        filled = dict(zip(own[columns], own["cell"], strict=True))
        body.append([*map(str, labels), *(filled.get(header, "") for header in headers)])
    names = [*(row.capitalize() for row in rows), *headers]
    return Grid(f"{title}: published → ours (difference)", names, body, len(rows))
