"""A trial's schedule, and the file that holds it."""

import datetime
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from railyield.estimation.trial.arms import WEEK, Arms, groups_of
from railyield.reporting.files import StrPath
from railyield.reporting.overwriting import finish_swap_around
from railyield.scenarios.findings import some
from railyield.sim.arrays import Bools, Ints
from railyield.sim.errors import InputError
from railyield.sim.model.network import Network

FILE = "trial.json"
FORMAT = 1
LARGEST_FILE = 50_000_000  # bytes, as for a scenario
TREATED = "T"
CONTROL = "-"


@dataclass(frozen=True, eq=False)
class Schedule:
    first: datetime.date  # of departure
    days_before: (
        int  # a treated departure's tickets are treated if sold at most so many calendar days before it
    )
    groups: list[list[str]]  # the names of their trains
    arms: Arms
    detectable: float | None = None  # as the design expected

    @property
    def dates(self) -> list[datetime.date]:
        return [self.first + datetime.timedelta(place) for place in range(self.arms.treated.shape[1])]

    @property
    def last(self) -> datetime.date:
        return self.first + datetime.timedelta(self.arms.treated.shape[1] - 1)

    @property
    def weeks(self) -> int:
        return int(self.arms.treated.shape[1]) // WEEK

    @property
    def first_morning(self) -> datetime.date:
        """The first day on which prices may differ between the arms."""
        return self.first - datetime.timedelta(self.days_before)

    def group_of(self, network: Network, notes: list[str]) -> Ints:
        """For each train of the `network`; −1 if it is outside the trial. Raises InputError if all are.

        A train that is new since the design joins the group whose passengers it shares.
        """
        listed = {train.casefold(): number for number, trains in enumerate(self.groups) for train in trains}
        group = np.array([listed.get(train.casefold(), -1) for train in network.trains])
        is_new = group < 0
        if is_new.all():
            raise InputError(
                f"trial: it was designed for other trains ({some(self.groups[0])}) than this scenario's "
                f"({some(network.trains)})."
            )
        linked = groups_of(network)
        for train in np.flatnonzero(is_new):
            group[train] = group[(linked == linked[train]) & ~is_new].max(initial=-1)
        names = np.array(network.trains)
        if joined := names[is_new & (group >= 0)].tolist():
            notes.append(
                f"Not in the schedule, and put with the trains on the same journeys: {some(joined)}."
            )
        if outside := names[group < 0].tolist():
            notes.append(f"Not in the schedule, and left out of the trial: {some(outside)}.")
        return group

    def treated_on(self, date: datetime.date, group: Ints) -> Bools:
        """Whether each of these groups is in the treated arm on that date."""
        if not self.first <= date <= self.last:
            return np.zeros(len(group), bool)
        return np.asarray(self.arms.treated[group, (date - self.first).days] & (group >= 0))

    def as_text(self) -> str:
        groups = [
            {"trains": trains, "arms": "".join(np.where(treated, TREATED, CONTROL))}
            for trains, treated in zip(self.groups, self.arms.treated, strict=True)
        ]
        keys = {
            "format": FORMAT,
            "first": str(self.first),
            "days_before": self.days_before,
            "block": self.arms.block,
            "detectable": self.detectable,
            "groups": groups,
        }
        return json.dumps(keys, indent=1, ensure_ascii=False) + "\n"


def schedule_file(folder: StrPath) -> Path:
    """The file itself will do for its folder."""
    path = Path(folder).expanduser()
    return path if path.is_file() else path / FILE


def read_schedule(folder: StrPath) -> Schedule:
    """Raises InputError."""
    finish_swap_around(folder)
    path = schedule_file(folder)
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such file. --trial takes the folder that `railyield trial --from … --out` wrote."
        )
    if path.stat().st_size > LARGEST_FILE:
        raise InputError(f"{path}: it is too large to be a trial's schedule.")
    try:
        keys = json.loads(path.read_bytes())
        if keys["format"] <= FORMAT:
            return _from_keys(keys)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: it is not a trial's schedule, or is damaged ({cause}).") from None
    raise InputError(f"{path}: it has format {keys['format']}, from a later release. Upgrade railyield.")


def _from_keys(keys: dict[str, Any]) -> Schedule:
    letters = [group["arms"] for group in keys["groups"]]
    lengths = {len(arms) for arms in letters}
    if len(lengths) != 1 or min(lengths) % WEEK or set("".join(letters)) != {TREATED, CONTROL}:
        raise ValueError(
            f"each group needs a {TREATED} or a {CONTROL} for every date of the same whole weeks"
        )
    for name in ("days_before", "block"):
        if not isinstance(keys[name], int) or not 1 <= keys[name] <= 1000:
            raise ValueError(f"{name} must be a whole number from 1 to 1,000")
    treated = np.array([list(arms) for arms in letters]) == TREATED
    return Schedule(
        first=datetime.date.fromisoformat(keys["first"]),
        days_before=keys["days_before"],
        groups=[[str(train) for train in group["trains"]] for group in keys["groups"]],
        arms=Arms(treated, keys["block"]),
        detectable=keys.get("detectable") and float(keys["detectable"]),
    )
