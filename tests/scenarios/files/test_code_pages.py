"""Telling a legacy code page from a few station names."""

import pytest

from railyield.scenarios.files.code_pages import guess_code_page
from tests.scenarios.files.place_names import NAMES


@pytest.mark.parametrize(("language", "encoding"), NAMES)
def test_a_dozen_names_read_as_written(language, encoding):
    text = ",".join(NAMES[language, encoding].split())
    assert text.encode(encoding).decode(guess_code_page(text.encode(encoding), "f")) == text


@pytest.mark.parametrize("text", ["Nordsjøen,Bjørkåsen,Nærøy", "Nordsjøen,Mosjøen", "Bøe,Røed"])
def test_norwegian_is_not_taken_for_czech(text):
    assert guess_code_page(text.encode("cp1252"), "f") == "cp1252"


def test_western_accents_of_several_languages_in_one_word():
    assert guess_code_page("Zoë Grün-Façôde".encode("cp1252"), "f") == "cp1252"
