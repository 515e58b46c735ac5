"""`current`, the operator's own pricing, gives back the prices of a made-up export."""

import numpy as np
import pytest

from railyield.estimation.usual_prices import UsualPrices
from railyield.policies.table_rules import Row
from railyield.scenarios.schema import SaleSettings
from railyield.studies.fit.current import current_rows
from tests.railyield.estimation.exports import counts, day, evidence_of


@pytest.fixture
def prices_on():
    """The price rises with two days left, and is a fifth higher on Fridays. The export starts on a Wednesday."""

    def price(d, lead, train):
        return (30 if lead < 2 else 20) * (1.2 if day(d).strftime("%a") == "Fri" else 1)

    sales = counts(30, 5, lambda *_: 301, price)
    cells = evidence_of(sales[sales.departure_date >= day(2)]).cells
    usual = UsualPrices(cells, cells.multiple, np.zeros(cells.sold.shape))
    rows = [
        Row(**keys) for keys in current_rows(cells, cells.multiple, usual, SaleSettings(price_band=(0.5, 2)))
    ]

    def found(date, condition):
        own = [row for row in rows if getattr(row, condition) and row.holds_on(date)]
        return {row.days_before: row.multiple * cells.network.fare.item() for row in own}

    return found


def test_a_later_date_has_the_usual_prices_of_its_weekday(prices_on):
    for date in map(day, range(70, 77)):
        dearer = 1.2 if date.strftime("%a") == "Fri" else 1
        prices = prices_on(date, "weekdays")
        assert [prices[days] for days in (5, 3, 2)] == pytest.approx(
            dearer * np.array([20, 20, 30]), rel=0.003
        )


def test_a_fitted_date_has_its_own_prices(prices_on):
    assert prices_on(day(3), "date") == pytest.approx({5: 20, 2: 30}, rel=1e-5)
    assert prices_on(day(4), "date") == pytest.approx({5: 24, 2: 36}, rel=1e-5)
    assert prices_on(day(30), "date") == {}
