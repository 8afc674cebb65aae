"""The system's Chromium."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from deploy.local import infra
from tests.live.support import PATIENCE


def program():
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


@contextmanager
def chromium():
    infra.provide("Chromium", "chromium", program)
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program())


def open_page(browser, url, **options):
    """`page.errors` gathers what the browser's own console would show in red."""
    page = browser.new_context(**{"locale": "en-GB", "viewport": {"width": 1440, "height": 900}} | options).new_page()
    page.errors = []
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(f"{error}\n{error.stack}"))
    page.goto(url)
    return page


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def fill(place, **fields):
    for label, value in fields.items():
        place.get_by_label(label.replace("_", " "), exact=True).fill(value)


def tab(page, label):
    page.get_by_role("tab", name=label, exact=True).click()
    return page.get_by_role("tabpanel")
