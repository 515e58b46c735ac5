"""The files of a scenario that people will edit."""

import datetime
from collections.abc import Mapping, Sequence
from functools import lru_cache
from textwrap import wrap
from typing import Any

import tomli_w

from railyield.scenarios.files.text import tidy
from railyield.scenarios.line.services import Service, services_csv
from railyield.scenarios.schema import FORMAT

INPUTS = ("scenario.toml", "services.csv")


def scenario_files(
    comments: Sequence[str], keys: Mapping[str, Any], services: Sequence[Service]
) -> dict[str, str]:
    """`scenario.toml`, headed by `comments`, and its `services.csv`."""
    head = "".join(f"# {line}\n" for comment in comments for line in wrap(tidy(comment), 100))
    data = {"format": FORMAT, **keys, "services": "services.csv"}
    return {
        "scenario.toml": head + _toml(data),
        "services.csv": services_csv(services, keys.get("made_up", ())),
    }


def _toml(data: Mapping[str, Any], path: str = "") -> str:
    """TOML with each list on one line, where tomli-w would give every item its own."""
    plain = "".join(f"{_key(k)} = {_value(v)}\n" for k, v in data.items() if not isinstance(v, dict))
    tables = "".join(
        _toml(v, f"{path}.{_key(k)}".lstrip(".")) for k, v in data.items() if isinstance(v, dict)
    )
    return (f"\n[{path}]\n" if path and (plain or not tables) else "") + plain + tables


@lru_cache(1000)
def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _value(value: Any) -> str:
    if (
        isinstance(value, list | tuple)
        and value
        and all(isinstance(v, dict) or (isinstance(v, str) and " " in v[40:]) for v in value)
    ):
        return "[\n" + "".join(f"    {_value(item)},\n" for item in value) + "]"  # rows or sentences
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(k)} = {_value(v)}' for k, v in value.items())} }}"
    if type(value) in (int, float) or type(value) is datetime.date:  # a fit has many thousands of these
        return str(value)
    return _text(value) if isinstance(value, str) else _by_the_library(value)


@lru_cache(1000)
def _text(value: str) -> str:
    return _by_the_library(value)


def _by_the_library(value: Any) -> str:
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
