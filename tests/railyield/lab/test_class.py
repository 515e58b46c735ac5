"""A class: joining, playing once, the teacher's view, and a restart."""

import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect
from streamlit.testing.v1 import AppTest

import railyield as ry
from railyield.lab.classroom import register as registers
from railyield.lab.classroom.register import Register
from railyield.lab.game.solo import LAST_DAY
from tests.railyield.lab.browser import pages, sell_round, serving
from tests.railyield.running.test_cluster import free_port

FILE = Path("class.sqlite")


def revenue_at(register, price):
    sale = ry.Sale(register.level.day(register.seed), seed=register.seed)
    while not sale.done:
        sale.step(ry.Controls(prices=price))
    return sale.state.revenue


def test_thirty_play_at_once_and_a_restart_loses_nothing():
    register = Register.start(FILE, 2)

    def student(k):
        token = register.join(register.code.lower(), f"Student {k}", "here")
        for turn in range(6):
            register.play(token, turn, [80 + 2 * k])
        register.play(token, 5, [50])  # from a second tab

    with ThreadPoolExecutor(30) as pool:
        list(pool.map(student, range(30)))
    again = Register.start(FILE, None)
    table = again.results().set_index("name")
    assert (again.code, again.key) == (register.code, register.key) and table["rank"].is_monotonic_increasing
    assert [table["revenue"][f"Student {k}"] for k in range(30)] == pytest.approx(
        [revenue_at(register, 40 + k) for k in range(30)]
    )


def test_wrong_codes_are_slowed_down_for_their_own_address_and_not_for_ever(monkeypatch):
    monkeypatch.setattr(registers, "MOST_WRONG", 12)
    register = Register.start(FILE, 1)
    for _ in range(registers.MOST_WRONG):
        with pytest.raises(ry.InputError, match="not the code"):
            register.join("nö", "Ann", "there")
    with pytest.raises(ry.InputError, match="Too many"):
        register.join(register.code, "Ann", "there")
    with pytest.raises(ry.InputError, match="not the key"):
        register.admit("key", register.code, "there")
    register.join(register.code, "Bo", "here")
    monkeypatch.setattr(registers, "WRONG_SECONDS", 0)
    assert register.player(register.join(register.code, "Ann", "there")).name == "Ann"


def test_a_school_s_typos_lock_out_neither_the_class_nor_the_teacher():
    register = Register.start(FILE, 1)
    for kind in ["code", "key"] * 40:
        with pytest.raises(ry.InputError, match=f"not the {kind}"):
            register.admit(kind, "TYPO", "school")
    register.admit("key", register.key, "school")
    assert register.player(register.join(register.code, "Ann", "school")).name == "Ann"


def test_a_locked_file_is_called_locked(monkeypatch):
    monkeypatch.setattr(registers, "LOCK_SECONDS", 0.01)
    Register.start(FILE, 1)
    with closing(sqlite3.connect(FILE)) as other, pytest.raises(ry.InputError, match="locked by another"):
        other.execute("BEGIN EXCLUSIVE")
        Register(FILE)


def test_a_student_s_page_is_the_same_whatever_the_hidden_day(monkeypatch):
    def first_page(file):
        register = Register.start(file, 2)
        assert register.seed > LAST_DAY
        monkeypatch.setattr(sys, "argv", ["page.py", str(file)])
        page = AppTest.from_file(Path(registers.__file__).with_name("page.py"), default_timeout=60)
        page.query_params["player"] = register.join(register.code, "Ann", "")
        assert page.run().slider
        return [str(getattr(element, "proto", "")) for element in page.main]

    assert first_page(Path("one.sqlite")) == first_page(Path("two.sqlite"))


def test_a_name_plays_once_and_the_class_has_a_limit(monkeypatch):
    monkeypatch.setattr(registers, "MOST_PLAYERS", 2)
    register = Register.start(FILE, 1)
    register.join(register.code, "Ann Lee", "")
    for name, words in (
        (" ann  LEE", "joined already"),
        ("\u200b", "Give a name"),
        ("x" * 41, "Give a name"),
    ):
        with pytest.raises(ry.InputError, match=words):
            register.join(register.code, name, "")
    register.join(register.code, "Bo", "")
    with pytest.raises(ry.InputError, match="full"):
        register.join(register.code, "Cy", "")


def test_another_file_or_level_is_left_alone(cli):
    Path("notes.txt").write_text("mine")
    Register.start(FILE, 1)
    port = "--port", free_port()
    assert "not a class's file" in cli("lab", "--class", "--file", "notes.txt", *port).err
    assert "level 1" in cli("lab", "--class", "--file", FILE, "--level", 2, *port).err
    assert (
        "go with --class" in cli("lab", "--host", "127.0.0.1").err and Path("notes.txt").read_text() == "mine"
    )


def submit(page, button, **fields):
    for label, text in fields.items():
        page.get_by_role("textbox", name=label).fill(text)
    page.get_by_role("button", name=button, exact=True).click()


@pytest.mark.browser
def test_a_student_and_the_teacher_in_their_browsers():
    register, port, name = Register.start(FILE, 2), free_port(), "=<b>www.a.org</b> **x**"
    arguments = "--class", "--file", FILE
    with pages(port) as open_page:
        with serving(port, *arguments):
            student = open_page()
            submit(student, "Join", Code="WRONG", name=name)
            expect(student.get_by_text("That is not the code")).to_be_visible()
            submit(student, "Join", Code=register.code)
            sell_round(student, 1, "Price", "Home")
            expect(student.get_by_text("Round 2 of 6")).to_be_visible()
            expect(student.locator("input[type=file]")).to_have_count(0)
        with serving(port, *arguments):
            student.reload()
            for number in range(2, 7):
                sell_round(student, number)
            expect(student.get_by_text(f"You earned {revenue_at(register, 25):,.0f} EUR")).to_be_visible()
            expect(student.get_by_text("Price: adaptive")).to_be_visible()
            teacher = open_page("?teacher")
            submit(teacher, "Open", key=register.code)
            expect(teacher.get_by_text("That is not the key")).to_be_visible()
            submit(teacher, "Open", key=register.key)
            expect(teacher.get_by_role("cell", name=name, exact=True)).to_be_visible()
            teacher.get_by_text("Show revenues and moves").click()
            expect(teacher.get_by_role("columnheader", name="The leader")).to_be_visible()
            with teacher.expect_download() as download:
                teacher.get_by_role("button", name="Download the results").click()
            (row,) = pd.read_csv(download.value.path()).to_dict("records")
    assert (row["rank"], row["name"], row["revenue"]) == (
        1,
        f"'{name}",
        pytest.approx(revenue_at(register, 25)),
    )
