"""FIX's order state change matrices (FIX 4.4, volume 4), each row that can occur here.

The venue answers a request at once, so it has no Pending rows and no Done for Day, and it stops, suspends and restates
no order for a later day. A row is an act, and then what comes back: ExecType, OrdStatus, ClOrdID(,OrigClOrdID),
OrderQty, CumQty, LeavesQty and LastQty; or for a cancel reject, OrdStatus, the ids and CxlRejReason.
"""

import pytest

from tests.fix.client import cancel, order
from tests.live.support import NAMES, ok

NEW = ("new X 1000", "0 0 X 1000 0 1000")
MATRICES = {
    "A.1.a filled": [
        NEW,
        ("fill 200", "F 1 X 1000 200 800 200"),
        ("fill 100", "F 1 X 1000 300 700 100"),
        ("fill 700", "F 2 X 1000 1000 0 700"),
    ],
    "A.1.a rejected": [("new X 1000 15=USD|", "8 8 X 1000 0 0")],
    "B.1.a cancel, nothing filled": [NEW, ("cancel Y X", "4 4 Y,X 1000 0 0")],
    "B.1.b cancel, fills on the way": [
        NEW,
        ("fill 200", "F 1 X 1000 200 800 200"),
        ("fill 300", "F 1 X 1000 500 500 300"),
        ("cancel Y X", "4 4 Y,X 1000 500 0"),
    ],
    "B.1.c cancel, filled first": [NEW, ("fill 1000", "F 2 X 1000 1000 0 1000"), ("cancel Y X", "reject 2 Y,X 0")],
    "B.1.d cancel before the acknowledgement": [("new X 1000 & cancel Y X", NEW[1], "4 4 Y,X 1000 0 0")],
    "B.1.e cancel of an order that is then rejected": [
        ("new X 1000 110=5000| & cancel Y X", "8 8 X 1000 0 0", "reject 8 Y,X 1")
    ],
    "B.1.f cancel of an unknown order": [("cancel Y X", "reject 8 Y,X 1")],
    "C.1.a increase, nothing filled": [
        NEW,
        ("replace Y X 1100", "5 0 Y,X 1100 0 1100"),
        ("fill 100", "F 1 Y 1100 100 1000 100"),
    ],
    "C.1.b increase, partly filled": [
        NEW,
        ("fill 100", "F 1 X 1000 100 900 100"),
        ("replace Y X 1200", "5 1 Y,X 1200 100 1100"),
        ("fill 1100", "F 2 Y 1200 1200 0 1100"),
    ],
    "C.1.c increase, filled": [NEW, ("fill 1000", "F 2 X 1000 1000 0 1000"), ("replace Y X 1200", "reject 2 Y,X 0")],
    "C.2.a same quantity, partly filled": [
        NEW,
        ("fill 100", "F 1 X 1000 100 900 100"),
        ("replace Y X 1000", "5 1 Y,X 1000 100 900"),
    ],
    "C.3.a decrease to more than is filled": [
        NEW,
        ("fill 150", "F 1 X 1000 150 850 150"),
        ("replace Y X 800", "5 1 Y,X 800 150 650"),
        ("fill 650", "F 2 Y 800 800 0 650"),
    ],
    "C.3.b decrease to what is filled": [
        NEW,
        ("fill 700", "F 1 X 1000 700 300 700"),
        ("replace Y X 700", "5 2 Y,X 700 700 0"),
    ],
    "C.3.c decrease to less than is filled": [
        NEW,
        ("fill 800", "F 1 X 1000 800 200 800"),
        ("replace Y X 700", "5 2 Y,X 800 800 0"),
    ],
    "D.1.a two replacements": [
        NEW,
        ("replace Y X 800", "5 0 Y,X 800 0 800"),
        ("fill 100", "F 1 Y 800 100 700 100"),
        ("replace Z Y 600", "5 1 Z,Y 600 100 500"),
    ],
    "D.1.b a rejected replacement, then another": [
        NEW,
        ("replace Y X 800 59=3|", "reject 0 Y,X 99"),
        ("fill 100", "F 1 X 1000 100 900 100"),
        ("replace Z X 600", "5 1 Z,X 600 100 500"),
    ],
    "D.1.c a replacement, then one that is rejected": [
        NEW,
        ("replace Y X 800", "5 0 Y,X 800 0 800"),
        ("replace Z Y 600 59=3|", "reject 0 Z,Y 99"),
        ("fill 100", "F 1 Y 800 100 700 100"),
    ],
    "D.2.a two replacements at once": [
        NEW,
        ("replace Y X 800 & replace Z Y 700", "5 0 Y,X 800 0 800", "5 0 Z,Y 700 0 700"),
    ],
    "D.2.c two at once, the second rejected": [
        NEW,
        ("replace Y X 800 & replace Z Y 700 59=3|", "5 0 Y,X 800 0 800", "reject 0 Z,Y 99"),
    ],
    "D.2.d two at once, both rejected": [
        NEW,
        ("replace Y X 800 59=3| & replace Z Y 700", "reject 0 Y,X 99", "reject 8 Z,Y 1"),
    ],
    "E.1.b unsolicited cancel": [NEW, ("fill 100", "F 1 X 1000 100 900 100"), ("elsewhere 0", "4 4 X 1000 100 0")],
    "E.1.c unsolicited replacement": [
        NEW,
        ("elsewhere 1100", "D 0 X 1100 0 1100"),
        ("fill 100", "F 1 X 1100 100 1000 100"),
    ],
    "E.1.d unsolicited decrease": [
        NEW,
        ("elsewhere 900", "D 0 X 900 0 900"),
        ("replace Y X 1200", "5 0 Y,X 1200 0 1200"),
    ],
    "F.1.a duplicate ClOrdID": [NEW, ("fill 100", "F 1 X 1000 100 900 100"), ("new X 1000", "8 1 X 1000 100 900")],
    "F.1.b possible resend": [
        NEW,
        ("new X 1000 97=Y|", "I 0 X 1000 0 1000"),
        ("new Y 1500 97=Y|", "0 0 Y 1500 0 1500"),
    ],
    "G.1.a status of an unknown order": [NEW, ("status Y", "I 8 Y 0 0")],
    "G.1.c status at each stage": [
        NEW,
        ("status X", "I 0 X 1000 0 1000"),
        ("fill 200", "F 1 X 1000 200 800 200"),
        ("status X", "I 1 X 1000 200 800"),
        ("replace Y X 1200", "5 1 Y,X 1200 200 1000"),
        ("status X", "I 1 Y 1200 200 1000"),
        ("fill 1000", "F 2 Y 1200 1200 0 1000"),
        ("status Y", "I 2 Y 1200 1200 0"),
    ],
    "I.1.a fill or kill": [("new X 1000 59=4|", NEW[1], "4 4 X 1000 0 0")],
    "I.1.b immediate or cancel": [
        ("fill 100",),
        ("new X 1000 59=3|", NEW[1], "F 1 X 1000 100 900 100", "4 4 X 1000 100 0"),
    ],
    "J.1.a a fill is cancelled, another corrected": [
        NEW,
        ("fill 100", "F 1 X 1000 100 900 100"),
        ("fill 200", "F 1 X 1000 300 700 200"),
        ("correct 0 0", "H 1 X 900 200 700 100"),
        ("correct 1 150", "G 1 X 850 150 700 150"),
    ],
    "J.1.b a cancelled order's fill is cancelled": [
        NEW,
        ("fill 500", "F 1 X 1000 500 500 500"),
        ("cancel Y X", "4 4 Y,X 1000 500 0"),
        ("correct 0 0", "H 4 X 1000 0 0 500"),
    ],
    "J.1.d a filled order's fill is corrected": [
        NEW,
        ("fill 1000", "F 2 X 1000 1000 0 1000"),
        ("correct 0 900", "G 4 X 1000 900 0 900"),
    ],
}


