"""From the ways of naming a policy to policy objects."""

import os
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

from railyield.policies import BUILT_IN, DEFAULT_COMPARISON, build
from railyield.reporting.overwriting import finish_swap_around
from railyield.running.briefing import ADVICE, briefed
from railyield.running.plugins import load_class
from railyield.scenarios.files.frames import as_file
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.tables.side_files import PRICE_TABLE, is_table
from railyield.scenarios.scenario import Scenario, amended, built_of, rival_code, settings_of
from railyield.sim.clock.experiment import Rival
from railyield.sim.clock.seller import Seller, describe
from railyield.sim.errors import InputError, PolicyError, suggest
from railyield.sim.policy import Policy
from railyield.sim.selling.setup import Setup

PolicyLike = str | Policy | type[Policy]
Policies = PolicyLike | Sequence[PolicyLike] | Mapping[str, PolicyLike] | None


def name_policies(policies: Policies, scenario: Scenario) -> dict[str, PolicyLike]:
    """The policies under the names that results will show, with any files loaded."""
    if policies is None:
        policies = _listed_in(scenario)
    if isinstance(policies, str | Policy | type):
        policies = [policies]
    if not policies:
        raise InputError("policies: give at least one.")
    labelled = policies.items() if isinstance(policies, Mapping) else [("", policy) for policy in policies]
    named: dict[str, PolicyLike] = {}
    for label, given in labelled:
        own = _own_name(policy := _loaded(given, scenario))
        name, copies = str(label) or own, 1
        while name in named:
            copies += 1
            name = f"{own}-{copies}"
        named[name] = policy
    return named


def _own_name(policy: PolicyLike) -> str:
    if isinstance(policy, str):
        return policy
    return policy.__name__ if isinstance(policy, type) else type(policy).__name__


def _listed_in(scenario: Scenario) -> Sequence[str]:
    """The policies in the scenario's [run] table. A scenario file never loads code."""
    settings = settings_of(scenario)
    listed = settings.run.policies or DEFAULT_COMPARISON
    for name in listed:
        if name not in BUILT_IN and "type" not in settings.policies.get(name, ()):
            raise InputError(
                f"run.policies: '{name}' is not built in, and a scenario file never runs code. "
                f"Name each policy with --policy, your own as FILE.py:CLASS. {suggest(name, BUILT_IN)}"
            )
    return listed


def _loaded(policy: Any, scenario: Scenario) -> PolicyLike:
    if isinstance(policy, Policy) or (isinstance(policy, type) and issubclass(policy, Policy)):
        return policy
    if not isinstance(policy, str):
        raise InputError(f"{policy!r} is not a policy: give a name, or a subclass of railyield.Policy.")
    names = [*settings_of(scenario).policies, *BUILT_IN]
    if policy in names:
        return policy
    if ".py:" in policy or policy.endswith(".py"):
        return load_class(policy, Policy)
    raise InputError(f"There is no policy '{policy}'. {suggest(policy, names)}")


def make_policies(named: Mapping[str, PolicyLike], scenario: Scenario) -> dict[str, Policy]:
    """Policy objects, with the options that the scenario gives them. Every [policies] table is checked."""
    tables = settings_of(scenario).policies
    own = {name: policy for name, policy in named.items() if not isinstance(policy, str)}
    wanted = {policy for policy in named.values() if isinstance(policy, str)}
    built = {
        name: _built_in(name, tables.get(name, {}), scenario)
        for name in (*_built_in_tables(scenario, own), *wanted)
    }
    options = {name: table for name, table in tables.items() if name not in built}
    return {
        name: built[policy] if isinstance(policy, str) else _own(name, policy, options.get(name, {}))
        for name, policy in named.items()
    }


def _built_in_tables(scenario: Scenario, own: Collection[str] = ()) -> list[str]:
    """The [policies] tables that are not for a user's own policy, in this run or in the one that saved the file."""
    settings = settings_of(scenario)
    rivals = (str(rival.policy).rpartition(":")[2] for rival in settings.operators.values())
    theirs = {*own, *rivals, *(settings.run.policies or ())} - BUILT_IN.keys()
    return [name for name, table in settings.policies.items() if name not in theirs or "type" in table]


