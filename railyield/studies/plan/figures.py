"""The figures of a plan: those of a run that show the table beside the live policy."""

from matplotlib.figure import Figure

from railyield.outcomes.run import figures as run
from railyield.reporting.style import Chart
from railyield.studies.plan.outcome import PlanOutcome


def uplift(plan: PlanOutcome) -> Chart:
    return run.uplift(plan.result)


def prices(plan: PlanOutcome) -> Chart:
    return run.prices(plan.result)


def loads(plan: PlanOutcome) -> Chart:
    return run.loads(plan.result)


def calendar(plan: PlanOutcome) -> Figure:
    return plan.result.figure("calendar")


FIGURES = (uplift, calendar, prices, loads)
