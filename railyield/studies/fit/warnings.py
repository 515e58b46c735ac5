"""What a reader of a fit must be told."""

import numpy as np

from railyield.scenarios.findings import some
from railyield.studies.fit.fitting import Fitting
from railyield.studies.fit.patterns import FEWEST_DEPARTURES
from railyield.studies.fit.pricing import dates_for_a_test

FAR_ABOVE = 1.5  # times the sales
BIAS = (
    "If prices followed demand (dearer on busy days or as trains filled), this elasticity is too low, and may be "
    "far too low. Only prices set apart from demand, as in a price test, identify it."
)
NOT_IN_SALES = (
    "Sales cannot show theta (how readily people switch trains), the value of time, retries, no-shows or the share "
    "refunded: these keep their defaults. Shoppers refused by a quota or a closed class look like no demand."
)


def size_of_a_test(fitting: Fitting) -> int:
    spreads = np.nan_to_num([fitting.setting.patterns.cv, fitting.setting.patterns.market_cv], nan=0.1)
    return dates_for_a_test(
        fitting.cells.network.sum_by_pair(fitting.kept.mean(axis=0)).clip(1e-6), spreads[0], spreads[1]
    )


def warnings_of(fitting: Fitting) -> list[str]:
    cells, estimate, found = fitting.cells, fitting.estimate, list(fitting.seats.warnings)
    if fitting.obstacle:
        found.append(
            f"{fitting.obstacle} {estimate.elasticity:g} stands in; it is not from your "
            f"data. To settle it to within ±0.2, move "
            f"each market's prices 10% up or down at random on about {size_of_a_test(fitting):,} departure dates."
        )
    else:
        found.append(BIAS)
    if len(
        far := np.flatnonzero((fitting.setting.flows > FAR_ABOVE * estimate.booked) & (estimate.booked >= 1))
    ):
        j = far[np.argmax((fitting.setting.flows - estimate.booked)[far])]
        found.append(
            f"Demand is put at more than {FAR_ABOVE:g} times the sales on "
            f"{some((cells.network.products[k].train for k in far), 3)}. The widest gap is "
            f"{fitting.setting.flows[j]:,.0f} against {estimate.booked[j]:,.0f}. That "
            f"rests on the model, not on sales seen."
        )
    if estimate.extrapolated > 0.01:
        found.append(
            "Sell-outs hide the end of the booking curve on nearly every date. Its last "
            f"{estimate.extrapolated:.0%} is taken to be exponential, and the flows rest on that."
        )
    if thin := int(estimate.too_thin.sum()):
        found.append(
            f"{thin:,} products sold too little before their trains filled, and keep their plain means."
        )
    if (unseen := 1 - fitting.recorded[cells.runs].mean()) > 0.005:
        found.append(
            f"Sales that opened late, and days that the export lacks, hide {unseen:.0%} "
            f"of the demand. It counts in the "
            "passengers; the season leaves it out again, by on_sale in dates.csv."
        )
    if (gaps := 1 - fitting.on_sale[cells.runs].mean()) > 0.005:
        found.append(
            f"Days on which a train has no row, not even a zero, were taken as not on sale. "
            f"They hold {gaps:.0%} of the demand. "
            "It counts in the passengers; the season's factors, and so a typical day, leave it out again."
        )
    if absent := int(np.ptp(cells.dates)) + 1 - len(cells.dates):
        found.append(f"{absent:,} dates have no rows at all, and are left out of the season.")
    if np.isnan(estimate.patterns.cv):
        found.append(f"Fewer than {FEWEST_DEPARTURES} departure dates cannot show the day-to-day spread.")
    if not cells.bookings.cancels:
        found.append("The export has no cancellation column, so no cancellations are assumed.")
    return [*found, NOT_IN_SALES]
