"""Which services run on a date."""

from datetime import date

from railyield.scenarios.files.dates import date_order, dates
from railyield.scenarios.gtfs.feed import Feed, flags
from railyield.sim.errors import InputError

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def running_services(feed: Feed, day: date, required: bool = True) -> set[str]:
    """The weekly calendar, with that date's exceptions. If `required`, raises InputError when none does."""
    running = set()
    covered = []
    wanted = day.toordinal()
    if weekly := feed.optional_table("calendar.txt", ("service_id", *WEEKDAYS, "start_date", "end_date")):
        order = date_order(weekly, ("start_date", "end_date"))
        spans = zip(dates(weekly, "start_date", order), dates(weekly, "end_date", order), strict=True)
        runs_today = flags(weekly, WEEKDAYS[day.weekday()], "01")
        for service, runs, (first, last) in zip(weekly.names("service_id"), runs_today, spans, strict=True):
            if first and last:
                covered += [first, last]
                running |= {service} if runs == "1" and first <= wanted <= last else set()
    if exceptions := feed.optional_table("calendar_dates.txt", ("service_id", "date", "exception_type")):
        when = dates(exceptions, "date", date_order(exceptions, ("date",)))
        kinds = flags(exceptions, "exception_type", "12")
        for k, (service, kind) in enumerate(zip(exceptions.names("service_id"), kinds, strict=True)):
            covered += [when[k] or wanted] if kind == "1" else []
            if when[k] == wanted:
                running = running | {service} if kind == "1" else running - {service}
    feed.findings.stop_if_any()
    if not covered:
        raise InputError(f"{feed.name}: neither calendar.txt nor calendar_dates.txt gives any service.")
    if required and not running:
        first_day, last_day = (date.fromordinal(int(end)) for end in (min(covered), max(covered)))
        raise InputError(f"{feed.name}: nothing runs on {day}. The feed covers {first_day} to {last_day}.")
    return running
