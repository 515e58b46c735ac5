"""Reading a scenario's TOML, changing keys in it, and explaining what the schema refuses."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from copy import copy, deepcopy
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from railyield.scenarios import limits
from railyield.scenarios.files.text import find_encoding, read_bytes
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import FORMAT, Settings
from railyield.sim.errors import InputError, suggest

TYPOGRAPHY = str.maketrans("“”„‘’\xa0\u3000\u2212", '"""\'\'  -', "\u200b\ufeff\x1a")


def read_toml(path: Path, findings: Findings, encoding: str | None = None) -> dict[str, Any]:
    """The contents of a TOML file in any encoding. Raises InputError, quoting the line at fault."""
    data = read_bytes(path, limits.SCENARIO_BYTES)
    findings.files_read.add(path.resolve())
    if stated := re.search(rb"""encoding\s*=\s*["'](cp\d+|gbk|gb\d+|big5|latin.?1|windows-\d+)["']""", data):
        encoding = encoding or stated[1].decode()
    try:
        text = data.decode(find_encoding(data, path.name, encoding, findings))
    except LookupError:
        raise InputError(f"{path.name}: files.encoding: '{encoding}' is not a known text encoding.") from None
    text = re.sub(r"\r+\n?", "\n", text) if "\n" in text else text.replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        try:
            return tomllib.loads(text.translate(TYPOGRAPHY))  # as a word processor leaves it
        except (ValueError, RecursionError):
            raise InputError(f"{path.name}: not valid TOML: {error}.{_quote_line(text, error)}") from None


def _quote_line(text: str, error: Exception) -> str:
    if not (match := re.search(r"line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(match[1]) - 1].strip()[:80]
    hint = (
        " Write numbers with a decimal point and no thousands separator." if re.search(r"\d,\d", line) else ""
    )
    return f" The line reads: {line}" + (" Write paths with /." if "\\" in line else hint)


def parse_value(text: str) -> Any:
    """A TOML value, or else `text` as it is."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return parsed["value"] if len(parsed) == 1 else text


def apply(raw: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `raw` with each dotted key set. A number picks an item of a list; None removes a key."""
    result = dict(raw)
    for path, value in overrides.items():
        parts = [part.strip('"') for part in re.findall(r'"[^"]*"|[^."]+', path.strip())]
        if not parts:
            raise InputError(f"'{path}' is not a key.")
        holder: Any = result
        for part in parts[:-1]:
            slot = _slot(holder, part, path)
            if isinstance(holder, dict) and not isinstance(holder.get(slot), dict | list):
                holder[slot] = {}
            holder[slot] = copy(holder[slot])  # only what is on the key's path; the rest is shared with `raw`
            holder = holder[slot]
        slot = _slot(holder, parts[-1], path)
        holder[slot] = value.tolist() if hasattr(value, "tolist") else deepcopy(value)
        if value is None:
            del holder[slot]
    return result


def _slot(holder: Any, part: str, path: str) -> Any:
    if isinstance(holder, dict):
        return part if part in holder else next((k for k in holder if k.lower() == part.lower()), part)
    if not (isinstance(holder, list) and part.isdecimal() and int(part) < len(holder)):
        raise InputError(f"{path}: there is no item '{part}' to set. Items of a list count from 0.")
    return int(part)


def validate(raw: Mapping[str, Any], source: str, findings: Findings) -> Settings:
    """The settings in `raw`. Keys at fault become problems and are left out, so that checking can go on."""
    if isinstance(raw.get("format"), int) and raw["format"] > FORMAT:
        raise InputError(
            f"{source}: format {raw['format']} is from a newer railyield. This one reads {FORMAT}."
        )
    try:
        return Settings.model_validate(raw)
    except ValidationError as error:
        faults = list(explain(error, Settings))
    for path, cause in faults:
        findings.problem(f"{source}: {path}", cause)
    faulty = {re.split(r"[.\[]", path)[0].lower() for path, _ in faults}
    if faulty & {"", "services", "fares", "passengers", "hours", "files"}:
        findings.stop_if_any()
    return Settings.model_validate({name: value for name, value in raw.items() if name.lower() not in faulty})


def explain(error: ValidationError, root: Any) -> Iterator[tuple[str, str]]:
    """Each of Pydantic's complaints as a dotted key and a sentence."""
    seen: set[str] = set()
    for fault in sorted(error.errors(), key=lambda fault: fault["type"].endswith("_type")):
        # A union adds the name of each branch to the location, and complains once for each.
        parts = [p for p in fault["loc"] if not re.search(r"[\[(]|^(constrained-\w+|str|int|float)$", str(p))]
        path = ".".join(map(str, parts))
        if any(other == path or other.startswith(f"{path}.") for other in seen):
            continue
        seen.add(path)
        if fault["type"] == "extra_forbidden":
            yield path, f"unknown key. {_nearest_key(root, parts)}"
        elif fault["type"] == "missing":
            yield path, "this is required."
        elif fault["type"] == "literal_error" and isinstance(fault["input"], str):
            valid = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
            yield path, f"'{fault['input']}' is not allowed. {suggest(fault['input'], valid)}"
        else:
            cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
            cause = re.sub(r"a valid dictionary( or instance of \w+)?", "a table", cause)
            found = "" if isinstance(fault["input"], dict) else f"; found {fault['input']!r:.60}"
            yield path, f"{cause[0].lower()}{cause[1:]}{found}."


def _nearest_key(root: Any, path: list[Any]) -> str:
    section, name = root, str(path[-1])
    for part in path[:-1]:
        if part in section.model_fields:
            section = section_in(section.model_fields[part].annotation) or section
    homes = [
        f"{home}.{name}"
        for home, field in root.model_fields.items()
        if get_origin(field.annotation) is None and name in getattr(field.annotation, "model_fields", ())
    ]
    if homes or (section is not root and name in root.model_fields):
        return f"Did you mean '{homes[0]}'?" if homes else f"'{name}' belongs at the top, above any [table]."
    return suggest(name, section.model_fields)


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The section that a field holds, alone or in a list or table."""
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)
