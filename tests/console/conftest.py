import pytest

from tests.console.browser import chromium, open_page
from tests.live.conftest import stopped  # noqa: F401
from tests.live.support import AT, Embedded


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    """The console sees only the API, which is tested on both databases."""
    venue = Embedded(tmp_path_factory.mktemp("venue")).start("--at", AT)
    yield venue
    venue.stop()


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
