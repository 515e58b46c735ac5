"""What a release promises, written down so that later ones can be held to it.

    python -m tests.releases.record tests/releases/VERSION

Run it once, with the release installed. The folder needs the inputs of the release before it: `everything/` and
`rivals/`, which between them have every feature on, `feed/`, `sales.csv` and `ladder-sales.csv`.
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
from railyield.lab.classroom.register import Register

RULE_BASED = ["fixed", "two-stage", "two-stage-ramp", "load-factor"]
SMALL = ["everything", "-p", "fixed", "-p", "load-factor", "-n", "3"]
STUDIES = {
    "run": ["run", *SMALL],
    "stress": ["stress", *SMALL],
    "sweep": ["sweep", *SMALL, "--vary", "demand.scale=1,1.5"],
}
RIVALS = ["rivals", "-p", "fixed", "-p", "match", "-n", "2"]
SEARCH = ["--vary", "policies.match.offset=-0.1:0.1", "--trials", "4", "--search-replications", "2"]
STUDIES |= {
    "season": ["season", *RIVALS],
    "compare": ["compare", *RIVALS, "--change", "trains.U3.like=U1"],
    "tune": ["tune", *RIVALS, *SEARCH],
}
STUDIES["alternatives"] = ["season", "fitted", "-p", "current", "-p", "fixed", "-n", "2"]
SAVED = [
    "run",
    "season",
    "compare",
    "tune",
    "alternatives",
]  # a stress and a sweep are large, and saved as these are
COMMANDS = STUDIES | {
    "plan": ["plan", "rivals", "-p", "match", "-n", "2"],
    "fit-ladder": ["fit", "ladder-sales.csv", "--capacity", "60", "--holdout", "4"],
    "plan-today": ["plan", "fitted", "--sales", "ladder-sales.csv", "--today", "2025-03-10"],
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
    found = {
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
    if Path("rivals").exists():  # since 0.2.0
        few["policies"] = ["fixed", "match"]
        search = {"vary": {"policies.match.offset": (-0.1, 0.1)}, "trials": 4, "search_replications": 2}
        found["Season"] = ry.season("rivals", **few)
        found["Comparison"] = ry.compare("rivals", changes={"trains.U1.fare_factor": 1.1}, **few)
        found["Tuning"] = ry.tune("rivals", **search, **few)
        found["Plan"] = ry.plan("rivals", "match", replications=2)
        found["Rivals"] = ry.Sale("rivals").state.rivals
        found["History"] = history()
        found["Departure"] = found["History"].departures[0]
    if Path("fitted/services-weak.csv").exists():  # since 0.3.0
        found["OnSale"] = ry.plan("fitted", sales="ladder-sales.csv", today="2025-03-10")
    return found


def history():
    """What a learning policy is handed before the last departure of a season."""
    seen = []

    class Watches(ry.Policy):
        def learn(self, history):
            seen.append(history)

    ry.season("rivals", Watches, replications=1, workers=1)
    return seen[-1]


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
    found = {
        "everything": table.to_dict("list"),
        "beijing-shanghai": paper.to_dict("list"),
        "shoppers": shoppers,
    }
    if Path("rivals").exists():  # since 0.2.0
        rule_based = {"policies": ["fixed", "load-factor", "match"], "replications": 2, "seed": 7}
        results = {
            "rivals": ry.run("rivals", **rule_based),
            "season": ry.season("rivals", **rule_based),
            "fitted": ry.season("fitted", ["current", "fixed"], replications=2, seed=7),
        }
        found |= {name: result.table("replications").to_dict("list") for name, result in results.items()}
    if Path("fitted/services-weak.csv").exists():  # since 0.3.0
        gain = ry.season("fitted", ["current", "fixed"], replications=2, seed=7).to_dict()["policies"][
            "fixed"
        ]
        found["alternatives"] = {"range": gain["uplift"]["range"]}
    return found


def _record_a_class(folder):
    """A class in which one player has finished, and another has played one round."""
    register = Register.start(folder / "class.sqlite", 2)
    tokens = {name: register.join(register.code, name, "") for name in ("First", "Second")}
    for turn in range(6):
        register.play(tokens["First"], turn, [110])
    register.play(tokens["Second"], 0, [90])
    revenue = dict(zip(*register.results()[["name", "revenue"]].T.to_numpy().tolist(), strict=True))
    return {"code": register.code, "key": register.key, "tokens": tokens, "revenue": revenue}


def _remove_derived(folder, inputs):
    """Tables, figures and reports can be made again, and are large."""
    for path in folder.iterdir():
        if path.suffix in (".csv", ".html", ".png") and path.name not in inputs:
            path.unlink()


def _printed(*arguments):
    return json.loads(subprocess.check_output([sys.executable, "-m", "railyield", *arguments, "--json"]))


def record(folder):
    ry.fit(folder / "ladder-sales.csv", overrides={"capacity": 60}, out=folder / "fitted")
    tables = [f"{name}{of}.csv" for name in ("services", "dates") for of in ("", "-weak", "-strong")]
    _remove_derived(folder / "fitted", ["current.csv", *tables])
    with tempfile.TemporaryDirectory() as scratch, chdir(shutil.copytree(folder, Path(scratch, "inputs"))):
        promised = {"signatures": signatures(), "members": members(), "flags": flags(), "numbers": numbers()}
        promised["keys"] = {name: sorted(keys(_printed(*each))) for name, each in COMMANDS.items()}
        for name in SAVED:
            printed = _printed(*STUDIES[name], "--out", str(folder / name))
            (folder / name / "printed.json").write_text(json.dumps(printed), "utf-8")
            _remove_derived(folder / name, ["current.csv", *tables])
    promised["class"] = _record_a_class(folder)
    for name, content in promised.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
