"""What a release promises, written down so that later ones can be held to it.

    python -m tests.releases.record tests/releases/VERSION

Run it once, with the release installed. The folder needs `everything/`: a scenario with every feature on.
"""

import hashlib
import inspect
import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from dataclasses import fields, is_dataclass
from pathlib import Path

import typer

import railyield as ry
from railyield.cli import app

RULE_BASED = ["fixed", "two-stage", "two-stage-ramp", "load-factor"]
SMALL = ["everything", "-p", "fixed", "-p", "load-factor", "-n", "3"]
STUDIES = {
    "run": ["run", *SMALL],
    "stress": ["stress", *SMALL],
    "sweep": ["sweep", *SMALL, "--vary", "demand.scale=1,1.5"],
}
COMMANDS = STUDIES | {
    "precision": ["run", *SMALL, "--precision", "1%"],
    "bound": ["bound", "everything"],
    "check": ["check", "everything"],
    "paper": ["paper", "-n", "2"],
    "fit": ["fit", "sales.csv", "--capacity", "100"],
    "import-gtfs": ["import-gtfs", "feed", "--date", "2026-03-04", "--out", "imported"],
    "scenarios": ["scenarios"],
    "policies": ["policies"],
}


def parameters(function):
    """The name, kind and default of each."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else _shown(p.default)] for p in found]


def _shown(value):
    return value.__name__ if isinstance(value, type) else repr(value)


def signatures():
    """Of every public function, method, and class that users build."""
    found = {}
    for name in ry.__all__:
        value = getattr(ry, name)
        if inspect.isfunction(value) or name in {"Controls", "Offer", "Quota", "Request", "Sale"}:
            found[name] = parameters(value)
        if inspect.isclass(value):
            methods = inspect.getmembers(value, inspect.isfunction)
            found |= {f"{name}.{key}": parameters(each) for key, each in methods if key[0] != "_"}
    return found


def objects():
    """One of each kind that users are handed. The folder must hold the release's inputs."""
    scenario, few = ry.load("everything"), {"policies": ["fixed", "load-factor"], "replications": 2}
    sale = ry.Sale(scenario)
    return {
        "Scenario": scenario,
        "Sale": sale,
        "State": sale.state,
        "Forecast": sale.state.forecast,
        "Policy": ry.Policy(),
        "Controls": ry.Controls(),
        "Result": ry.run(scenario, **few),
        "Stress": ry.stress(scenario, **few),
        "Sweep": ry.sweep(scenario, vary={"capacity": [20, 30]}, **few),
        "Bound": ry.bound(scenario),
        "Check": ry.check(scenario),
        "Fit": ry.fit("sales.csv", overrides={"capacity": 100}),
    }


def members():
    """The public attributes of each kind of object, its figures, and the columns of its tables."""
    found = {"ry": [*ry.__all__], "trace": [*ry.trace("everything", "fixed")]}
    for kind, each in objects().items():
        found[kind] = [name for name in dir(each) if name[0] != "_"]
        found[f"{kind} figures"] = [*getattr(each, "figure_names", ())]
        found |= {f"{kind} table {name}": [*each.table(name)] for name in getattr(each, "table_names", ())}
    for name in ry.list_policies():
        policy = ry.make_policy(name, ry.load())
        found[f"policy {name}"] = [field.name for field in fields(policy)] if is_dataclass(policy) else []
    return {name: names for name, names in found.items() if names}


def flags():
    """By command: each spelling of each flag, the place of each argument, and what is required."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        options = [p for p in command.params if p.opts[0][0] == "-"]
        found[name] = {flag: p.required for p in options for flag in (*p.opts, *p.secondary_opts)}
        found[name] |= {
            str(k): p.required for k, p in enumerate(p for p in command.params if p not in options)
        }
    return found


def keys(data, path=""):
    """The path of every value in some JSON. The items of a list share one path."""
    if isinstance(data, dict):
        return {each for key, value in data.items() for each in keys(value, f"{path}/{key}")} | {path}
    if isinstance(data, list):
        return {each for value in data for each in keys(value, f"{path}/*")} | {path}
    return {path}


def numbers():
    """For one seed: every measure of every replication, and a digest of who came and what they did."""
    table = ry.run("everything", RULE_BASED, replications=4, seed=7).table("replications")
    trace = ry.trace("everything", RULE_BASED, seed=7).round(6)
    rows = trace[["policy", "time", "market", "segment", "party", "outcome", "train", "price", "fate"]]
    shoppers = hashlib.sha256(rows.to_csv(lineterminator="\n").encode()).hexdigest()
    paper = ry.run("beijing-shanghai", RULE_BASED, replications=3, seed=7).table("replications")
    return {
        "everything": table.to_dict("list"),
        "beijing-shanghai": paper.to_dict("list"),
        "shoppers": shoppers,
    }


def _printed(*arguments):
    return json.loads(subprocess.check_output([sys.executable, "-m", "railyield", *arguments, "--json"]))


def record(folder):
    with tempfile.TemporaryDirectory() as scratch, chdir(shutil.copytree(folder, Path(scratch, "inputs"))):
        promised = {"signatures": signatures(), "members": members(), "flags": flags(), "numbers": numbers()}
        promised["keys"] = {name: sorted(keys(_printed(*each))) for name, each in COMMANDS.items()}
        for name, arguments in STUDIES.items():
            printed = _printed(*arguments, "--out", str(folder / name))
            (folder / name / "printed.json").write_text(json.dumps(printed), "utf-8")
            for derived in {*(folder / name).glob("*.csv"), folder / name / "report.html"}:
                if derived.name != "services.csv":
                    derived.unlink()
    for name, content in promised.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
