"""A user's own policy or shoppers: loading them from a file, and sending them to a worker."""

import hashlib
import sys
import sysconfig
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle

from railyield.scenarios.cases.shoppers import BUNDLED
from railyield.sim.clock.seller import describe
from railyield.sim.errors import InputError, PolicyError, suggest
from railyield.sim.model.own_shoppers import Shoppers
from railyield.sim.policy import Policy

Kind = TypeVar("Kind")
ShoppersLike = Shoppers | type[Shoppers] | str | None


def as_shoppers(given: Shoppers | type[Shoppers] | str) -> Shoppers:
    """From an object, a class, the name of a bundled kind, or `file.py:Class`."""
    if isinstance(given, str):
        if given not in BUNDLED and ".py" not in given:
            raise InputError(
                f"shoppers: '{given}' is neither FILE.py:CLASS nor bundled. {suggest(given, BUNDLED)}"
            )
        given = BUNDLED.get(given) or load_class(given, Shoppers)
    try:
        made = given() if isinstance(given, type) else given
    except Exception as error:
        raise InputError(f"shoppers: they could not be created: {describe(error)}") from error
    if not isinstance(made, Shoppers):
        raise InputError(f"shoppers: {given!r} is not a subclass of railyield.Shoppers.")
    return made


def load_class(spec: str, base: type[Kind]) -> type[Kind]:
    """The subclass of `base` that `file.py:Class` names; a file with only one needs no class name."""
    what = f"{base.__name__} '{spec}'"
    file, _, name = spec.rpartition(":") if ".py:" in spec else (spec, "", "")
    path = Path(file).expanduser().absolute()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{what}: {file} cannot be read ({error.strerror}).") from None
    module = ModuleType(f"railyield_policy_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import the files beside it
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise PolicyError(f"{what} could not be loaded: {describe(error)}") from error
    classes = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, base) and value is not base
    }
    if not name and len(classes) == 1:
        return classes.popitem()[1]
    if name not in classes:
        raise InputError(
            f"{what}: {file} has no subclass of railyield.{base.__name__} '{name}'. {suggest(name, classes)}"
        )
    return classes[name]


def is_ours(module: str) -> bool:
    """Whether the module of this name is part of railyield."""
    return module.partition(".")[0] == "railyield"


def is_users(module: ModuleType | None) -> bool:
    """Whether a module is one that another machine with railyield installed may not have."""
    file = getattr(module, "__file__", None)
    if module is None or not str(file).endswith(".py") or is_ours(module.__name__):
        return False
    installed = {"site-packages", "dist-packages"} & set(Path(str(file)).parts)
    return not installed and not str(file).startswith(sysconfig.get_path("stdlib"))


def users_modules(policies: list[Policy]) -> list[ModuleType]:
    """The user's modules that these policies are defined in, and those that they import from."""
    found = [sys.modules.get(cls.__module__) for policy in policies for cls in type(policy).__mro__]
    modules = [
        module
        for module in dict.fromkeys(found)
        if module and (is_users(module) or module.__name__ == "__main__")
    ]
    for module in modules:
        for value in list(vars(module).values()):
            home = sys.modules.get(value.__module__) if isinstance(value, type | FunctionType) else value
            if isinstance(home, ModuleType) and home not in modules and is_users(home):
                modules.append(home)
    return [module for module in modules if module.__name__ != "__main__" and module.__name__ in sys.modules]


def pack(value: Any, policies: list[Policy]) -> bytes:
    """`value` pickled together with the code of the user's `policies`, so that a worker needs no file."""
    modules = [
        m for m in users_modules(policies) if m.__name__ not in cloudpickle.list_registry_pickle_by_value()
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise PolicyError(f"A policy cannot be sent to other workers ({error}). Use --workers 1.") from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
