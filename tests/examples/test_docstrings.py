"""Every public name explains its arguments and has an example, and the examples run."""

import doctest
import inspect
import re
import shutil

import pytest

import railyield as ry
from tests.history import export
from tests.lines import line
from tests.railyield.studies.test_fit import SMALL
from tests.scenarios.gtfs.test_gtfs import write_feed

NAMES = [name for name in ry.__all__ if name != "__version__"]


@pytest.mark.parametrize("name", NAMES)
def test_the_example_runs(name):
    shutil.make_archive("feed", "zip", write_feed())
    export(line(SMALL, {"capacity": 200}), 20).to_csv("sales.csv", index=False)
    example = doctest.DocTestParser().get_doctest(getattr(ry, name).__doc__, {"ry": ry}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", NAMES)
def test_every_argument_is_explained(name):
    value = getattr(ry, name)
    methods = inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else [(name, value)]
    for function in (function for key, function in methods if not key.startswith("_")):
        explained = set(re.findall(r"`(\w+)`|^\s*(\w+):", inspect.getdoc(function), re.MULTILINE))
        arguments = inspect.signature(function).parameters.keys() - {"self", "cls"}
        assert arguments <= {word for pair in explained for word in pair}, function.__qualname__
