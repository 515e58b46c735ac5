"""What must be read beside a morning's advice."""

import datetime
from collections.abc import Sequence

import numpy as np

from railyield.advising import reasons
from railyield.advising.morning import Morning
from railyield.advising.one_date import Advised
from railyield.estimation.history.seats import HOW_TO_GIVE_SEATS
from railyield.scenarios.findings import some
from railyield.scenarios.scenario import Scenario, alternatives_of, built_of, settings_of
from railyield.sim.arrays import Bools, ratio

BY_A_RULE = [reasons.REASONS.index(reason) for reason in (reasons.FLOOR, reasons.CEILING)]
LONG_AGO = 14  # days; a rule for a date that left more lately has just run out
A_LOSS = 0.001  # of the revenue still to come; a smaller one is no more than a rounding
MOSTLY_THERE = 0.75  # of the tickets; an export with fewer gets a warning, and not a note
OLD_FIT = 42  # days since its last sale
BUSY = 5  # tickets a day, from which a day with none is not chance
NOT_BY_CHANCE = 25  # tickets that are usual on a journey, of which none has sold
MANY_DATES = 0.25  # of those on sale
DISAGREES = 0.15  # by which the forecast must differ from the scenario's own to be remarked on


def _trains(morning: Morning, dates: Sequence[Advised], marked: Sequence[Bools], dated: bool = True) -> str:
    """Some of the trains that have a product marked on a date, in words. Empty if none has."""
    trains = morning.cells.line.labels("train")
    found = (
        f"{train} on {date.date}" if dated else str(train)
        for date, own in zip(dates, marked, strict=True)
        for train in np.unique(trains[date.forecast.products[own]])
    )
    return some(listed) if (listed := list(dict.fromkeys(found))) else ""


def _too_old(morning: Morning) -> list[str]:
    """Yesterday's file, given again, has no sale today. On a very quiet line that may be chance."""
    bookings = morning.cells.bookings
    days_of_sale = bookings.day_of_sale
    last = datetime.date.fromordinal(days_of_sale.max())
    a_day = bookings.seats[days_of_sale > last.toordinal() - 7].clip(0).sum() / 7
    if last >= morning.today or a_day < BUSY:
        return []
    return [
        f"The export has no sale after {last}, though about {a_day:,.0f} tickets sell on a day. If it is an old file, "
        "the loads and prices here are out of date: export the sales again."
    ]


def _no_longer_sold(morning: Morning, dates: Sequence[Advised]) -> str:
    """The journeys whose sales stop at some date, as if the timetable had changed there."""
    line = morning.cells.line
    missed = np.zeros(len(line.fare))  # the tickets usual on the dates since each last sold one
    since = np.full(len(line.fare), None)
    for date in dates:
        products = date.forecast.products
        is_silent = date.forecast.sold == 0
        since[products[is_silent & (missed[products] == 0)]] = date.date
        missed[products] = (missed[products] + date.forecast.usual) * is_silent
    stopped = sorted(np.flatnonzero(missed >= NOT_BY_CHANCE), key=lambda j: -missed[j])
    journeys = ((line.products[j], since[j]) for j in stopped)
    named = [f"{own.train} {own.origin} to {own.destination} ({date})" for own, date in journeys]
    return some(list(dict.fromkeys(named))) if named else ""


def _after_a_loss(scenario: Scenario, morning: Morning) -> str:
    """Why the advice may be worth less than nothing, or what to do about it."""
    limits = settings_of(scenario).advice
    if limits.rules or limits.keep_passengers:
        return "That may be the cost of your rules, or of keeping the passengers."
    if morning.work.is_followed:
        return "Go back to your own prices, or run a trial."
    return (
        "If the prices now are earlier advice, its gain is already in them; a desk allows for that. "
        "Otherwise keep your own prices, or run a trial first."
    )


