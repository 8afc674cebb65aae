"""A stop from the ticket, where the rulebook has them."""

import pytest
from playwright.sync_api import expect

from tests.console.screen import Screen
from tests.fix.test_options import trade_at_ten, venue  # noqa: F401


@pytest.mark.parametrize(("locale", "width"), [("en-GB", 1280), ("es-ES", 390)])
def test_a_stop_is_entered_stays_out_of_the_depth_and_is_set_off(venue, visit, locale, width):  # noqa: F811
    symbol, member = venue.share(), venue.admit()
    page = visit(venue, f"instrument/{symbol}", member.key, locale=locale, viewport={"width": width, "height": 900})
    screen = Screen(page, locale == "es-ES")
    ticket = screen.region("Order ticket")
    screen.fill(ticket, {"Type": "stop_limit", "Quantity": "70", "Price": "9", "Stop price": "10"})
    page.keyboard.press("Enter")
    expect(screen.tab("Open orders")).to_contain_text(screen.t("stop {0}", "10"))
    expect(screen.tab("Open orders")).to_contain_text(screen.t("not yet in the book"))
    expect(screen.region("Depth")).to_contain_text(screen.t("The book is empty."))
    screen.check()
    trade_at_ten(venue, symbol)
    expect(screen.region("Depth")).to_contain_text("70")
    expect(screen.tab("Open orders")).not_to_contain_text(screen.t("not yet in the book"))
