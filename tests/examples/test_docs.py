"""The examples in the manual run, and its reference pages name everything there is."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import railyield as ry
from railyield.cli import app
from railyield.policies import BUILT_IN, options_of
from railyield.scenarios.schema import Settings
from railyield.scenarios.settings import section_in
from tests.history import export
from tests.lines import line
from tests.railyield.studies.test_fit import SMALL
from tests.scenarios.gtfs.test_gtfs import write_feed

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(
        r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def mentioned(page):
    return set(
        re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]*)`", (ROOT / "docs" / page).read_text("utf-8"))))
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if {"sh", "python"} & {b[0] for b in blocks(page)}], ids=lambda p: p.name
)
def test_the_examples_run(page, cli):
    shutil.make_archive("feed", "zip", write_feed())
    export(line(SMALL, {"capacity": 200}), 20).to_csv("sales.csv", index=False)
    names = {"__name__": "__main__"}
    for language, title, code in blocks(page):
        if title:
            Path(title).write_text(code, "utf-8")
        if language == "python":
            exec(code, names)
        for command in map(shlex.split, code.splitlines() if language == "sh" else ()):
            assert command[0] == "railyield"
            done = cli(*command[1:])
            assert done.status == 0, done.err


def test_the_readme_shows_real_output(cli):
    (shown,) = (code for language, _, code in blocks(PAGES[0]) if language == "text")
    printed, number = (
        "\n\n".join(cli("run", "-n", 200, "--set", "demand.scale=1.3").out.split("\n\n")[:2]),
        r"\d+(?:[,.]\d+)*",
    )
    assert re.sub(number, "", printed).split() == re.sub(number, "", shown).split()
    # Another processor may round a probability differently, and so move a last digit.
    ours, theirs = (
        [float(n.replace(",", "")) for n in re.findall(number, text)] for text in (printed, shown)
    )
    assert ours == pytest.approx(theirs, rel=1e-4, abs=0.011)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"]\((?!http)(.*?)\)", page.read_text("utf-8"))
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_reference_is_complete():
    sections = [
        Settings,
        *filter(None, (section_in(field.annotation) for field in Settings.model_fields.values())),
    ]
    assert {key for section in sections for key in section.model_fields} <= mentioned("scenario.md")
    assert {*ry.__all__, *ry.Result.table_names, *ry.Result.figure_names} <= mentioned("api.md")
    assert {word for name in BUILT_IN for word in (name, *options_of(name))} <= mentioned("policies.md")
    commands = typer.main.get_command(app).commands
    flags = {
        max(p.opts, key=len) for command in commands.values() for p in command.params if p.opts[0][0] == "-"
    }
    assert {*commands, *flags} - {"--browser", "--stations"} <= mentioned("commands.md")
