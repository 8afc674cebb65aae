"""`corro view`, in a real browser."""

import re
import subprocess

import httpx
from playwright.sync_api import expect

from tests.console.browser import open_page, press, region
from tests.console.screen import Screen
from tests.support import CORRO, LISTING, order

LINES = [order("10:00:00", "A", "b", "buy", 300, "10"), order("10:20:00", "B", "s", "sell", 200, "10")]


def test_a_slider_goes_through_a_scenarios_day(browser, tmp_path):
    (file := tmp_path / "day.jsonl").write_text(LISTING + "".join(LINES))
    with subprocess.Popen([CORRO, "view", file, "--port", "0"], stdout=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r"http\S+", process.stdout.readline())[0]
            page = open_page(browser, url)
            book = region(page, "The book at any moment")
            expect(book).to_contain_text("10.00100100Ab")
            expect(region(page, "Trades")).to_contain_text("10:20:0010.00200")
            expect(page.locator(".candle")).to_have_count(1)
            book.get_by_role("slider").press("Home")
            expect(book).to_contain_text("10.00300300Ab")
            expect(region(page, "Trades")).to_contain_text("There have been no trades.")
            press(book, "b")
            expect(region(page, "An order's life")).to_contain_text("bought 200 at 10.00")
            Screen(page, False).check()
            assert page.errors == []
            page.context.close()
            with httpx.Client(base_url=url, trust_env=False) as client:
                answers = [
                    client.post("/v1/view"),
                    client.get("/v1/view", headers={"host": "elsewhere.example"}),
                    client.get("/v1/audit/book?symbol=ACME&at=never"),
                ]
            assert [each.status_code for each in answers] == [405, 400, 400]
        finally:
            process.terminate()
    assert process.returncode == 0
