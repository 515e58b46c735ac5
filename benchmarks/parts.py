"""The command line of a benchmark that is made of parts."""

import argparse
from collections.abc import Callable
from typing import Any


def run_parts(description: str | None, *parts: Callable[..., None], **options: int) -> None:
    """Run the parts named on the command line, or all. Each gets the `options`, which flags may change."""
    named: dict[str, Any] = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    for name, default in options.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    given = vars(parser.parse_args())
    chosen = given.pop("parts") or named
    if unknown := set(chosen) - set(named):
        parser.error(f"there is no part '{min(unknown)}'; choose from {', '.join(named)}")
    for name in chosen:
        named[name](**given)
