"""The records of one experiment so far: its blocks, added up in order."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from railyield.sim.arrays import Floats
from railyield.sim.recording.counting import TOTALS
from railyield.sim.recording.records import Block


class Tally:
    """For each policy, a row of totals for each replication, and the sums of the detail."""

    def __init__(self, policies: int) -> None:
        self.count = 0
        self.axes: dict[str, Floats] = {}  # see `Experiment.axes`
        self.sums: list[Block] = [{} for _ in range(policies)]
        # by policy and replication, with room to grow
        self._rows = {"totals": np.empty((policies, 0, len(TOTALS)))}

    def add(self, blocks: Sequence[Block]) -> None:
        """Add the next block of each policy."""
        end = self.count + len(blocks[0]["totals"])
        for name in filter(_has_rows, blocks[0]):
            rows = self._rows.setdefault(name, np.empty((len(blocks), 0, *blocks[0][name].shape[1:])))
            if end > rows.shape[1]:
                grown = np.empty((len(blocks), end + end // 2, *rows.shape[2:]))
                grown[:, : self.count] = rows[:, : self.count]
                self._rows[name] = grown
            self._rows[name][:, self.count : end] = [block[name] for block in blocks]
        sums = [
            {name: old.get(name, 0) + new for name, new in block.items() if not _has_rows(name)}
            for old, block in zip(self.sums, blocks, strict=True)
        ]
        self.sums, self.count = sums, end  # in one step, so that Ctrl-C never leaves half a block counted

    def has(self, name: str) -> bool:
        """Whether this measure or summed array was recorded. An earlier release recorded fewer."""
        return name in TOTALS or f"each.{name}" in self._rows or name in self.sums[0]

    def total(self, measure: str) -> Floats:
        """One of `TOTALS`, or a further measure, by policy and replication."""
        if measure in TOTALS:
            return self._rows["totals"][:, : self.count, TOTALS.index(measure)]
        return self._rows[f"each.{measure}"][:, : self.count]

    def detail(self, name: str) -> Floats:
        """One of the summed arrays, with a first axis of policies."""
        return np.array([sums[name] for sums in self.sums])

    def to_arrays(self) -> dict[str, Floats]:
        axes = {f"axis.{name}": values for name, values in self.axes.items()}
        return (
            axes
            | {name: rows[:, : self.count] for name, rows in self._rows.items()}
            | {name: self.detail(name) for name in self.sums[0]}
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats]) -> Self:
        tally = cls(len(arrays["totals"]))
        tally.axes = {name[5:]: values for name, values in arrays.items() if name.startswith("axis.")}
        records = {name: values for name, values in arrays.items() if not name.startswith("axis.")}
        tally.add([{name: values[k] for name, values in records.items()} for k in range(len(tally.sums))])
        return tally


def _has_rows(name: str) -> bool:
    return name == "totals" or name.startswith("each.")
