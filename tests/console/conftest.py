import pytest

from tests.console.browser import chromium, open_page
from tests.live.conftest import stopped, venue  # noqa: F401


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens a view, with a key if one is given. A page that has logged an error fails the test."""
    pages = []

    def visit(running, view="", key=None, **options):
        pages.append(page := open_page(browser, f"{running.url}/#/{'sign-in' if key else view}", **options))
        if key:
            page.locator("input[name=key]").fill(key)
            page.keyboard.press("Enter")
            page.locator(".who").wait_for(state="attached")
            if view:
                page.goto(f"{running.url}/#/{view}")
        return page

    yield visit
    errors = [error for page in pages for error in page.errors]
    for page in pages:
        page.context.close()
    assert errors == []
