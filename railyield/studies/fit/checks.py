"""Whether a fit can be trusted, and what its reader must be told."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from railyield.estimation.demand import plain_means
from railyield.estimation.patterns import FEWEST_DEPARTURES
from railyield.estimation.price_effect import FLEXIBLE, SWITCHING
from railyield.estimation.response.reported import reported_response
from railyield.reporting.display import counted, percent
from railyield.scenarios.findings import some
from railyield.scenarios.sales.bookings import PUBLIC_HOLIDAY, SCHOOL_HOLIDAY
from railyield.studies.fit.fitting import Fitting
from railyield.studies.fit.gains import Gain
from railyield.studies.fit.proof import gap_in

TOTAL_GAP = 0.05  # between the simulation and the sales, that still passes
WEEKDAY_GAP = 0.10
WORST_ERROR = 0.5  # of a forecast; beyond this it is of no use, whatever the rule of thumb does
WIDEST = 0.6  # half of an interval that also holds 1, the elasticity at which a rise in price just pays
FAR_ABOVE = 1.5  # times the sales
NEGLIGIBLE = 0.005  # of revenue, of demand, or of an error

SEATS = "The seats are known"
MEASURED = "The response is measured"
GIVES_BACK = "It gives back the sales"
WEEKDAYS = "And each weekday's revenue"
HELD_OUT = "It forecasts dates held out"
RESPONSE_HOLDS = "Its response holds there"
UNDER_WAY = "It forecasts sales under way"
BEATS_FLAT = "No flat fare beats current"
HAVE_LEFT = "The dates have left"

# The names above are those of the JSON. People are shown these.
QUESTIONS = {
    SEATS: "Are the seats known?",
    MEASURED: "Do the sales show what price does?",
    GIVES_BACK: "Does the model match your totals?",
    WEEKDAYS: "Does it match each weekday?",
    HELD_OUT: "Does it forecast dates it has not seen?",
    RESPONSE_HOLDS: "Is it right about price on those dates?",
    UNDER_WAY: "Does it forecast sales under way?",
    HAVE_LEFT: "Have all the dates left?",
    BEATS_FLAT: "Do your prices beat one flat price?",
}

BETWEEN_DATES = (
    "The elasticity comes from comparing dates, since prices did not move during a sale. If prices followed demand "
    "(dearer on busy days), it is too low, and may be far too low."
)
MISSING_DAYS = {
    "closed": "off sale, so a simulated season leaves them out too",
    "unrecorded": "on sale but missing from the export, so a simulated season sells more than the export shows",
}
HOLIDAYS = {PUBLIC_HOLIDAY: "public holidays", SCHOOL_HOLIDAY: "school holidays"}


class Check(NamedTuple):
    name: str
    passed: bool | None  # None if it was not run
    finding: str

    @property
    def question(self) -> str:
        return QUESTIONS[self.name]


def checks_of(
    fitting: Fitting, proof: list[dict[str, Any]], held: dict[str, Any] | None, flat: Gain
) -> list[Check]:
    checks = [_seats(fitting), _measured(fitting), *_giving_back(proof, int(fitting.cells.has_left.sum()))]
    if _still_on_sale(fitting):
        checks.insert(0, Check(HAVE_LEFT, False, "some seem to be on sale; give --today"))
    checks += _holding_out(fitting, held) if held else [Check(HELD_OUT, None, "to try it, add --holdout 28")]
    if fitting.cells.prices_varied:
        checks.append(
            Check(BEATS_FLAT, flat.mean <= NEGLIGIBLE, f"one price would earn {_more_or_less(flat.mean)}")
        )
    return checks


def _more_or_less(change: float) -> str:
    return f"{abs(change):.1%} {'more' if change > 0 else 'less'}"


def _seats(fitting: Fitting) -> Check:
    seats = fitting.seats
    if seats.all_known:
        return Check(SEATS, True, "for every train")
    return Check(SEATS, False, f"not for {some(seats.stand_ins, 3)}" if seats.any_known else "not given")


def _measured(fitting: Fitting) -> Check:
    found = reported_response(fitting.measured, fitting.cells, fitting.main.demand.curve.pace)["elasticity"]
    if not found:
        return Check(MEASURED, False, "a usual response is assumed")
    finding = f"1% on all prices loses {found.low:.1f}% to {found.high:.1f}% of the tickets"
    is_too_unsure = found.high - found.mean > WIDEST and found.low < 1 < found.high
    return Check(MEASURED, not is_too_unsure, finding)


def _giving_back(proof: list[dict[str, Any]], dates: int) -> list[Check]:
    """A small export is allowed its Poisson noise on top."""
    whole = proof[0]
    tickets = gap_in(whole, "tickets")
    revenue = gap_in(whole, "revenue")
    noise = 2.5 / np.sqrt(max(whole["tickets"] * dates, 1))
    passed = bool(max(abs(tickets), abs(revenue)) <= TOTAL_GAP + noise)
    checks = [
        Check(GIVES_BACK, passed, f"it has {percent(tickets, 1)} tickets and {percent(revenue, 1)} revenue")
    ]
    days = {
        row["weekday"]: gap_in(row, "revenue")
        for row in proof[1:]
        if row["origin"] == "all" and row["revenue"]
    }
    if len(days) > 1:
        worst = max(days, key=lambda day: abs(days[day]))
        passed = bool(abs(days[worst]) <= WEEKDAY_GAP + noise * len(days) ** 0.5)
        checks.append(Check(WEEKDAYS, passed, f"revenue is out by {abs(days[worst]):.1%} at most ({worst})"))
    return checks


def _holding_out(fitting: Fitting, held: dict[str, Any]) -> list[Check]:
    def forecasts(name: str, error: float, rules_error: float) -> Check:
        passed = error <= min(rules_error + NEGLIGIBLE, WORST_ERROR)
        return Check(name, passed, f"it misses a train by {error:.0%}, a plain average by {rules_error:.0%}")

    checks = [forecasts(HELD_OUT, held["error"], held["naive_error"])]
    if not fitting.measured.obstacle and fitting.measured.regression and held["response_gain"] is not None:
        gain = held["response_gain"]
        default = held["default_response_gain"]
        passed = gain >= max(default, 0) - 0.001
        checks.append(
            Check(
                RESPONSE_HOLDS,
                passed,
                f"price explains {gain:.1%} of the swings in daily sales as fitted, and {default:.1%} by rule of thumb",
            )
        )
    if on_sale := held["on_sale"]:
        checks.append(forecasts(UNDER_WAY, on_sale["error"], on_sale["pickup_error"]))
    return checks


def warnings_of(fitting: Fitting, checks: list[Check], flat: Gain) -> list[str]:
    """What may change a decision, the gravest first."""
    measured = fitting.measured
    failed = {check.name: check for check in checks if check.passed is False}
    found = [*fitting.seats.warnings, *_still_on_sale(fitting)]
    if measured.obstacle:
        found.append(
            f"{measured.obstacle} {fitting.main.response.elasticity:g} stands in; it is not from your data. "
            "`railyield trial` designs a live trial, whose prices would measure it."
        )
    elif MEASURED in failed:
        found.append(
            f"The sales leave it open whether higher prices would gain or lose: {failed[MEASURED].finding}. "
            "`railyield trial` designs a live trial, whose prices would show it."
        )
    if measured.between_dates:
        found.append(BETWEEN_DATES)
    if BEATS_FLAT in failed:
        found.append(
            f"The model does not explain your prices: by it, one price all through the sale ({flat.policy}) would earn "
            f"{_more_or_less(flat.mean)}. Either your prices are far from their best, or you know something that the "
            "model does not, or you aim at more than revenue."
        )
    if missed := failed.get(GIVES_BACK) or failed.get(WEEKDAYS):
        found.append(f"Simulated at your own prices, the scenario misses the real sales: {missed.finding}.")
    if poor := failed.get(HELD_OUT) or failed.get(UNDER_WAY):
        found.append(
            f"Its forecasts of later dates were poor ({poor.finding}), so trust the tickets to come less."
        )
    if failed:
        found.append(
            "For each check that failed, the advice is more cautious: it stays nearer your usual prices."
        )
    return [*found, *_resting_on_the_model(fitting)]


def _still_on_sale(fitting: Fitting) -> list[str]:
    """Without `today`, every date is taken to have left."""
    cells = fitting.cells
    last_sale = int(cells.bookings.day_of_sale.max())
    later = int((cells.has_left & (cells.dates - cells.nearest > last_sale + 1)).sum())
    if later < 2 or not cells.has_left.all():
        return []
    day = datetime.date.fromordinal(last_sale)
    return [
        f"The last ticket was sold on {day}, but {later:,} dates leave well after that, and are counted as if they "
        f"had left. If they are still on sale, fit again with --today {day}."
    ]


def _resting_on_the_model(fitting: Fitting) -> list[str]:
    demand = fitting.main.demand
    cells = fitting.cells
    products = cells.network.products
    recorded = cells.by_date(cells.recorded_share).sum(axis=0) / cells.offered.sum(axis=0)
    booked = plain_means(cells) / np.maximum(recorded, 0.3)
    found = []
    if len(far := np.flatnonzero((demand.flows > FAR_ABOVE * booked) & (booked >= 1))):
        worst = far[np.argmax((demand.flows - booked)[far])]
        found.append(
            f"Far more people are taken to want {some((products[k].train for k in far), 3)} than bought tickets. For "
            f"{products[worst].train}, {demand.flows[worst]:,.0f} a day would buy at the fare if there were always a "
            f"seat, where {booked[worst]:,.0f} did. That is worked out, not seen in the sales."
        )
    if demand.curve.extrapolated > 0.01:
        found.append(
            "Trains are nearly full by the last days of almost every sale, which hides how many more wanted a seat. "
            f"The last {demand.curve.extrapolated:.0%} of the demand is worked out, not seen: "
            "it is taken to keep growing as it did."
        )
    return found


def remarks_on(fitting: Fitting) -> list[str]:
    """What else was assumed or left out."""
    cells = fitting.cells
    main = fitting.main
    found = list(fitting.passing_notes)
    if (gaps := main.share_in_gaps) > NEGLIGIBLE:
        reason = f"because {cells.evidence}" if cells.evidence else "as you said"
        found.append(
            f"Some trains have no row on some days, which hold {gaps:.0%} of the demand. Those days were read as "
            f"{MISSING_DAYS[cells.missing_days]}. That is {reason}. If it is wrong, fit again with --set "
            "files.missing_days=zero (nothing was sold), closed or unrecorded."
        )
    if (late := 1 - main.opened[cells.runs].mean()) > NEGLIGIBLE:
        found.append(
            f"Some trains went on sale late, and missed {late:.0%} of the demand. A simulated season misses it on "
            "those dates too (on_sale in dates.csv)."
        )
    if (lacking := main.share_on_days_lacking) > NEGLIGIBLE:
        found.append(
            f"The export lacks whole days of sale, which would hold {lacking:.0%} of the tickets. They are taken to "
            "have been sold, so a simulated season sells more than the export shows."
        )
    if cells.pools.is_thin.any():
        found.append(
            f"{cells.pools.is_thin.sum():,} journeys are between stations that sell under a ticket a day on a "
            "mean train and cabin. Those of one train and cabin "
            "are read together, as if they were on the same rung of the ladder."
        )
    if holidays := main.demand.patterns.holidays:
        listed = " and ".join(
            f"{percent(factor - 1, 0)} on {HOLIDAYS[kind]}" for kind, factor in holidays.items()
        )
        found.append(f"Demand is {listed}, which is in dates.csv. Add later holidays there, or as events.")
    if under_way := int((~cells.has_left).sum()):
        found.append(
            f"For the {counted(under_way, 'date')} still on sale, demand rests on the sales so far and on the trend."
        )
    if thin := int(main.demand.too_thin.sum()):
        found.append(
            f"{counted(thin, 'journey')} sold too little before the train filled, so demand is taken to be the sales."
        )
    if absent := int(np.ptp(cells.dates)) + 1 - len(cells.dates):
        found.append(
            f"The season leaves out {counted(absent, 'date')} for which the export has no rows at all."
        )
    if np.isnan(main.demand.patterns.cv):
        found.append(f"Fewer than {FEWEST_DEPARTURES} departure dates cannot show the day-to-day spread.")
    if not cells.bookings.cancels:
        found.append(
            "The export marks no ticket as cancelled or refunded, so every ticket is taken to be kept."
        )
    habits = {SWITCHING: "how readily people change train", FLEXIBLE: "how many would change date"}
    unshown = [habit for parameter, habit in habits.items() if parameter not in fitting.measured.shown]
    found.append(
        f"These sales do not show {', '.join([*unshown, 'what a faster journey is worth'])}, who tries again when "
        "a train is full, who does not turn up, or how much of the price a cancelled ticket gets back. Standard "
        "values are used. People who found a fare closed, and did not buy, are not counted as demand."
    )
    return found
