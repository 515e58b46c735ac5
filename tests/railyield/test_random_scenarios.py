"""Any valid scenario gives an answer or a clear refusal, in every study."""

import json

import numpy as np
import pytest

import railyield as ry
from railyield.scenarios.schema import Settings
from railyield.scenarios.settings import section_in
from tests.random_scenarios import write_scenario

QUICK, LONG = 6, 400
FEW = {"replications": 2, "workers": 1}
OFFERS = ({"capacity": 25}, {"trains.T0.fare_factor": 1.2}, {"trains.New.like": "T0"})
# What these studies say that they do not support. Any other refusal of a valid scenario is a fault.
REFUSALS = ("compare does not support", "a typical day has no weekday")


def studies(scenario, keys, seed):
    policy, offer = keys["run"]["policies"][1], OFFERS[seed % len(OFFERS)]
    yield lambda: ry.check(scenario)
    yield lambda: ry.bound(scenario)
    yield lambda: ry.run(scenario, **FEW)
    yield lambda: ry.season(scenario, **FEW)
    yield lambda: ry.compare(
        scenario, offer, ["fixed", policy], **FEW, **({"departures": 3} if seed % 2 else {})
    )
    yield lambda: ry.plan(scenario, policy, **FEW, **({"departures": 3} if seed % 4 == 0 else {}))


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] if seed >= QUICK else []) for seed in range(LONG)]
)
def test_every_study_answers_or_refuses_clearly(seed):
    keys = write_scenario(seed, "line")
    scenario = ry.load("line")
    for study in studies(scenario, keys, seed):
        try:
            answer = study()
        except ry.InputError as error:
            assert any(words in str(error) for words in REFUSALS), error
            continue
        json.dumps(answer.to_dict(), allow_nan=False)
        assert "nan" not in str(answer).lower().split()
        if "revenue" in answer.summary:
            assert np.isfinite(answer.summary["revenue"]).all()
        if seed >= QUICK and seed % 20 == 0:
            answer.save(type(answer).__name__)


def schema_keys(section, path=()):
    for name, field in section.model_fields.items():
        inner = section_in(field.annotation)
        yield from schema_keys(inner, (*path, name)) if inner else [(*path, name)]


def written_keys(section, data, path=()):
    for name, value in data.items():
        if not (inner := section_in(section.model_fields[name].annotation)):
            yield (*path, name)
            continue
        is_one = section.model_fields[name].annotation is inner
        for item in [value] if is_one else value.values() if isinstance(value, dict) else value:
            yield from written_keys(inner, item if isinstance(item, dict) else {}, (*path, name))


def test_the_scenarios_use_every_key():
    """But for those that say how a file is read, that railyield writes itself, or that only other tests can meet."""
    used = {key for seed in range(LONG) for key in written_keys(Settings, write_scenario(seed, "line"))}
    unused = {
        key
        for key in set(schema_keys(Settings)) - used
        if key[0] not in ("files", "sales", "branches", "advice", "fitted")
    }
    unused = {key for key in unused if key[:2] != ("sale", "ladders") and key[-1] != "as_fitted"}
    assert unused == {("changes",), ("run", "version"), ("run", "precision")}
