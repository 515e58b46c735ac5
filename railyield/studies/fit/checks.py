"""Whether a fit can be trusted, and what its reader must be told."""

from typing import Any, NamedTuple

import numpy as np

from railyield.reporting.display import percent
from railyield.scenarios.findings import some
from railyield.studies.fit.demand import plain_means
from railyield.studies.fit.fitting import Fitting
from railyield.studies.fit.gains import Gains
from railyield.studies.fit.patterns import FEWEST_DEPARTURES
from railyield.studies.fit.price_effect import ELASTICITY, FLEXIBLE, SWITCHING
from railyield.studies.fit.proof import gap_in

TOTAL_GAP, WEEKDAY_GAP = 0.05, 0.10  # between the simulation and the sales, that still pass
FAR_ABOVE = 1.5  # times the sales
NEGLIGIBLE = 0.005  # of revenue, or of demand
BETWEEN_DATES = (
    "The elasticity comes from comparing dates, since prices did not move during a sale. If prices followed demand "
    "(dearer on busy days), it is too low, and may be far too low."
)
MISSING_DAYS = {
    "closed": "off sale. The season's factors leave that demand out, as the sales did",
    "unrecorded": "on sale, but missing from the export. The season sells them, so it sells more than the export has",
}


class Check(NamedTuple):
    name: str
    passed: bool | None  # None if it was not run
    finding: str


def checks_of(
    fitting: Fitting, proof: list[dict[str, Any]], held: dict[str, Any] | None, gains: Gains
) -> list[Check]:
    has_seats = fitting.seats.all_known
    checks = [
        Check("The seats are known", has_seats, "given" if has_seats else "a stand-in"),
        _measured(fitting),
    ]
    checks += _giving_back(proof, len(fitting.cells.dates))
    if held is None:
        checks.append(Check("It forecasts dates held out", None, "add --holdout 28"))
    else:
        errors = f"error {held['error']:.1%}; naive {held['naive_error']:.1%}"
        checks.append(
            Check("It forecasts dates held out", held["error"] <= held["naive_error"] + 0.005, errors)
        )
        if (
            not fitting.measured.obstacle
            and fitting.measured.regression
            and held["response_gain"] is not None
        ):
            gain, default = held["response_gain"], held["default_response_gain"]
            passed = gain >= max(default, 0) - 0.001
            checks.append(
                Check("Its response holds there", passed, f"explains {gain:.1%}; the default {default:.1%}")
            )
    if held and (on_sale := held["on_sale"]):
        errors = f"error {on_sale['error']:.1%}; pickup {on_sale['pickup_error']:.1%}"
        # Forecasting no tickets at all has an error of 100%.
        passed = on_sale["error"] <= min(on_sale["pickup_error"] + 0.005, 1)
        checks.append(Check("It forecasts sales under way", passed, errors))
    if gains.control and fitting.pricing.varied:
        finding = f"{gains.control.policy}: {percent(gains.control.mean, 1)}"
        checks.append(Check("No flat fare beats current", gains.control.mean <= NEGLIGIBLE, finding))
    return checks


def _measured(fitting: Fitting) -> Check:
    found = fitting.measured.estimate(ELASTICITY)
    finding = f"the elasticity, to within {found.high - found.mean:.2f}" if found else "assumed"
    return Check("The response is measured", found is not None, finding)


def _giving_back(proof: list[dict[str, Any]], dates: int) -> list[Check]:
    """A small export is allowed its Poisson noise on top."""
    whole = proof[0]
    tickets, revenue = gap_in(whole, "tickets"), gap_in(whole, "revenue")
    noise = 2.5 / np.sqrt(max(whole["tickets"] * dates, 1))
    finding = f"tickets {percent(tickets, 1)}, revenue {percent(revenue, 1)}"
    checks = [
        Check("It gives back the sales", bool(max(abs(tickets), abs(revenue)) <= TOTAL_GAP + noise), finding)
    ]
    days = {
        row["weekday"]: gap_in(row, "revenue")
        for row in proof[1:]
        if row["origin"] == "all" and row["revenue"]
    }
    if len(days) > 1:
        day = max(days, key=lambda name: abs(days[name]))
        passed = bool(abs(days[day]) <= WEEKDAY_GAP + noise * len(days) ** 0.5)
        checks.append(
            Check("And each weekday's revenue", passed, f"at worst {percent(days[day], 1)}, on {day}")
        )
    return checks


