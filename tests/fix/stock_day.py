"""A seeded day on which a real engine gets every kind of message that the venue can send, and must reject none.

`python -m tests.fix.stock_day FOLDER` plays it to QuickFIX C++, with that project's own dictionaries from the folder.
"""

import random
import signal
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

from stdnum import isin

from corro_gateway.fix.vocabulary import APPLICATION_MESSAGES, SESSION_MESSAGES
from tests.fix.client import FIX44, FIXT, TIME, cancel, order
from tests.fix.engines import Engine, quickfix_cpp
from tests.fix.venues import OneProcess
from tests.live.support import NAMES, ok

ONLY_TAKEN = {"D", "F", "G", "H", "q", "AF", "S", "i", "Z", "AD", "x", "c", "e", "g", "V"}
SENT = {*SESSION_MESSAGES, *APPLICATION_MESSAGES} - ONLY_TAKEN
CODES = "453=3|448=7|447=P|452=3|448=8|447=P|452=122|448=desk|447=D|452=11|"


class Day:
    def __init__(self, venue, party, broker, seed):
        self.venue, self.party, self.broker, self.random = venue, party, broker, random.Random(seed)
        self.other, self.ids, self.is_fixt = venue.admit(), count(1), broker.version == FIXT
        code = f"ES{next(NAMES):09}"
        self.symbol = venue.share(continuous=False, isin=code + isin.calc_check_digit(code), name="Peñón Ibérica")
        self.fund = venue.share(continuous=False, segment="funds")
        self.supervise = lambda do, **fields: venue.supervisor.supervise(do, symbol=self.symbol, **fields)

    def id(self):
        return f"n{next(self.ids)}"

    def enter(self, side, quantity, price=None, more="", type=None):
        self.broker.send("D", order(self.symbol, id := self.id(), side, quantity, price, more, type))
        return self.broker.wait({35: 8, 11: id})

    def meet(self, side, quantity, price):
        return self.other.order(self.symbol, self.id(), side, quantity, price)

    def play(self):
        self.ask_about_the_market()
        self.enter(1, 300, "10", CODES + "528=A|1=ACC|526=mine|")
        ok(self.meet("sell", 200, "10"))
        self.supervise("hold")
        self.supervise("uncross")
        self.enter_every_kind()
        self.correct()
        self.trade_off_book()
        self.quote()
        for _ in range(60):
            self.at_random()
        self.ask_about_own_business()
        self.stop_trading()
        self.mend_gaps()

    def ask_about_the_market(self):
        types = "267=8|" + "".join(f"269={each}|" for each in "0124578B")
        for type, body in [("x", "320=all|559=4|"), ("g", "335=day|263=1|"), ("R", "131=none|")]:
            self.broker.send(type, body)
        for symbol in (self.symbol, "NINGUNA"):
            self.broker.send("x", f"320={self.id()}|559=0|55={symbol}|")
            self.broker.send("c", f"320={self.id()}|321=0|55={symbol}|")
            self.broker.send("e", f"324={self.id()}|55={symbol}|263=1|")
            for updates in (0, 1):
                self.broker.send("V", f"262={self.id()}|263=1|264=0|265={updates}|{types}146=1|55={symbol}|")

    def enter_every_kind(self):
        ok(self.meet("sell", 500, "10.02"))
        peak, hidden, peg = ("1138=2000|", "1084=4|", "1094=2|") if self.is_fixt else ("111=2000|", "111=0|", "18=M|")
        for more in (peak, hidden, "59=6|432=20240320|", "59=3|", "59=4|", "110=50|", "115=CLIENT|", "15=USD|"):
            self.enter(1, 10_000, "9.8", more)
        self.enter(1, 10_000, None, peg, "P")
        self.enter(1, 100)
        self.enter(1, 500, type="K")
        self.enter(5, 100, "10.2")
        self.enter(1, 100, "10.001")
        self.broker.send("D", order(self.fund, self.id(), 1, 10, type="M"))
        self.broker.send("D", order(self.symbol, self.id(), 1, "many", "10"))
        last = self.enter(1, 100, "9.7")[11]
        self.broker.send("D", order(self.symbol, last, 1, 100, "9.7"))
        ok(self.party.patch(f"/v1/orders/{last}", params={"symbol": self.symbol}, json={"quantity": 50}))
        self.broker.send("G", f"41={last}|" + order(self.symbol, self.id(), 1, 200, "9.7"))
        self.broker.send("F", cancel(self.symbol, self.id(), "none", 1))
        for scope in (f"530=1|55={self.symbol}|54=1|", "530=1|55=NINGUNA|", "530=7|"):
            self.broker.send("q", f"11={(id := self.id())}|{scope}{TIME}")
            self.broker.wait({35: "r", 11: id})

    def agree(self, do, trade_id, **terms):
        for party in (self.party, self.other):
            ok(party.post("/v1/requests/consent", json={"symbol": self.symbol, "trade_id": trade_id, **terms}))
        self.supervise(do, trade_id=trade_id, **terms)

    def correct(self):
        for do, terms in (("cancel_trade", {}), ("amend_trade", {"quantity": 60})):
            id = self.enter(1, 100, "10")[11]
            ok(self.meet("sell", 100, "10"))
            self.agree(do, self.broker.wait({11: id, 150: "F"})[17].removesuffix("-B"), **terms)

    def trade_off_book(self):
        side = f"552=1|54=1|37=NONE|453=1|448={self.other.name}|447=D|452=17|"
        for id, quantity in (("small", 1), ("kept", 2000), ("withdrawn", 2000), ("declined", 2000)):
            self.broker.send("AE", f"571={id}|828=1|55={self.symbol}|32={quantity}|31=10|{side}")
            self.broker.wait({35: "AR", 571: id})
        self.broker.send("AE", f"571={self.id()}|856=6|572=withdrawn|55={self.symbol}|{side}")
        about = {"symbol": self.symbol, "reporter": self.party.name}
        ok(self.other.post("/v1/reports/decline", json={**about, "report": "declined"}))
        ok(self.other.post("/v1/reports/confirm", json={**about, "report": "kept", "id": self.id()}))
        self.agree("cancel_trade", self.broker.wait({35: "AE", 150: "F"})[880])
        terms = {"kind": "block", "side": "buy", "quantity": 2000, "price": "10", "counterparty": self.party.name}
        ok(self.other.post("/v1/reports", json={"symbol": self.symbol, "id": self.id(), **terms}))

    def quote(self):
        for symbol in (self.symbol, "NINGUNA"):
            sides = f"55={symbol}|132=9.7|133=10.3|134=100|135=100|"
            self.broker.send("S", f"117={self.id()}|{sides}")
            self.broker.send("i", f"117={self.id()}|296=1|302=1|304=1|295=1|299=e|{sides}")
        self.broker.send("i", f"117={self.id()}|296=1|302=1|304=1|295=1|299=e|55={self.symbol}|132=9.701|134=1|")
        self.broker.send("Z", f"117={(id := self.id())}|298=4|")
        self.broker.wait({117: id})

    def at_random(self):
        pick = self.random.choice
        side, quantity, price = pick((1, 2)), self.random.randrange(1, 500), pick(("9.96", "9.98", "10", "10.02"))
        known = pick(self.broker.found({35: 8, 150: 0}))
        match self.random.randrange(6):
            case 0 | 1:
                self.enter(side, quantity, price, pick(("", "59=3|", "110=1|", CODES)))
            case 2:
                self.meet(pick(("buy", "sell")), quantity, price)
            case 3:
                self.broker.send("F", cancel(known[55], self.id(), known[11], known[54]))
            case 4:
                self.broker.send("G", f"41={known[11]}|" + order(known[55], self.id(), known[54], quantity, price))
            case 5:
                self.broker.send("H", f"11={known[11]}|55={known[55]}|54={known[54]}|")

    def ask_about_own_business(self):
        self.enter(1, 100, "9.7")
        for type, body in (
            ("H", f"11=none|55={self.symbol}|54=1|"),
            ("AF", "584=all|585=7|"),
            ("AF", f"584=none|585=1|55={self.fund}|54=2|"),
            ("AD", "568=wrong|569=2|"),
            ("AD", f"568=none|569=1|55={self.fund}|"),
            ("AD", "568=all|569=0|"),
        ):
            self.broker.send(type, body)
        self.broker.wait({35: "AE", 568: "all", 912: "Y"})

    def stop_trading(self):
        for do in ("hold", "halt", "resume", "suspend"):
            self.supervise(do)
            self.enter(1, 100, "9.7")
        self.supervise("resume")

    def mend_gaps(self):
        self.broker.catch_up()
        self.broker.do(b"skip")
        self.enter(1, 100, "9.7")
        self.broker.catch_up()
        self.broker.do(b"rewind")
        last = self.enter(1, 100, "9.7")
        self.broker.wait({35: 4, 123: "Y"})
        assert self.broker.found({43: "Y", 35: "AE"}), last


