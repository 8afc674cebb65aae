"""From an alert to its picture and its draft."""

import pytest
from playwright.sync_api import expect

from tests.console.screen import Screen
from tests.live.support import ok


@pytest.mark.parametrize(("locale", "width"), [("en-GB", 1280), ("es-ES", 390)])
def test_an_alert_leads_to_its_picture_and_its_draft(venue, visit, locale, width):
    symbol, member, other = venue.share(), venue.admit(), venue.admit()
    ok(other.order(symbol, "ask", "sell", 100, "10.2"))
    for layer in range(4):
        ok(member.order(symbol, f"layer{layer}", "buy", 3000, f"9.{9 - layer}", client=7))
    ok(member.order(symbol, "real", "sell", 200, "10.1", client=7))
    ok(other.order(symbol, "lured", "buy", 200, "10.1"))
    ok(member.post("/v1/batches", json={"commands": [{"do": "cancel_all", "symbol": symbol}]}))
    page = visit(venue, "supervisor", venue.supervisor.key, locale=locale, viewport={"width": width, "height": 900})
    screen = Screen(page, locale == "es-ES")
    page.wait_for_timeout(2100)
    ok(member.order(symbol, "later", "sell", 10, "10.5", client=7))
    page.locator("li.alert", has_text=symbol).get_by_role("link", name=screen.t("See the evidence")).click()
    picture = page.get_by_role("img", name=screen.t("The book and the price around the alert"))
    expect(picture.locator("path.pulled")).to_have_count(4, timeout=20_000)
    expect(picture.locator("circle.actor")).to_have_count(1)
    expect(page.locator("main")).to_contain_text("el cliente 7 de" if screen.is_spanish else "client 7 of")
    screen.check()
    assert "Spoofing or layering" in screen.download(page, "Draft a report")
