"""A clear error where a user's own file hides one of the packages that railyield is made of."""

import sys
from importlib.util import find_spec
from pathlib import Path


def refuse_shadowed_packages() -> None:
    """Raise ImportError if `sim`, `policies` or `scenarios` would not be the ones installed with railyield."""
    home = Path(__file__).resolve().parents[1]
    for name in ("sim", "policies", "scenarios"):
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(find_spec(name), "origin", None)
        if origin and Path(origin).resolve() != (home / name / "__init__.py").resolve():
            culprit = Path(origin).parent if Path(origin).name == "__init__.py" else origin
            raise ImportError(
                f"{culprit} hides railyield's own package '{name}'. Please rename it, for example to my_{name}."
            )
