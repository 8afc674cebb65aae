"""An empty venue is taken through a week by clicks alone. Only its clock is moved from outside."""

import re

import pytest
from playwright.sync_api import expect

from tests.console.screen import Screen
from tests.reports.venue import columns, read_csv

WIDE, NARROW = {"width": 1366, "height": 768}, {"width": 390, "height": 844}


class Week:
    def __init__(self, venue, visit, locale, viewport, folder):
        self.venue, self.folder, self.viewport, self.screens = venue, folder, viewport, []
        self.visit = lambda key: Screen(visit(venue, key=key, locale=locale, viewport=viewport), locale == "es-ES")
        self.turn_to("2024-02-26T08:00")
        self.operator = self.open(venue.key)

    def open(self, key):
        self.screens.append(self.visit(key))
        return self.screens[-1]

    def turn_to(self, moment):
        addresses = [screen.page.url for screen in self.screens]
        for screen in self.screens:
            screen.page.goto("about:blank")
        if self.screens:
            self.venue.stop()
        self.venue.start("--at", moment, "--outage-seconds", 10**8)
        for screen, address in zip(self.screens, addresses, strict=True):
            screen.page.goto(address)

    def new_key(self, place):
        self.operator.press(place, "Make a key")
        key = self.operator.page.get_by_role("dialog").get_by_role("textbox").input_value()
        self.operator.answer(button="Close")
        return key

    def open_the_market(self):
        on = self.operator
        steps = on.region("Open your market")
        on.check()
        terms = {"Symbol": "ACME", "Name": "Acme Cerámicas", "Reference price": on.number("10.00")}
        on.act(steps, "List an instrument", terms)
        on.act(steps, "Admit a member", {"Member": "BANK", "Daily limit": "50000"})
        self.buyer = self.open(self.new_key(steps))
        expect(steps).to_have_count(0)

        on.go("Listings")
        (file := self.folder / "valores.csv").write_text("Símbolo;Nombre;Cierre\nBOLT;Bolt Energía;1.234,5\n")
        on.press(on.page, "Upload a file")
        on.page.get_by_label(on.t("File"), exact=True).set_input_files(file)
        on.answer(button="Preview")
        expect(on.page.get_by_role("dialog")).to_contain_text(on.number("1,234.5"))
        on.answer()
        expect(on.region("Instruments")).to_contain_text("Bolt Energía")
        on.act(on.page, "Add a holiday", {"Date": "2024-02-29"})
        expect(on.region("Holidays")).to_contain_text("29")
        on.check()

        on.go("Members")
        on.act(on.page, "Admit a member", {"Member": "FIRM"})
        self.seller = self.open(self.new_key(on.region("Admitted").get_by_role("row").filter(has_text="FIRM")))
        expect(on.region("Admitted").get_by_text(on.word("connected"))).to_have_count(2)
        on.check()
        on.go("Files and fees")
        on.act(on.page, "Set the fees", {"Rate, % of value": on.number("0.1"), "Minimum per trade": "2"})

    def order(self, on, side, fields):
        ticket = on.region("Order ticket")
        if self.viewport is NARROW:
            on.page.locator(".reach").get_by_role("button", name=on.word(side)).click()
        else:
            ticket.get_by_role("radio", name=on.word(side)).check()
        on.fill(ticket, fields)
        ticket.get_by_role("button", name=f"{on.word(side)} ACME").click()
        return ticket.get_by_role("status")

    def trade(self):
        buyer, seller = self.buyer, self.seller
        said = self.order(seller, "sell", {"Quantity": "900", "Price": seller.number("10.03")})
        expect(said).to_contain_text("los más próximos son 10,00 y 10,10" if seller.is_spanish else "10.00 and 10.10")
        self.order(seller, "sell", {"Price": seller.number("10.10")})
        expect(seller.region("Depth").get_by_role("img", name=seller.t("Yours: {0}", 900))).to_be_visible()
        seller.press(orders := seller.tab("Open orders"), "Modify")
        seller.fill(orders, {"Total quantity": seller.number("1,000")})
        seller.check()
        seller.press(orders, "Save")
        expect(buyer.region("Depth")).to_contain_text(buyer.number("1,000"))
        buyer.region("Depth").get_by_role("button", name=buyer.number("10.10")).click()
        for quantity in ("300", "100"):
            said = self.order(buyer, "buy", {"Quantity": quantity})
            expect(said).to_contain_text(buyer.t("{0} traded at {1}.", quantity, buyer.number("10.10")))
        expect(buyer.page.locator(".candle")).not_to_have_count(0)
        expect(buyer.tab("Positions")).to_contain_text(buyer.number("45,960.00"))
        for label in ("Positions", "Order history", "Off-book", "Account", "Fills"):
            buyer.tab(label)
            buyer.check()

    def cancel_a_trade(self):
        buyer, seller, on = self.buyer, self.seller, self.operator
        buyer.act(buyer.tab("Fills").get_by_role("row").filter(has_text="100").first, "Ask to cancel")
        sold = seller.t("You sold {0} at {1} ({2}).", 100, seller.number("10.10"), "").removesuffix(").")
        expect(seller.region("Requests")).to_contain_text(sold)
        seller.check()
        if self.viewport is WIDE:
            assert seller.page.evaluate("document.documentElement.scrollHeight") == WIDE["height"]
        else:
            expect(seller.page.locator(".reach")).to_be_in_viewport(ratio=1)
        seller.press(seller.region("Requests"), "Agree")
        on.go("Supervision")
        on.act(on.region("Requests"), "Cancel a trade", {"Reason": "a slip"})
        expect(buyer.tab("Fills")).to_contain_text(buyer.word("cancelled"))
        expect(seller.region("Requests")).to_have_count(0)
        on.go("Orders and trades")
        on.fill(on.region("Filters"), {"Member": "FIRM"})
        on.press(on.region("Filters"), "Search")
        expect(on.region("Orders").locator("tbody tr")).to_have_count(1)
        expect(on.region("Trades")).to_contain_text(on.word("cancelled"))
        on.check()

    def halt_and_announce_a_dividend(self):
        on, buyer = self.operator, self.buyer
        expect(buyer.tab("Fills")).to_contain_text(re.compile("26 feb", re.IGNORECASE))
        on.go("Supervision")
        on.act(on.region("Powers"), "Halt", {"Instrument": "ACME", "Reason": "news is due"})
        expect(buyer.page.locator(".phase")).to_have_text(buyer.word("halted"))
        expect(on.region("Notices for the regulator")).to_contain_text(on.word("halted").lower())
        on.check()
        on.act(on.region("Held and stopped"), "Resume", {"Reason": "it is out"})
        on.go("Listings")
        action = {"Instrument": "ACME", "Kind": "dividend", "Date": "2024-02-28", "Dividend per share": "1"}
        on.act(on.page, "Enter a corporate action", action)
        expect(on.region("Corporate actions")).to_contain_text(on.word("dividend"))
        on.go("Market")
        expect(on.region("Notices")).to_contain_text("un dividendo de 1,00" if on.is_spanish else "a dividend of 1.00")
        on.check()

    def trade_after_the_dividend(self):
        expect(self.buyer.page.locator(".quote")).to_have_text(self.buyer.number("9.00"))
        for on, side in ((self.seller, "sell"), (self.buyer, "buy")):
            expect(self.order(on, side, {"Quantity": "100", "Price": "9"})).to_contain_text(on.t("Accepted."))

    def collect_the_files(self):
        on, buyer = self.operator, self.buyer
        on.go("Bulletin")
        expect(on.region("Prices")).to_contain_text("ACME")
        on.check()
        on.go("Audit")
        on.check()
        on.go("Files and fees")
        sessions = on.region("Files").locator("tbody tr")
        expect(sessions).to_have_count(4)  # the holiday had none
        assert columns(read_csv(on.download(sessions.last, "Bulletin")), "symbol volume")[0] == "ACME 300"
        assert columns(read_csv(on.download(sessions.last, "Clearing file")), "quantity") == ["300", "0"]
        assert len(read_csv(on.download(sessions.last, "Order records"))) > 5
        on.fill(invoices := on.region("Invoices"), {"Month": "2024-02"})
        on.press(invoices, "Show")
        expect(invoices.get_by_text(on.number("5.03") + " EUR")).to_have_count(2)
        on.check()
        buyer.fill(account := buyer.tab("Account"), {"Month": "2024-02"})
        buyer.press(account, "Show")
        charges = columns(read_csv(buyer.download(account, "Download")), "member item amount")
        assert [each for each in charges if "orders" not in each] == [
            "BANK trade 3.03",
            "BANK cancelled 0.00",
            "BANK trade 2.00",
        ]


@pytest.mark.parametrize("viewport", [WIDE, NARROW], ids=["wide", "narrow"])
@pytest.mark.parametrize("locale", ["en-GB", "es-ES"])
def test_a_week(stopped, visit, tmp_path, locale, viewport):
    week = Week(stopped, visit, locale, viewport, tmp_path)
    week.open_the_market()
    week.turn_to("2024-02-26T10:00")
    week.trade()
    week.cancel_a_trade()
    week.turn_to("2024-02-27T10:00")
    week.halt_and_announce_a_dividend()
    week.turn_to("2024-02-28T10:00")
    week.trade_after_the_dividend()
    week.turn_to("2024-03-01T10:00")
    week.collect_the_files()


@pytest.mark.parametrize("fault", ["document.createElement('input')", "'x'.repeat(300)"], ids=["axe", "clipped"])
def test_the_check_of_a_screen_finds_a_planted_fault(stopped, visit, fault):
    screen = Screen(visit(stopped.start()), False)
    expect(screen.page.get_by_role("heading", name="Market")).to_be_visible()
    screen.check()
    screen.page.evaluate(f"document.querySelector('main').append({fault})")
    with pytest.raises(AssertionError):
        screen.check()