def play(venue, kind, folder, version, seed):
    party = venue.admit()
    where = (kind, folder, version, party.name, party.key, venue.fix_port)
    with Engine(*where) as broker:
        broker.wait(kind="logon")
        try:
            Day(venue, party, broker, seed).play()
        finally:
            assert not broker.rejects(), broker.rejects()
        broker.stop()
    with Engine(*where, HeartBtInt=2) as silent:
        while not silent.found({35: 1}):
            silent.wait(kind="logon")
            silent.process.send_signal(signal.SIGSTOP)
            time.sleep(3)
            silent.process.send_signal(signal.SIGCONT)
            time.sleep(0.5)
    assert silent.rejects() == []
    assert {line[35] for line in broker.found() + silent.found()} == SENT
    assert {line[150] for line in broker.found({35: 8})} >= set("0458DFGHI")
    assert {line[856] for line in broker.found({35: "AE"})} >= set("0123467")
    assert len(broker.found({35: 3})) == 1 + len(broker.found({35: 3, 43: "Y"}))
    return len(broker.found())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as top, OneProcess(Path(top, "venue")) as venue:
        for version in (FIXT, FIX44):
            Path(top, version).mkdir()
            total = play(venue, quickfix_cpp(Path(sys.argv[1]).resolve()), Path(top, version), version, seed=1)
            print(f"{version}: QuickFIX C++ took {total} messages, and rejected none")