def warnings_of(fitting: Fitting, checks: list[Check], gains: Gains, test_dates: int) -> list[str]:
    """What may change a decision, the gravest first."""
    measured, failed = fitting.measured, {check.name: check for check in checks if check.passed is False}
    found = list(fitting.seats.warnings)
    if measured.obstacle:
        found.append(
            f"{measured.obstacle} {fitting.main.response.elasticity:g} stands in; it is not from your data. "
            f"price-test.csv has a test that would halve the doubt in about {test_dates:,} departure dates."
        )
    elif measured.between_dates:
        found.append(BETWEEN_DATES)
    if gains.control and "No flat fare beats current" in failed:
        found.append(
            f"The model does not explain the operator's prices: a flat fare ({gains.control.policy}) beats them by "
            f"{percent(gains.control.mean, 1)}. The operator may know something that the model does not, or aim at "
            "more than revenue. Count only what a policy adds beyond that."
        )
    for name in ("It gives back the sales", "And each weekday's revenue"):
        if name in failed:
            found.append(
                f"Simulated under current, the scenario misses the real sales: {failed[name].finding}."
            )
            break
    return [*found, *_resting_on_the_model(fitting)]


def _resting_on_the_model(fitting: Fitting) -> list[str]:
    demand, network, found = fitting.main.demand, fitting.cells.network, []
    cells = fitting.cells
    booked = plain_means(cells) / np.maximum(
        cells.by_date(cells.recorded_share).sum(axis=0) / cells.offered.sum(axis=0), 0.3
    )
    if len(far := np.flatnonzero((demand.flows > FAR_ABOVE * booked) & (booked >= 1))):
        j = far[np.argmax((demand.flows - booked)[far])]
        found.append(
            f"Demand at the fares is put at more than {FAR_ABOVE:g} times the sales on "
            f"{some((network.products[k].train for k in far), 3)}. The widest gap is {demand.flows[j]:,.0f} against "
            f"{booked[j]:,.0f}. That rests on the model, not on sales seen."
        )
    if demand.curve.extrapolated > 0.01:
        found.append(
            "Sell-outs hide the end of the booking curve on nearly every date. Its last "
            f"{demand.curve.extrapolated:.0%} is taken to be exponential, and the flows rest on that."
        )
    return found


def remarks_on(fitting: Fitting) -> list[str]:
    """What else was assumed or left out."""
    cells, main, found = fitting.cells, fitting.main, []
    if (gaps := main.share_in_gaps) > NEGLIGIBLE:
        reason = f"because {cells.evidence}" if cells.evidence else "as you said"
        found.append(
            f"Days on which a train has no row hold {gaps:.0%} of the demand. They were read as {cells.missing_days}, "
            f"{reason}: {MISSING_DAYS[cells.missing_days]}. files.missing_days settles it."
        )
    if (late := 1 - main.opened[cells.runs].mean()) > NEGLIGIBLE:
        found.append(
            f"{late:.0%} of the demand came before its train's sale had opened. It counts in the passengers, and "
            "on_sale in dates.csv takes it off for those dates."
        )
    if (lacking := main.share_on_days_lacking) > NEGLIGIBLE:
        found.append(
            f"The export lacks whole days of sale, which hold {lacking:.0%} of the demand. The season has it."
        )
    if under_way := int((~cells.has_left).sum()):
        found.append(
            f"{under_way:,} dates were still on sale. Their demand rests on their sales so far and on the trend."
        )
    if thin := int(main.demand.too_thin.sum()):
        found.append(
            f"{thin:,} products sold too little before their trains filled, and keep their plain means."
        )
    if absent := int(np.ptp(cells.dates)) + 1 - len(cells.dates):
        found.append(f"{absent:,} dates have no rows at all, and are left out of the season.")
    if np.isnan(main.demand.patterns.cv):
        found.append(f"Fewer than {FEWEST_DEPARTURES} departure dates cannot show the day-to-day spread.")
    if not cells.bookings.cancels:
        found.append("The export has no cancellation column, so no cancellations are assumed.")
    unshown = [
        name
        for k, name in ((SWITCHING, "theta"), (FLEXIBLE, "flexible_dates"))
        if k not in fitting.measured.shown
    ]
    found.append(
        f"These sales do not show {', '.join([*unshown, 'the value of time'])}, retries, no-shows or the share "
        "refunded. Shoppers refused by a quota or a closed class look like no demand."
    )
    return found
