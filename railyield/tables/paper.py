"""The tables of the case study."""

from itertools import pairwise

import pandas as pd

from railyield.casestudy.review import Paper
from railyield.display import Grid, amount
from railyield.sweeping import Sweep


def bridge(paper: Paper) -> pd.DataFrame:
    return paper._bridge.copy()


def table8(paper: Paper) -> pd.DataFrame:
    return paper._rebuild.table8.copy()


def table9(paper: Paper) -> pd.DataFrame:
    return paper._rebuild.table9.copy()


def table10(paper: Paper) -> pd.DataFrame:
    return paper._rebuild.table10.copy()


def fits(paper: Paper) -> pd.DataFrame:
    return pd.DataFrame([{"parameter": name, **fit} for name, fit in paper._rebuild.fit().items()])


def leads(paper: Paper) -> pd.DataFrame:
    return paper._leads.copy()


def discounts(paper: Paper) -> pd.DataFrame:
    return paper._rebuild.discounts()


def _uplifts(sweep: Sweep) -> pd.DataFrame:
    table = sweep.summary[[*sweep._axes, "policy", "uplift", "uplift_low", "uplift_high"]]
    return (
        table[table["policy"] != "fixed"]
        .rename(columns=lambda name: name.removeprefix("demand."))
        .reset_index(drop=True)
    )


def wins(paper: Paper) -> pd.DataFrame:
    return _uplifts(paper._wins)


def per_hour(paper: Paper) -> pd.DataFrame:
    return _uplifts(paper._per_hour)


def break_even(paper: Paper) -> pd.DataFrame:
    """Every elasticity at which a policy's uplift changes sign, by linear interpolation, and which side wins."""
    rows = [
        (policy, level, e0 + (e1 - e0) * u0 / (u0 - u1), "below" if u0 > 0 else "above")
        for (policy, level), own in wins(paper).groupby(["policy", "scale"])
        for (e0, u0), (e1, u1) in pairwise(own[["elasticity", "uplift"]].to_numpy())
        if (u0 > 0) != (u1 > 0)
    ]
    return pd.DataFrame(rows, columns=["policy", "scale", "elasticity", "wins"])


def _side_by_side(title: str, table: pd.DataFrame, rows: list[str], columns: str, digits: int) -> Grid:
    """A published table in its own shape, each cell as "published → ours (difference)"."""
    numbers = table[["published", "ours", "difference"]].to_numpy(float).round(digits) + 0.0
    cells = table.assign(cell=[f"{a:g} → {b:g} ({c:+g})" for a, b, c in numbers])
    headers = list(dict.fromkeys(cells[columns]))
    body = [
        [
            *map(str, labels),
            *(dict(zip(own[columns], own["cell"], strict=True)).get(header, "") for header in headers),
        ]
        for labels, own in cells.groupby(rows, sort=False)
    ]
    return Grid(
        f"{title}: published → ours (difference)",
        [*(row.capitalize() for row in rows), *headers],
        body,
        len(rows),
    )


def report_parts(paper: Paper) -> list[Grid | str]:
    """What the report shows below its figures."""
    rebuild = paper._rebuild
    eq3, eq26, cells = rebuild.check_equation_3(), rebuild.check_equation_26(), rebuild.table8
    tried = [
        [row["total"], row["reading"], amount(row["revenue"]), f"{row['difference']:+,.0f}"]
        for row in paper._leads.to_dict("records")
    ]
    slips = cells[cells["printed"] != cells["published"]].to_dict("records")
    mended = "; ".join(
        f"{s['train']} {s['period']} {s['trip']} {s['quantity']}, {s['printed']:g} as {s['published']:g}"
        for s in slips
    )
    return [
        f"Eq. 3, with η = 0.04 per yuan, keeps {eq3['share_per_yuan']:.1e} of the Shanghai–Beijing passengers and "
        f"{eq3['passengers_per_yuan']:.1f} on the whole line. Read per hour "
        f"of generalised cost, it keeps {eq3['share_per_hour']:.0%}. "
        "We therefore use the elasticity that Table 8 shows, and give the per-hour reading above.",
        f"Eq. 26 solves Eq. 23: it is within {eq26['max_difference_from_equation_23']:.0e} "
        "yuan of a numerical root. For Shanghai–Beijing it gives "
        f"{eq26['lowest_full_trip_price']:.0f} to {eq26['highest_full_trip_price']:.0f} "
        f"yuan, under the floor of {eq26['floor']:.0f}, so Eq. 27 holds "
        "the opening price. Table 8's rising prices come from some other rule, which the ramp imitates.",
        Grid(
            "Readings tried for the two totals that stay unexplained",
            ["Total", "Reading", "Yuan", "From the published"],
            tried,
            2,
        ),
        f"In Table 8 we read three cells as slips: {mended}. Its demand also includes "
        "passengers carried over from earlier periods; ours does not.",
        *(
            _side_by_side(f"Table 8, {quantity}", own, ["train", "period"], "trip", 1)
            for quantity, own in cells.groupby("quantity", sort=False)
        ),
        _side_by_side("Table 9, load", rebuild.table9, ["section"], "train", 3),
        _side_by_side("Table 10, change in passengers", rebuild.table10, ["origin"], "destination", 0),
    ]