def check_options(scenario: Scenario) -> None:
    """Raise InputError, listing every [policies] table with a faulty type or option."""
    findings = Findings()
    setup = Setup(built_of(scenario).every_train)
    operators = settings_of(scenario).operators
    users = {operators[part.name].policy: k for k, part in enumerate(setup.parts) if k}
    for name in _built_in_tables(scenario):
        with findings.collecting():
            Seller(
                name,
                _built_in(name, settings_of(scenario).policies[name], scenario),
                setup,
                users.get(name, 0),
            )
    with findings.collecting():
        make_rivals(scenario)
    findings.stop_if_any()


def _built_in(name: str, table: Mapping[str, Any], scenario: Scenario) -> Policy:
    options = {key.lower(): value for key, value in table.items()}
    where = f"policies.{name}.type" if "type" in options else f"policies.{name}"
    kind = str(options.pop("type", name))
    if kind not in BUILT_IN:
        raise InputError(f"{where}: there is no built-in policy '{kind}'. {suggest(kind, BUILT_IN)}")
    policy = build(kind, options, f"policies.{name}")
    return briefed(scenario) if kind == ADVICE else policy


def _own(name: str, policy: Policy | type[Policy], options: Mapping[str, Any]) -> Policy:
    """A user's policy, with the attributes that its [policies] table sets."""
    try:
        made = policy() if isinstance(policy, type) else copy(policy)
    except Exception as error:
        raise PolicyError(f"Policy '{name}' could not be created: {describe(error)}") from error
    settable = [key for key in dir(made) if not key.startswith("_") and not hasattr(Policy, key)]
    for key, value in options.items():
        if key not in settable:
            raise InputError(f"policies.{name}.{key}: {name} has no such attribute. {suggest(key, settable)}")
        object.__setattr__(made, key, value)
    return made


def make_policy(name: str, scenario: Scenario) -> Policy:
    """A policy object, to step with or to wrap in your own.

    Args:
        name: A built-in's name, an entry of the scenario's `[policies]`, a price table's file, or `"file.py:Class"`.
        scenario: The `Scenario` from which it takes its options.

    Example:
        >>> ry.make_policy("adaptive", ry.load(overrides={"policies.adaptive.reviews": 5})).reviews
        5
    """
    scenario, named = with_price_tables(scenario, name)
    return next(iter(make_policies(name_policies(named, scenario), scenario).values()))


def make_rivals(scenario: Scenario) -> dict[str, Rival]:
    """The policy of each operator but ours."""
    rivals, settings = {}, settings_of(scenario)
    for operator in list(built_of(scenario).world.operators)[1:]:
        name, given = str(settings.operators[operator].policy), rival_code(scenario, operator)
        if given is None and name not in {*BUILT_IN, *_built_in_tables(scenario)}:
            raise InputError(
                f"operators.{operator}.policy: there is no policy '{name}'. {suggest(name, BUILT_IN)} A scenario file "
                f"never runs code: give your own as --set operators.{operator}.policy=FILE.py:CLASS."
            )
        try:
            named = name_policies(name if given is None or is_table(name) else given, scenario)
        except InputError as error:
            raise InputError(f"operators.{operator}.policy: {error}") from None
        ((name, policy),) = named.items()
        table = settings.policies.get(name, {})
        rivals[operator] = Rival(
            name, _built_in(name, table, scenario) if isinstance(policy, str) else _own(name, policy, table)
        )
    return rivals


def with_price_tables(scenario: Scenario, policies: Policies) -> tuple[Scenario, Policies]:
    """Each price table among `policies` becomes part of the scenario, under its file's name, and so is saved with
    it.
    """
    tables: dict[str, Any] = {}

    def named(policy: Any) -> Any:
        policy = as_file(policy, "prices")
        file = os.fspath(policy) if isinstance(policy, os.PathLike) else policy
        taken = {*BUILT_IN, *settings_of(scenario).policies, *tables}
        if not (isinstance(file, str) and is_table(file)) or file in taken:
            return file
        finish_swap_around(file)
        name = next(
            candidate
            for candidate in (Path(file).stem, Path(file).name, file, f"{file} ")
            if candidate not in taken
        )
        tables[name] = {"type": PRICE_TABLE, "file": str(Path(file).expanduser().absolute())}
        return name

    if isinstance(policies, Mapping):
        policies = {label: named(policy) for label, policy in policies.items()}
    else:
        policies = (
            [named(policy) for policy in policies] if isinstance(policies, list | tuple) else named(policies)
        )
    keys = {f'policies."{name}"': table for name, table in tables.items()}
    return (amended(scenario, keys) if keys else scenario), policies
