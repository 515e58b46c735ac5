"""Objects that every replication's copy of a policy may share."""

from typing import Any, Self


class Shared:
    """Marks an object that a sale does not change, so that `copy.deepcopy` hands it on as it is."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self
