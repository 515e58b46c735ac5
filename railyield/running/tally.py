"""The records of one experiment so far: its blocks, added up in order."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from railyield.sim.arrays import Floats
from railyield.sim.records import TOTALS, Block


class Tally:
    """For each policy, a row of totals for each replication, and the sums of the detail."""

    def __init__(self, policies: int) -> None:
        self.count = 0
        self.axes: dict[str, Floats] = {}  # see `Experiment.axes`
        self.sums: list[Block] = [{} for _ in range(policies)]
        self._totals = np.empty((policies, 0, len(TOTALS)))

    def add(self, blocks: Sequence[Block]) -> None:
        """Add the next block of each policy."""
        end = self.count + len(blocks[0]["totals"])
        if end > self._totals.shape[1]:
            grown = np.empty((len(blocks), end + end // 2, len(TOTALS)))
            grown[:, : self.count] = self._totals[:, : self.count]
            self._totals = grown
        totals = [block["totals"] for block in blocks]
        sums = [
            {name: old.get(name, 0) + new for name, new in block.items() if name != "totals"}
            for old, block in zip(self.sums, blocks, strict=True)
        ]
        self._totals[:, self.count : end] = totals
        self.sums, self.count = sums, end  # in one step, so that Ctrl-C never leaves half a block counted

    def total(self, measure: str) -> Floats:
        """One of `railyield.sim.records.TOTALS`, by policy and replication."""
        return self._totals[:, : self.count, TOTALS.index(measure)]

    def detail(self, name: str) -> Floats:
        """One of the summed arrays, with a first axis of policies."""
        return np.array([sums[name] for sums in self.sums])

    def to_arrays(self) -> dict[str, Floats]:
        axes = {f"axis.{name}": values for name, values in self.axes.items()}
        return (
            axes
            | {"totals": self._totals[:, : self.count]}
            | {name: self.detail(name) for name in self.sums[0]}
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats]) -> Self:
        tally = cls(len(arrays["totals"]))
        tally.axes = {name[5:]: values for name, values in arrays.items() if name.startswith("axis.")}
        records = {name: values for name, values in arrays.items() if not name.startswith("axis.")}
        tally.add([{name: values[k] for name, values in records.items()} for k in range(len(tally.sums))])
        return tally
