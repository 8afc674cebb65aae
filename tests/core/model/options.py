"""What no circular has: a rulebook that turns it on, and the orders that wait outside the book."""

from dataclasses import dataclass
from datetime import time

FOR_AUCTIONS = ("at_open", "at_close", "auction_only")
IN_EITHER_MODE = ("stop", "expire_time", "good_till_cancelled")
CONTINUOUS_ONLY = ("post_only", "self_trade_by", *FOR_AUCTIONS)
PAUSES = [
    ("intraday_auction", time(11), time(11, 20)),
    ("break", time(11, 20), time(12)),
    ("break", time(14), time(14, 30)),
    ("intraday_auction", time(14, 30), time(14, 35)),
    ("intraday_auction", time(16), time(16, 2)),
]


@dataclass
class Options:
    """For Growth alone. The other segments keep their circulars."""

    pro_rata: bool
    pauses: list
    at_last_seconds: int
    batch_milliseconds: int | None

    def rulebook(self):
        either = {"allocation": "pro_rata" if self.pro_rata else "time"}
        features = dict.fromkeys(IN_EITHER_MODE, True)
        continuous = {
            name: [[str(start), str(end)] for phase, start, end in self.pauses if f"{phase}s" == name]
            for name in ("intraday_auctions", "breaks")
        }
        continuous["features"] = features | dict.fromkeys(("self_trade", *CONTINUOUS_ONLY), True)
        continuous["at_last_seconds"] = self.at_last_seconds
        fixing = {"features": features | {"ioc": bool(self.batch_milliseconds)}}
        fixing["batch_milliseconds"] = self.batch_milliseconds
        return {"name": "Options", "extends": "5/2020", "continuous": continuous | either, "fixing": fixing | either}


def is_in_its_auction(order, phase):
    return {
        "at_open": phase.startswith("opening") or phase == "held_auction",
        "at_close": phase.startswith("closing"),
        "auction_only": phase.endswith(("auction", "extension")),
        "ioc": phase == "batch_auction",
    }[order.execution]


def reached_by(price, orders):
    """The stops that a trade sets off, in the order in which they go."""
    past = {o: price - o.stop_price if o.side == "buy" else o.stop_price - price for o in orders if o.stop_price}
    return sorted((o for o in past if past[o] >= 0), key=lambda o: (-past[o], o.time))


def pro_rata(claims, quantity, lot):
    """In lots: the whole part of each share, and then one more each, in turn."""
    lots, total = min(quantity, sum(claims)) // lot, sum(claims)
    shares = [lots * claim // total if total else 0 for claim in claims]
    for place, claim in enumerate(claims):
        shares[place] += sum(shares) < lots and claim > 0
    return [share * lot for share in shares]
