"""Simulate rail ticket sales, and compare pricing and seat policies on the same shoppers.

The public names are those of `api`, which is imported when one is first used, so that `import railyield` and
the command line start at once.
"""

from typing import TYPE_CHECKING

from railyield.version import __version__ as __version__

if TYPE_CHECKING:
    from railyield.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name == "__all__" or not (name.startswith("_") or name == "api"):
            from railyield import api

            if name == "__all__" or name in api.__all__:
                globals()[name] = getattr(api, name)
                return globals()[name]
        raise AttributeError(f"module 'railyield' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __getattr__("__all__")
