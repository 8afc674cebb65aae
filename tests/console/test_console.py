"""The console in a real browser, against a real `corro up`."""

import re

from playwright.sync_api import expect

from tests.console.browser import fill, press, region, tab
from tests.live.support import AT, ok

MARKUP = '<img src=x onerror="alert(1)">'


def confirm(page, **fields):
    dialog = page.get_by_role("dialog")
    fill(dialog, **fields)
    press(dialog, "Confirm")
    expect(dialog).to_have_count(0)


def test_a_member_trades_modifies_cancels_and_is_refused_with_the_rules_text(venue, visit):
    symbol, member = venue.share(), venue.admit()
    ok(venue.admit().order(symbol, "s", "sell", 300, "10.04"))
    page = visit(venue, f"instrument/{symbol}", member.key)
    ticket, orders = region(page, "Order ticket"), tab(page, "Open orders")
    fill(ticket, Quantity="1,000", Price="10.03")
    expect(ticket).to_contain_text("This price is not on the 0.02 tick.")
    press(ticket, f"Buy {symbol}")
    expect(ticket.get_by_role("status")).to_contain_text("the nearest are 10.02 and 10.04 (5/2020 §5.6)")
    ticket.get_by_label("Price").press("ArrowUp")
    page.keyboard.press("Enter")
    expect(ticket.get_by_role("status")).to_have_text("Accepted. 300 traded at 10.04. 700 waiting.")
    expect(region(page, "Trades")).to_contain_text("10.04300")
    expect(region(page, "Depth")).to_contain_text("70010.04")
    expect(page.get_by_role("img", name="Price chart").locator(".candle")).to_have_count(1)
    page.get_by_role("img", name="Price chart").hover()
    page.get_by_label("Ranges").dispatch_event("click")
    expect(page.locator(".chart path.static")).to_have_count(2)
    expect(page.locator(".cross line")).to_have_count(2)
    press(orders, "Modify")
    fill(orders, Total_quantity="500")
    page.keyboard.press("Enter")
    expect(region(page, "Depth")).to_contain_text("20010.04")
    press(orders, "Cancel")
    expect(region(page, "Depth")).to_contain_text("The book is empty.")
    expect(tab(page, "Fills")).to_contain_text(f"{symbol}Buy10.04300")


def test_a_block_is_reported_and_confirmed(venue, visit):
    symbol, buyer, seller = venue.share(), venue.admit(), venue.admit()
    reporter, other = (tab(visit(venue, key=party.key), "Off-book") for party in (buyer, seller))
    reporter.get_by_text("Report a trade").click()
    fill(reporter, Instrument=symbol, Counterparty=seller.name, Quantity="2000", Price="10.013")
    reporter.get_by_label("It is for a single client").check()
    press(reporter, "Report")
    press(other, "Confirm")
    other.page.get_by_role("dialog").get_by_label("It is for a single client").check()
    confirm(other.page)
    expect(tab(reporter.page, "Fills")).to_contain_text("10.0132,000Block")


def test_a_supervisor_halts_and_resumes_a_share_and_closes_an_alert(venue, visit):
    symbol, member = venue.share(), venue.admit()
    report = {"symbol": symbol, "id": "r", "kind": "block", "side": "buy", "counterparty": member.name}
    ok(member.post("/v1/reports", json=report | {"quantity": 2000, "price": "12"}))
    public, page = visit(venue, f"instrument/{symbol}"), visit(venue, key=venue.key)
    press(region(page, "Powers"), "Halt")
    confirm(page, Instrument=symbol, Reason=MARKUP)
    expect(public.locator(".phase")).to_have_text("Halted")
    expect(region(page, "Notices for the regulator")).to_contain_text(f"WATCH: {MARKUP}")
    press(region(page, "Held and stopped"), "Resume")
    confirm(page, Reason="it is out")
    expect(public.locator(".phase")).to_contain_text(re.compile(r"Resumption auction\d:\d\d"))
    expect(region(page, "Alerts")).to_contain_text("20% from the market's 10.00")
    press(region(page, "Alerts"), "Close")
    confirm(page, Reason="explained")
    expect(region(page, "Alerts")).to_contain_text("No alert is open.")


def test_an_auction_is_drawn_while_it_runs_and_replayed_afterwards(venue, visit):
    symbol, member = venue.share(continuous=False), venue.admit()
    for id, side, quantity, price in [("b1", "buy", 300, "10.1"), ("b2", "buy", 200, "10"), ("s", "sell", 400, "10")]:
        ok(member.order(symbol, id, side, quantity, price))
    public = visit(venue, f"instrument/{symbol}")
    expect(public.get_by_role("img", name="Demand and supply")).to_contain_text("400 at 10.00")
    public.wait_for_timeout(2000)  # the slider moves by whole seconds
    for act in ("hold", "uncross"):
        venue.supervisor.supervise(act, symbol=symbol)
    public.wait_for_timeout(2000)
    expect(region(public, "Demand and supply")).to_be_hidden()

    page = visit(venue, key=venue.admit("auditor").key)
    book = region(page, "The book at any moment")
    fill(book, Instrument=symbol)
    page.keyboard.press("Tab")
    press(region(page, "Auctions"), "Explain")
    expect(region(page, "Auctions")).to_contain_text("Step 1 chose 10.00: it trades the most shares (5/2020 §6.2.4.1)")
    expect(book).to_contain_text("Indicative 400 at 10.00")
    press(book, "b2")
    expect(region(page, "An order's life")).to_contain_text("bought 100 at 10.00 (auction")
    book.get_by_role("slider").press("End")
    expect(book).to_contain_text("last 10.00")
    press(page, "Verify")
    expect(region(page, "The log")).to_contain_text("Whole and reproduced")


