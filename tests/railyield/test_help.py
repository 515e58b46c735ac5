"""`help` works on every public name."""

import pydoc

import pytest

import railyield as ry


@pytest.mark.parametrize("name", [name for name in ry.__all__ if name != "__version__"])
def test_help_on_each_name(name):
    assert name in pydoc.render_doc(getattr(ry, name), renderer=pydoc.plaintext)


def test_help_on_the_package():
    assert "class Result" in pydoc.render_doc(ry, renderer=pydoc.plaintext)
