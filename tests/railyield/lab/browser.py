"""A lab served on loopback, and headless Chromium to look at it."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=90_000)


@contextmanager
def serving(port, *arguments):
    command = [sys.executable, "-m", "railyield", "lab", "--port", str(port), "--no-browser", *arguments]
    server = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    try:
        while server.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield
    finally:
        server.kill()
        server.wait()


@contextmanager
def pages(port):
    """Gives a function that opens a page. None of them may ask anything of another host."""
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH, or its path in CHROMIUM")
    home, asked = f"http://127.0.0.1:{port}", []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)

        def open_page(query=""):
            page = browser.new_page(viewport={"width": 1366, "height": 900})
            page.on("request", lambda request: asked.append(request.url))
            page.goto(f"{home}/{query}")
            return page

        yield open_page
    assert not [url for url in asked if url.startswith("http") and not url.startswith(home)]


def sell_round(page, number, lever=None, key="End"):
    expect(page.get_by_text(f"Round {number} of 6")).to_be_visible()
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    if lever:
        page.get_by_role("slider", name=lever).press(key)
        page.wait_for_timeout(500)  # a slider reports its value only once it has come to rest
    page.get_by_role("button", name="Sell this round").click()
