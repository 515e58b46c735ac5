"""Who runs each train, and which operator is ours."""

from collections.abc import Sequence

from railyield.scenarios import limits
from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.services import Service
from railyield.scenarios.schema import Settings
from railyield.sim.errors import suggest

UNNAMED = "ours"


def operators_by_train(settings: Settings, services: Sequence[Service]) -> dict[str, str]:
    """For the trains that have one: from [trains], or else from the table."""
    spell = Spellings(settings.operators)
    spell_train = Spellings(ride[0] for s in services for ride in s.rides)
    listed = {s.train: spell(s.operator) for s in services if s.operator and not s.via}
    return listed | {
        spell_train(name): spell(t.operator) for name, t in settings.trains.items() if t.operator
    }


def build_operators(
    settings: Settings, services: Sequence[Service], trains: Sequence[str], source: str, findings: Findings
) -> dict[str, frozenset[str]]:
    """The trains of each operator, ours first; empty if there are no rivals. Faults become problems."""
    named = operators_by_train(settings, services)
    owner = {train: named.get(train, UNNAMED) for train in trains}
    names = list(dict.fromkeys(owner.values()))
    if not (settings.operators or any(train.operator for train in settings.trains.values())):
        if len(names) > 1:
            findings.note(
                f"The operators {some(names)} are run as one, ours. Set operators.NAME.policy to make one a rival."
            )
        return {}
    limits.at_most(len(names) - 1, limits.OPERATORS, "rival operators", source)
    for name in settings.operators.keys() - set(names):
        findings.problem(f"{source}: operators.{name}", f"no train has this operator. {suggest(name, names)}")
    rivals = [name for name, operator in settings.operators.items() if operator.policy and name in names]
    ours = [name for name in names if name not in rivals]
    if not ours:
        findings.problem(
            f"{source}: operators",
            f"every operator has a policy ({some(rivals)}), so none is ours. Remove one.",
        )
    elif len(ours) > 1:
        listed = some("trains with no operator" if name == UNNAMED else name for name in ours)
        findings.problem(
            f"{source}: operators",
            f"only one operator can be ours, but these have no policy: {listed}. Set operators.NAME.policy.",
        )
    first: dict[str, Service] = {}
    for service in services:
        if len(both := dict.fromkeys(owner[ride[0]] for ride in service.rides)) > 1:
            findings.problem(
                service.where, f"{service} is a ticket across two operators, {' and '.join(both)}."
            )
        elif service.operator and first.setdefault(service.train, service).operator != service.operator:
            findings.problem(
                service.where,
                f"{service.train} has two operators, {first[service.train].operator} and {service.operator}.",
            )
    return (
        {name: frozenset(t for t in trains if owner[t] == name) for name in (*ours, *rivals)}
        if rivals
        else {}
    )
