"""The lab in a browser: every view, a whole game, and a bad upload."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

import railyield as ry
from railyield.cli import tools
from railyield.lab.game.levels import levels
from tests.lines import HEADER
from tests.railyield.lab.browser import pages, sell_round, serving
from tests.railyield.running.test_cluster import free_port
from tests.worlds import World


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label)
    box.scroll_into_view_if_needed()
    page.wait_for_timeout(500)  # a list closes if the page is still scrolling
    box.click()
    page.get_by_role("option", name=option, exact=True).click()


def upload(page, text):
    page.locator("input[type=file]").set_input_files(
        {"name": "mine.csv", "mimeType": "text/csv", "buffer": text.encode()}
    )


def compare_and_replay(page):
    expect(page.get_by_text("adaptive earns the most")).to_be_visible()
    expect(page.get_by_test_id("stVegaLiteChart")).to_have_count(7)
    page.get_by_text("Replay", exact=True).click()
    page.get_by_role("slider", name="Share of the shoppers").press("End")
    busy = ry.load(overrides={"demand.scale": 1.3})
    revenue = ry.run(busy, ["fixed", "adaptive"], replications=1).summary["revenue"]
    expect(page.get_by_test_id("stMetricValue").first).to_have_text(f"{revenue['fixed']:,.0f}")
    expect(page.get_by_test_id("stMetricValue").nth(3)).to_have_text(f"{revenue['adaptive']:,.0f}")


def play(page):
    page.get_by_text("Play", exact=True).click()
    choose(page, "Level, or any case", levels()[1].title)
    expect(page.get_by_text("One train of 200 seats")).to_be_visible()
    sale = ry.Sale(levels()[1].scenario, seed=1)
    for number in range(1, 7):
        if number == 4:
            expect(page.get_by_text("Round 4 of 6")).to_be_visible()
            page.reload()
        sell_round(page, number, "Price" if number == 3 else None)
        sale.step(ry.Controls(prices=90 if number >= 3 else 50))
    expect(page.get_by_text(f"You earned {sale.state.revenue:,.0f} EUR")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the result").click()
    assert json.loads(Path(download.value.path()).read_text())["revenue"]["you"] == pytest.approx(
        sale.state.revenue
    )


@pytest.mark.browser
def test_a_user_can_compare_replay_play_and_upload():
    port = free_port()
    with pages(port) as open_page, serving(port):
        compare_and_replay(page := open_page())
        play(page)
        choose(page, "Level, or any case", "Upload a table")
        upload(page, f"{HEADER}\nT,A,B,1,<b>free</b>,10\n")
        expect(
            page.get_by_text("mine.csv, row 2, column 'fare': '<b>free</b>' is not a number")
        ).to_be_visible()
        upload(page, f"{HEADER}\n**T** $x$,A,B,1,20,600\nU,A,B,1,20,600\n")
        expect(page.get_by_text("**T** $x$: Price")).to_be_visible()
        expect(page.get_by_test_id("stException")).to_have_count(0)


def test_without_streamlit_it_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr(tools, "find_spec", lambda name: None)
    done = cli("lab")
    assert done.status == 2 and '-m pip install "streamlit>=' in done.err


def at_rest(page):
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    expect(page.get_by_test_id("stException")).to_have_count(0)


def start_a_desk(page, export):
    upload(page, export)
    expect(page.get_by_text("That cannot be used.")).to_be_visible()
    at_rest(page)
    choose(page, "Price of one ticket", "Xq")
    expect(page.get_by_role("cell", name="price of one ticket")).to_be_visible()
    page.get_by_role("spinbutton", name="Seats on each train").fill("520")
    page.keyboard.press("Enter")
    at_rest(page)
    page.get_by_role("button", name="Fit and advise").click()
    expect(page.get_by_text("Prices for Wednesday 2 April 2025")).to_be_visible(timeout=180_000)
    at_rest(page)


def set_a_floor(page):
    page.get_by_role("button", name="5 Apr ·").click()
    expect(page.get_by_text("The trains of Saturday 5 April")).to_be_visible()
    page.get_by_role("button", name="Sat 5 Apr, T2").click()
    expect(page.get_by_role("heading", name="Sat 5 Apr, T2")).to_be_visible()
    expect(page.get_by_text("of its 520 seats taken")).to_be_visible()
    expect(page.get_by_test_id("stVegaLiteChart")).to_have_count(2)
    at_rest(page)
    page.get_by_role("spinbutton", name="Floor: lowest price").fill("80")
    page.get_by_role("button", name="Apply and advise again").click()
    expect(page.get_by_role("button", name="Remove this rule")).to_be_enabled()
    expect(page.get_by_role("columnheader", name="Advised before your change")).to_be_visible()
    expect(page.get_by_role("row", name="80.00 held by your floor")).to_be_visible()
    at_rest(page)
    page.get_by_role("button", name="Back to the calendar").click()


@pytest.mark.browser
def test_an_analyst_can_go_from_an_export_to_the_workbook_over_three_mornings_and_a_restart(tmp_path):
    sales = World(dates=40, days=14, trains=2, by_hand=0.1).export().rename(columns={"price": "Xq"})
    first, second, third = (
        sales[sales["booking_date"] <= f"2025-04-0{day}"].to_csv(index=False) for day in (1, 2, 3)
    )
    port = free_port()
    with pages(port) as open_page, serving(port, "--desk", str(tmp_path / "desk")):
        start_a_desk(page := open_page("?view=My+sales"), first)
        set_a_floor(page)
        with page.expect_download() as download:
            page.get_by_role("button", name="Download the workbook").click()
        departures = pd.read_excel(download.value.path(), "departures", engine="openpyxl")
        assert len(departures) == 2 * 10 and set(departures["Seats"]) == {520}
        held = departures[departures["Reason"] == "held by your floor"]
        assert held[["Day", "Train", "Advised"]].to_numpy().tolist() == [["Sat", "T2", 80]]

        page.reload()
        expect(page.get_by_text("Prices for Wednesday 2 April 2025")).to_be_visible()
        page.get_by_role("tab", name="New export").click()
        upload(page, second)
        page.get_by_role("button", name="Advise", exact=True).click()
        expect(page.get_by_text("Prices for Thursday 3 April 2025")).to_be_visible()
        at_rest(page)
        page.get_by_role("tab", name="Since last time").click()
        expect(page.get_by_role("row", name="5 Apr T2 Ayr Bute 80.00 not loaded")).to_be_visible()

    shutil.copytree(tmp_path / "desk", tmp_path / "desk-2", copy_function=shutil.copy)  # a newer one
    port = free_port()
    with pages(port) as open_page, serving(port, "--desk", str(tmp_path / "desk")):
        page = open_page("")
        expect(page).to_have_url(re.compile(r"desk=desk(&|$)"))
        expect(page.get_by_text("Prices for Thursday 3 April 2025")).to_be_visible()
        page.get_by_role("tab", name="New export").click()
        upload(page, third)
        page.get_by_role("button", name="Advise", exact=True).click()
        expect(page.get_by_text("Prices for Friday 4 April 2025")).to_be_visible()
        at_rest(page)
        page.get_by_role("tab", name="Track record").click()
        expect(
            page.get_by_role("row", name="1 to 3 6 ")
        ).to_be_visible()  # two trains: one date twice, one once

        page.get_by_role("tab", name="Calendar").click()
        page.get_by_role("button", name="Sat 5 Apr, T2").click()
        floor = page.get_by_role("spinbutton", name="Floor: lowest price")
        expect(floor).to_have_value("80.00")
        floor.fill("")
        page.get_by_role("button", name="Apply and advise again").click()
        expect(page.get_by_role("button", name="Remove this rule")).to_be_disabled()
        at_rest(page)
        expect(page.get_by_text("held by your floor")).to_have_count(0)


@pytest.mark.browser
def test_a_sheet_and_a_time_zone_can_be_chosen_and_a_second_upload_forgets_them(tmp_path):
    sales = World(dates=5, days=5, trains=1).export()
    in_utc = sales.assign(booking_date=sales["booking_date"].astype(str) + "T23:30:00Z")
    with pd.ExcelWriter(tmp_path / "two.xlsx", engine="openpyxl") as book:
        sales.head(10).to_excel(book, sheet_name="Draft", index=False)
        in_utc.to_excel(book, sheet_name="Final", index=False)
    port = free_port()
    with pages(port) as open_page, serving(port, "--desk", str(tmp_path / "desk")):
        page = open_page("?view=My+sales")
        page.locator("input[type=file]").set_input_files(tmp_path / "two.xlsx")
        choose(page, "The sheet with the sales", "Final")
        expect(page.get_by_text("the times are in UTC")).to_be_visible()
        page.get_by_role("combobox", name="time zone").fill("America/Chicago")
        page.keyboard.press("Enter")
        expect(page.get_by_role("row", name=f"Tickets sold {sales['tickets'].sum():,}")).to_be_visible()

        upload(page, in_utc.to_csv(index=False))
        expect(page.get_by_text("the times are in UTC")).to_be_visible()
        at_rest(page)
