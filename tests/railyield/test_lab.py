"""The lab in headless Chromium: every view, a whole game, and a bad upload."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import railyield as ry
from railyield.cli import tools
from tests.lines import HEADER
from tests.railyield.running.test_cluster import free_port

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=90_000)


@pytest.fixture
def page():
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH, or its path in CHROMIUM")
    port = free_port()
    server = subprocess.Popen(
        [sys.executable, "-m", "railyield", "lab", "--port", str(port), "--no-browser"],
        stdout=subprocess.DEVNULL,
    )
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
            page, outside = browser.new_page(viewport={"width": 1366, "height": 768}), []
            page.on(
                "request",
                lambda request: outside.extend([request.url] * (f"127.0.0.1:{port}" not in request.url)),
            )
            page.goto(f"http://127.0.0.1:{port}")
            yield page
            assert not [url for url in outside if url.startswith("http")]
    finally:
        server.kill()
        server.wait()


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option, exact=True).click()


def upload(page, text):
    page.locator("input[type=file]").set_input_files(
        {"name": "mine.csv", "mimeType": "text/csv", "buffer": text.encode()}
    )


def test_a_class_can_compare_replay_play_and_upload(page):
    expect(page.get_by_test_id("stImage")).to_have_count(1)
    expect(page.get_by_test_id("stVegaLiteChart")).to_have_count(7)
    expect(page.get_by_text("37 replications")).to_be_visible()
    choose(page, "Hidden shock", "Demand changes")
    expect(page.get_by_text("adaptive earns the most")).to_be_visible()
    choose(page, "Hidden shock", "None")

    page.get_by_text("Replay", exact=True).click()
    page.get_by_role("slider", name="Share of the shoppers").press("End")
    revenue = ry.run(policies=["fixed", "two-stage", "adaptive"], replications=1).summary["revenue"]
    expect(page.get_by_test_id("stMetricValue").first).to_have_text(f"{revenue['fixed']:,.0f}")
    expect(page.get_by_test_id("stMetricValue").nth(3)).to_have_text(f"{revenue['adaptive']:,.0f}")

    page.get_by_text("Play", exact=True).click()
    sale = ry.Sale()
    trains, full_trip = sale.state.forecast.trains, sale.state.forecast.full_trip
    for period in range(6):
        expect(page.get_by_text(f"Period {period + 1} of 6")).to_be_visible()
        expect(
            page.get_by_text(f"expected {sale.state.forecast.demand(end=sale.state.day).sum():,.0f} tickets")
        ).to_be_visible()
        if period == 2:
            page.get_by_role("slider", name="G12: price").press("End")
            page.get_by_text("Close short trips").first.click()
            page.wait_for_timeout(500)  # a slider reports its value only once it has come to rest
        page.get_by_role("button", name="Sell this period").click()
        prices = sale.state.forecast.fares * (1 + 0.15 * (period >= 2) * (trains == "G12"))
        sale.step(ry.Controls(prices=prices, closed=(period >= 2) & (trains == "G2") & ~full_trip))
    expect(page.get_by_text(f"You earned {sale.state.revenue:,.0f} CNY")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the result").click()
    assert json.loads(Path(download.value.path()).read_text())["revenue"] == pytest.approx(
        {"you": sale.state.revenue, **revenue}
    )

    choose(page, "Case", "Upload a table")
    upload(page, f"{HEADER}\nT,A,B,1,<b>free</b>,10\n")
    expect(page.get_by_text("mine.csv, row 2, column 'fare': '<b>free</b>' is not a number")).to_be_visible()
    upload(page, f"{HEADER}\n**T** $x$,A,B,1,20,600\n")
    expect(page.get_by_text("**T** $x$: price")).to_be_visible()
    expect(page.get_by_test_id("stException")).to_have_count(0)


def test_without_streamlit_it_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr(tools, "find_spec", lambda name: None)
    done = cli("lab")
    assert done.status == 2 and 'pip install ".[lab]"' in done.err