def warnings_of(scenario: Scenario, morning: Morning, dates: Sequence[Advised], is_advice: bool) -> list[str]:
    """The gravest first."""
    settings = settings_of(scenario)
    found = _too_old(morning)
    if (recorded := morning.under_way.share_recorded) < MOSTLY_THERE:
        found.append(
            f"The export lacks days that hold about {1 - recorded:.0%} of the tickets, so the loads here are guessed, "
            "and a full train may look half empty. Export every sale of these dates, and not only the latest."
        )
    if sum(date.worth[0].sum() for date in dates) < -A_LOSS * sum(date.revenue for date in dates):
        found.append(
            "These prices are more likely to lose money than to gain it, against your own pricing going on. "
            + _after_a_loss(scenario, morning)
        )
    lack_seats = [np.isnan(date.forecast.seats) & ~date.forecast.is_oversold for date in dates]
    if all(own.all() for own in lack_seats):
        found.append(
            "The seats are not known, so nothing here can tell which trains will fill, and no price is cut below your "
            "usual one. Fit again with --capacity."
        )
    elif trains := _trains(morning, dates, lack_seats, dated=False):
        found.append(
            f"These trains need their seats, and none is cut below its usual price: {trains}. {HOW_TO_GIVE_SEATS}"
        )
    if trains := _trains(morning, dates, [date.forecast.is_oversold for date in dates]):
        found.append(
            f"There is no advice for {trains}: far more was sold than there are seats. {HOW_TO_GIVE_SEATS}"
        )
    if trains := _trains(morning, dates, [np.isnan(date.price_now) for date in dates], dated=False):
        found.append(
            f"There is no advice for some journeys of {trains}: the export does not show their posted price."
        )
    if stopped := _no_longer_sold(morning, dates):
        found.append(
            f"These journeys have sold nothing for any date since the one named, though they usually would have: "
            f"{stopped}. If the train no longer calls there, ignore their advice and their tickets to come."
        )
    floor = built_of(morning.export.scenario).every_train.floor
    offers = [
        (date.price_now < 0.99 * floor[date.forecast.products]) & (date.price_advised > date.price_now)
        for date in dates
    ]
    if trains := _trains(morning, dates, offers):
        found.append(
            f"Some prices are now below your lowest usual one, and the advice raises them: {trains}. If that is a "
            "promotion, keep it with a frozen rule in advice.rules."
        )
    rungs = [np.isin(date.reason, BY_A_RULE) & ~date.is_on_the_ladder for date in dates]
    if trains := _trains(morning, dates, rungs):
        found.append(
            f"Your floor or ceiling leaves no rung of the ladder, so it is itself the price on {trains}."
        )
    if failures := [date.failure for date in dates if date.failure]:
        found.append(f"There is no advice for {len(failures):,} dates. {failures[0]}")
    if failed := " ".join(settings.fitted.failed_checks):
        so = (
            "The advice is more cautious than usual, and stays nearer your own prices"
            if is_advice
            else "Trust this less"
        )
        found.append(f"{so}, because the fit failed these checks: {failed}")
    long_ago = morning.today - datetime.timedelta(LONG_AGO)
    wanted = settings.advice.keep_passengers
    before, after = np.sum([date.tickets for date in dates], axis=0)
    if is_advice and after < (wanted - 0.005) * before:
        found.append(
            f"These dates keep {after / before:.1%} of their passengers, not the {wanted:.1%} asked for. The share is "
            "kept over all the dates on sale, as far as your limits and ladder allow."
        )
    rules = settings.advice.rules if isinstance(settings.advice.rules, list) else []
    if is_advice and (past := sorted({rule.date for rule in rules if rule.date and rule.date < long_ago})):
        found.append(
            f"Some rules do nothing, as their dates left long ago: {some(past)}. Is the year or month wrong?"
        )
    if not alternatives_of(scenario):
        found.append(
            "The scenario has no alternatives, so its response to price is taken to be right within a quarter."
        )
    return found


def remarks_on(scenario: Scenario, morning: Morning, dates: Sequence[Advised]) -> list[str]:
    cells = morning.cells
    found = []
    if morning.learns_from_the_past:
        found.append(
            f"The tickets to come, and the usual, are learnt from the {cells.has_left.sum():,} dates that left last."
        )
        if keys := [
            key for key in scenario.changes if key.lower().startswith(("demand.", "segments.", "forecast."))
        ]:
            found.append(
                f"So {some(keys)} acts on the advised prices and their worth, but not on the tickets to come."
            )
    else:
        found.append("The usual is what the scenario expects by now, at the prices that were posted.")
    to_come = sum(date.forecast.to_come.mean.sum() for date in dates)
    by_the_scenario = sum(date.forecast.by_the_scenario.sum() for date in dates)
    if abs(ratio(to_come, by_the_scenario, 1) - 1) > DISAGREES:
        found.append(
            f"{to_come:,.0f} more tickets are forecast, where the scenario alone, as a simulated season uses it, has "
            f"about {by_the_scenario:,.0f}. The forecast also knows the sales so far"
            + (", and how like trains finished." if morning.learns_from_the_past else ".")
        )
    if (losing := sum(date.worth[0].sum() < 0 for date in dates)) > MANY_DATES * len(dates):
        found.append(
            f"The worth is below zero on {losing:,} of the {len(dates):,} dates. It takes something off for every move "
            "from your own prices, in case the fit is wrong. Leave such a date alone if you want only the surer gains."
        )
    fitted_to = settings_of(scenario).fitted.last_sale
    if fitted_to and (morning.today - fitted_to).days > OLD_FIT:
        found.append(f"The fit has seen no sale since {fitted_to}. If demand has changed since, fit again.")
    if fitted_to and fitted_to > morning.today:
        found.append(
            f"The fit has seen sales up to {fitted_to}, which nobody knew on {morning.today}. For a fair test of that "
            f"day, fit again with --today {morning.today}."
        )
    if MOSTLY_THERE <= (recorded := morning.under_way.share_recorded) < 0.99:
        found.append(
            f"The export lacks days that hold about {1 - recorded:.0%} of the tickets. They count in the tickets to "
            "come and in the load, but not in those sold."
        )
    if not built_of(scenario).every_train.rules.markdowns:
        found.append(
            "No price is cut once it has been seen, as in the scenario prices do not fall during a sale. To allow "
            "cuts, add --set sale.markdowns=true."
        )
    if not cells.bookings.has_zeros:
        found.append(
            "The price now is the last one seen in the export, or your usual one if none was. Where a train's "
            "journeys are priced alike, the sales of one show the rung of the others. Your system may have "
            "moved it since, so plan.csv has a price for every departure, changed or not."
        )
    if cells.pools.is_thin.any():
        found.append(
            "A journey that sells little is taken to be on the same rung as the rest of its train and cabin."
        )
    if np.isfinite(morning.horizon):
        found.append(
            f"With so many departures, plan.csv has the next rungs for {morning.horizon:g} days only."
        )
    return found