def test_spanish_on_a_narrow_screen_and_names_stay_text(venue, visit):
    venue.share(MARKUP, name=f"Ñandú {MARKUP}", reference_price="1234.5", tick="0.5")
    page = visit(venue, "market", venue.admit().key, locale="es-ES", viewport={"width": 360, "height": 740})
    page.get_by_label("Buscar").fill("nandu")
    expect(page.locator("table.market tbody tr")).to_have_text([re.compile("1.234,50")])
    page.get_by_role("link", name=MARKUP).first.click()
    ticket = region(page, "Boleta")
    fill(ticket, Títulos="1.000", Precio="1234.5")
    page.keyboard.press("Enter")
    expect(ticket.get_by_role("status")).to_have_text("Precio: escriba un número como 1.234,50.")
    fill(ticket, Precio="1.234,5")
    page.keyboard.press("Enter")
    press(page.get_by_role("dialog"), "Confirmar")
    expect(region(page, "Profundidad")).to_contain_text("1.0001.234,50")
    expect(page.locator("main img")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert (
        venue.party().get("/").headers["content-security-policy"].startswith("default-src 'none'; script-src 'self';")
    )


def test_the_2017_rules_ask_for_a_second_confirmation(stopped, visit):
    venue = stopped.start("--at", "2018-03-05T10:00")
    symbol, member = venue.share(confirm_from="5000"), venue.admit()
    page = visit(venue, f"instrument/{symbol}", member.key)
    fill(region(page, "Order ticket"), Quantity="500")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("This order is worth 5,000 EUR.")
    assert member.items("/v1/orders") == []
    confirm(page)
    expect(tab(page, "Open orders")).to_contain_text("10.00500")


def test_the_page_outlives_a_restart_of_the_venue(stopped, visit):
    venue = stopped.start("--at", AT)
    symbol, member = venue.share(), venue.admit()
    page = visit(venue, f"instrument/{symbol}", member.key)
    ticket = region(page, "Order ticket")
    fill(ticket, Quantity="70")
    assert page.errors == []
    venue.kill()
    expect(page.get_by_role("alert")).to_contain_text("The connection is lost")
    page.keyboard.press("Enter")
    expect(ticket.get_by_role("status")).to_contain_text("nothing was sent")
    venue.start()
    ok(venue.party(member.name, member.key).order(symbol, "away", "sell", 30, "10"))
    expect(tab(page, "Open orders")).to_contain_text("10.0030")
    expect(page.get_by_role("alert")).to_be_hidden()
    press(ticket, f"Buy {symbol}")
    expect(ticket.get_by_role("status")).to_have_text("Accepted. 30 traded at 10.00. 40 waiting.")
    expect(region(page, "Depth")).to_contain_text("4010.00")
    # The browser itself notes each attempt to reach a server that is away, and no page can keep it from that.
    page.errors[:] = [error for error in page.errors if not re.search(r"net::ERR_|WebSocket connection to", error)]


def test_one_click_signs_in_as_each_role_of_the_demo_and_a_session_gives_a_bulletin(stopped, visit):
    page = visit(stopped.start("--demo", "--at", "2024-03-04T17:20", "--speed", 300))
    for role, home in [("Member", "ALBA"), ("Supervisor", "Supervision"), ("Fund manager", "Funds")]:
        page.get_by_role("link", name="Sign in").click()
        page.get_by_role("button", name=role).click()
        expect(page.get_by_role("heading", level=1)).to_have_text(home)
        press(page, "Sign out")
    page.get_by_role("link", name="Bulletin").click()
    expect(region(page, "Prices")).to_contain_text("ALBA")


def test_the_market_page_does_the_same_work_with_3000_instruments(stopped, visit, tmp_path):
    rows = "".join(f"S{number:04},Company {number},10\n" for number in range(3000))
    (tmp_path / "many.csv").write_text(f"symbol,name,reference_price\n{rows}")
    venue = stopped.start("--at", AT, "--instruments", tmp_path / "many.csv")
    page = visit(venue)
    expect(region(page, "Growth")).to_contain_text("1 to 25 of 3,000")
    venue.supervisor.supervise("halt_market")
    expect(page.locator(".tile", has_text="Stopped")).to_contain_text("3,000")
    assert page.locator("*").count() < 1000
    page.get_by_label("Search").fill("company 2999")
    expect(page.locator("table.market tbody tr")).to_have_text([re.compile("S2999.*Halted")])
