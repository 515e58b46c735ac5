"""The tables of a comparison. A column `x_change` is the paired change from the base, as a fraction."""

import pandas as pd

from railyield.outcomes.run.tables import columns
from railyield.studies.compare.outcome import ComparisonOutcome


def summary(comparison: ComparisonOutcome) -> pd.DataFrame:
    """A run's summary for every offer, and its changes. `change` is that of revenue."""
    changes = [
        columns(
            {
                f"{name}_change".removeprefix("revenue_"): comparison.change(offer, k, name)
                for name in comparison.measures
            }
        )
        for offer in range(len(comparison.results))
        for k in range(len(comparison.policies))
    ]
    return comparison.stacked([{"offer": name} for name in comparison.results]).join(pd.DataFrame(changes))


def differences(comparison: ComparisonOutcome) -> pd.DataFrame:
    offers = zip(comparison.results, comparison.differences, strict=True)
    return pd.DataFrame(
        [(name, *difference) for name, listed in offers for difference in listed],
        columns=["offer", "what", "change"],
    )


def trains(comparison: ComparisonOutcome) -> pd.DataFrame:
    """Each train's mean tickets, and how many more that is than in the base."""
    rows = [
        (name, policy, train, float(tickets[train][k]) if train in tickets else 0.0, shift)
        for offer, (name, tickets) in enumerate(zip(comparison.results, comparison.tickets, strict=True))
        for k, policy in enumerate(comparison.policies)
        for train, shift in comparison.shifts(offer, k).items()
    ]
    return pd.DataFrame(rows, columns=["offer", "policy", "train", "tickets", "change"])


def weekdays(comparison: ComparisonOutcome) -> pd.DataFrame:
    """Over a season: averages per departure on each weekday, and their changes."""
    return pd.DataFrame(
        {"offer": name, "policy": policy, "weekday": day, **columns(estimates)}
        for name, by_policy in zip(comparison.results, comparison.by_weekday, strict=True)
        for policy, days in zip(comparison.policies, by_policy, strict=True)
        for day, estimates in days.items()
    )


TABLES = (summary, differences, trains, weekdays)