class Player:
    def __init__(self, venue, client):
        self.venue, self.client, self.symbol, self.other, self.trades = venue, client, venue.share(), venue.admit(), []

    def new(self, id, quantity, more=""):
        header, more = (more, "") if more.startswith("97") else ("", more)
        return self.client.frame("D", header + order(self.symbol, id, 1, quantity, "10", more))

    def replace(self, id, previous, quantity, more=""):
        return self.client.frame("G", f"41={previous}|" + order(self.symbol, id, 1, quantity, "10", more))

    def cancel(self, id, previous):
        return self.client.frame("F", cancel(self.symbol, id, previous, 1))

    def status(self, id):
        return self.client.frame("H", f"11={id}|55={self.symbol}|54=1|")

    def fill(self, quantity):
        events = ok(self.other.order(self.symbol, f"s{next(NAMES)}", "sell", int(quantity), "10"))["events"]
        self.trades += [event["trade_id"] for event in events if "trade_id" in event]

    def elsewhere(self, quantity):
        party, where = self.client.party, {"url": "/v1/orders/X", "params": {"symbol": self.symbol}}
        ok(party.patch(**where, json={"quantity": int(quantity)}) if int(quantity) else party.delete(**where))

    def correct(self, place, quantity):
        terms = {"symbol": self.symbol, "trade_id": self.trades[int(place)]}
        terms |= {"quantity": int(quantity)} if int(quantity) else {}
        for party in (self.client.party, self.other):
            ok(party.post("/v1/requests/consent", json=terms))
        self.venue.supervisor.supervise("amend_trade" if int(quantity) else "cancel_trade", **terms)


def row(message):
    ids = ",".join(filter(None, map(message.get, (11, 41))))
    if message.type == "9":
        return f"reject {message[39]} {ids} {message[102]}"
    return " ".join([message[150], message[39], ids, *filter(None, map(message.get, (38, 14, 151, 32)))])


@pytest.mark.parametrize("name", MATRICES)
def test_matrix(venue, join, version, name):
    player = Player(venue, client := join(version))
    for acts, *expected in MATRICES[name]:
        frames = [getattr(player, act)(*terms) or b"" for act, *terms in map(str.split, acts.split("&"))]
        client.socket.sendall(b"".join(frames))
        assert [row(message) for message in client.drain() if message.type != "AE"] == expected, acts
