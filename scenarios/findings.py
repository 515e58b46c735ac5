"""Collecting every problem in the input, so that one attempt reports them all."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from railyield.sim.errors import InputError

MOST_SHOWN = 50


def some(names: Iterable[object], most: int = 6) -> str:
    """The first few of a list, and how many more there are."""
    texts = list(dict.fromkeys(map(str, names)))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


class Findings:
    """Problems, which stop the run, and notes on what was assumed, which do not."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.notes: list[str] = []
        self.made_up: list[str] = []  # as a table says of itself
        self.files_read: set[Path] = set()  # no output may take their place
        self.count = 0

    def problem(self, where: object, cause: str) -> None:
        self._add(f"{where}: {cause}")

    def _add(self, message: str) -> None:
        if message not in self.problems:
            self.count += 1
            if self.count <= MOST_SHOWN:
                self.problems.append(message)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Turn an InputError raised in the block into one more problem."""
        try:
            yield
        except InputError as error:
            self._add(str(error))

    def stop_if_any(self) -> None:
        """Raise one InputError that lists the problems found so far, if there are any."""
        if self.count == 1:
            raise InputError(self.problems[0])
        if self.count:
            more = [f"and {self.count - MOST_SHOWN:,} more."] if self.count > MOST_SHOWN else []
            raise InputError("\n- ".join([f"{self.count:,} problems:", *self.problems, *more]))
