"""What a slip of the hand or of the language must not do."""

import pytest
from playwright.sync_api import expect

from corro_gateway.roles import SUPERVISION
from corro_messages.commands import name_of
from tests.console.browser import fill, press, region, tab
from tests.live.support import ok

FIGURES = """async ([cases, symbol]) => {
    const { figure } = await import("./console/numbers.js");
    const read = (text, kind) => { try { return figure(text, kind, "It", symbol) } catch { return null } };
    return cases.map(([text, kind]) => read(text, kind));
}"""
POWERS = """async () => (await import("./console/powers.js")).POWERS"""


@pytest.mark.parametrize(("locale", "thousand"), [("en-GB", "1,000"), ("es-ES", "1.000")])
def test_a_number_with_two_readings_is_settled_by_the_price_or_refused(venue, visit, locale, thousand):
    cheap, dear = venue.share(reference_price="15.7"), venue.share(reference_price="15000")
    page = visit(venue, f"instrument/{dear}", locale=locale)
    page.locator(".quote").wait_for()
    prices = [[text, "price"] for text in ("15.731", "15,731", "470.000")]
    assert page.evaluate(FIGURES, [prices[:2], cheap]) == ["15.731", "15.731"]
    assert page.evaluate(FIGURES, [prices[:2], dear]) == ["15731", "15731"]
    assert page.evaluate(FIGURES, [prices, "UNLISTED"]) == [None] * 3
    others = [["1.500", "decimal"], ["1,500", "decimal"], ["1.500", "percent"], [thousand, "whole"], ["1.5", "whole"]]
    assert page.evaluate(FIGURES, [others, cheap]) == [None, None, "1.500", "1000", None]


def test_an_unusual_nav_is_confirmed_in_words(venue, visit):
    manager = venue.admit("fund_manager")
    terms = {"segment": "funds", "reference_price": "15.7", "manager": manager.name}
    venue.supervisor.supervise("list", symbol="FONDO", **terms)
    page = visit(venue, key=manager.key, locale="es-ES")
    fill(page, Valor="FONDO", Fecha="2024-03-01", Valor_liquidativo="15731")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("15.731 es 1.000 veces el precio de FONDO, que es 15,70.")
    press(page.get_by_role("dialog"), "Volver")
    fill(page, Valor_liquidativo="15.731")
    page.keyboard.press("Enter")
    expect(page.locator("form .said")).to_contain_text("Comunicado: 15,731 para el 1 mar 2024.")
    fill(page, Valor_liquidativo="15,9")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("Ya se comunicó 15,731 para esta fecha.")


def test_a_double_click_enters_one_order(venue, visit):
    symbol, member = venue.share(), venue.admit()
    page = visit(venue, f"instrument/{symbol}", member.key)
    fill(ticket := region(page, "Order ticket"), Quantity="100")
    ticket.get_by_role("button", name=f"Buy {symbol}").dblclick(delay=150)
    fill(ticket, Quantity="7")
    expect(ticket.locator("form")).to_have_attribute("aria-busy", "false")
    page.keyboard.press("Enter")
    expect(tab(page, "Open orders")).to_contain_text("10.007")
    assert [order["quantity"] for order in member.items("/v1/orders")] == [100, 7]


def test_in_an_auction_the_market_list_shows_the_indicative_price(venue, visit):
    symbol, member = venue.share(continuous=False), venue.admit()
    ok(member.order(symbol, "b", "buy", 100, "10.2"))
    ok(member.order(symbol, "s", "sell", 100, "9.8"))
    row = visit(venue).get_by_role("row").filter(has_text=symbol)
    expect(row).to_contain_text("––10.00Indicative")


def test_every_command_of_supervision_has_a_dialog_with_all_its_fields(venue, visit):
    offered = {
        name: set(specs.replace("!", "").split()) - {"|"} for name, (*_, specs) in visit(venue).evaluate(POWERS).items()
    }
    schemas = ok(venue.party().get("/openapi.json"))
    for name in map(name_of, SUPERVISION):
        body = schemas["paths"][f"/v1/supervision/{name}"]["post"]["requestBody"]["content"]["application/json"]
        fields = schemas["components"]["schemas"][body["schema"]["$ref"].rpartition("/")[2]]["properties"]
        assert offered[name] | {"note"} == {*fields, "note"}, name


def test_an_unusual_fee_is_confirmed_in_words(venue, visit):
    page = visit(venue, "office", venue.key)
    press(page, "Set the fees")
    page.get_by_label("Rate, % of value").fill("30")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog").last).to_contain_text("this takes 300.00 from each 1,000 traded")
    assert ok(venue.party().get("/v1/fees")) == {}


def test_a_trader_is_asked_before_a_change_ends_an_order_and_told_of_a_kill(venue, visit):
    symbol, member = venue.share(), venue.admit()
    ok(member.order(symbol, "b", "buy", 1000, "10"))
    ok(venue.admit().order(symbol, "s", "sell", 400, "10"))
    page = visit(venue, f"instrument/{symbol}", member.key)
    press(orders := tab(page, "Open orders"), "Modify")
    fill(orders, Total_quantity="300")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("400 have traded already")
    press(page.get_by_role("dialog"), "Back")
    venue.supervisor.supervise("kill", member=member.name)
    expect(page.locator("main").get_by_role("alert")).to_contain_text("The kill switch is pulled")
