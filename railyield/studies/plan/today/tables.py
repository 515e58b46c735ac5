"""The tables of the departures on sale."""

import numpy as np
import pandas as pd

from railyield.advising.one_date import Advised
from railyield.reporting.price_tables import price_table
from railyield.studies.plan.today.curves import curves_of
from railyield.studies.plan.today.departures import changes_table, names_of
from railyield.studies.plan.today.outcome import OnSaleOutcome

CURVES = 6  # trains whose booking curves are shown


def departures(outcome: OnSaleOutcome) -> pd.DataFrame:
    """A row for each journey of each train and date. Those worth most come first."""
    return outcome.departures.copy()


def trains(outcome: OnSaleOutcome) -> pd.DataFrame:
    """The same, summed by date, train and cabin. `price_change` is the mean over the tickets to come."""
    return outcome.trains.copy()


def changes(outcome: OnSaleOutcome) -> pd.DataFrame:
    """The first sheet of the workbook: only what is to be loaded, by date, under plain headers."""
    return changes_table(outcome.departures)


def plan(outcome: OnSaleOutcome) -> pd.DataFrame:
    """A price table. Each departure that is advised on has a row for tomorrow, and then its next rungs."""
    rows = pd.concat([_rows_to_load(date) for date in outcome.dates], ignore_index=True)
    names = pd.DataFrame(names_of(outcome.morning.cells.line, rows.pop("product").to_numpy()))
    return price_table(pd.concat([names, rows], axis=1))


def _rows_to_load(date: Advised) -> pd.DataFrame:
    later = date.later
    tomorrow = np.arange(len(date.price_advised))
    product = np.append(tomorrow, later.product)
    price = np.append(date.price_advised, later.price)
    load = np.append(np.zeros(len(tomorrow)), later.load)
    rows = pd.DataFrame(
        {
            "date": date.date,
            "product": date.forecast.products[product],
            "price": np.where(np.isinf(price), np.nan, price.round(2)),
            "days_before": pd.array(
                np.append(np.full(len(tomorrow), np.nan), np.ceil(later.days_before)), "Int64"
            ),
            "load": np.where(load > 0, load, np.nan),
            "closed": np.append(date.is_closed, np.isinf(later.price)),
        }
    )
    return rows[date.is_advised[product]].sort_values("product", kind="stable")


def calendar(outcome: OnSaleOutcome) -> pd.DataFrame:
    """By date."""
    return (
        outcome.trains.groupby("date")[["sold", "usual", "to_come", "changes", "worth"]].sum().reset_index()
    )


def booking_curves(outcome: OnSaleOutcome) -> pd.DataFrame:
    """Of the first trains: the tickets by each day, and the range of eight in ten like ones that have left."""
    return curves_of(outcome.morning.cells, outcome.trains.head(CURVES))


TABLES = (departures, changes, trains, plan, calendar, booking_curves)
