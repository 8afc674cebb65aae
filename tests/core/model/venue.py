"""The model's front: scenario commands in, events out. A refusal carries every reason that applies."""

from datetime import date, datetime, timedelta
from fractions import Fraction

from . import auction, off_book, oversight, trading
from .book import depth
from .checks import reasons
from .day import Day
from .security import STOPPED, Security
from .tables import on

DECIMALS = """price reference_price tick adt static_range dynamic_range midpoint_minimum max_value
    max_deviation confirm_from strike max_spread min_value min_presence stop_price"""
READERS = {
    **dict.fromkeys(DECIMALS.split(), Fraction),
    **dict.fromkeys(("at", "from", "to", "expire_time"), datetime.fromisoformat),
    **dict.fromkeys(("date", "valid_until"), date.fromisoformat),
}


class Model:
    """Times are Madrid's, without an offset: the clocks never change during a session."""

    def __init__(self, random_end=0, options=None):
        self.options = options
        self.random_end = timedelta(seconds=random_end)
        self.days, self.events, self.told = {}, [], 0

    def send(self, line):
        """Play one line of a scenario, and return the events since the line before."""
        command = {name: READERS[name](value) if name in READERS else value for name, value in line.items()}
        symbol = command.get("symbol")
        self.advance(command["at"])
        if command["do"] == "list":
            faults = self.list(command)
        elif symbol in self.days:
            faults = ACTIONS[command["do"]](self.days[symbol], command)
            trading.settle(self.days[symbol])
        else:
            faults = reasons(unknown_symbol=command["do"] not in ("clock", "rulebook"))
        if faults:
            who = {"member": command.get("member"), "id": command.get("id")}
            self.events.append({"event": "rejected", "at": command["at"], "symbol": symbol, **who, "reason": faults})
        self.advance(command["at"])
        news, self.told = self.events[self.told :], len(self.events)
        return news

    def advance(self, now):
        for day in self.days.values():
            security = day.security
            while True:
                due, step = day.next_step()
                if security.reports and on(security.today, 20) <= min(due, now):
                    oversight.pass_time(security, on(security.today, 20))
                    off_book.lapse(security)
                if due > now:
                    break
                oversight.pass_time(security, due)
                step()
                trading.settle(day)
            oversight.pass_time(security, now)

    def list(self, command):
        parent = self.days.get(command.get("parent"))
        if faults := reasons(
            duplicate_id=command["symbol"] in self.days,
            unknown_symbol="parent" in command and not parent,
            not_available=command.get("mode") == "continuous" and command["segment"] != "growth",
        ):
            return faults
        security = Security(command, parent and parent.security, command["at"], self.events, self.options)
        self.days[security.symbol] = day = Day(security, self.random_end)
        return day.join()


def resume(day, _):
    if day.security.phase not in STOPPED:
        return {"wrong_phase"}
    day.follow_timetable()
    return trading.fill_nav_orders(day.security)


def hold(day, _):
    if day.security.phase not in (
        "continuous",
        "opening_extension",
        "volatility_auction",
        "resumption_auction",
        "intraday_auction",
    ):
        return {"wrong_phase"}
    return day.enter("held_auction")


def uncross(day, _):
    security = day.security
    if security.phase != "held_auction" or auction.stays_crossed(security.orders, security.auction_price()[1]):
        return {"wrong_phase"}
    day.uncross()
    return day.go_on("continuous")


def adjust(day, command):
    security = day.security
    security.terms |= command
    if price := command.get("reference_price"):
        if security.in_session:
            security.reference = security.static = price
        else:
            security.next_reference = price


def waive(day, command):
    day.security.waivers |= {(day.security.today, command["member"], name) for name in command["ids"]}


def agree(day, command):
    if command["role"] == "retail_provider":
        day.security.retail_providers.add(command["member"])
    else:
        day.security.agreements[command["member"], command["role"]] = command


def show(day, _):
    security = day.security
    price, volume = security.auction_price() if security.in_auction else (None, 0)
    low, high = security.limits
    security.say(
        "book",
        bids=depth(security.orders, "buy", in_full=security.in_auction),
        asks=depth(security.orders, "sell", in_full=security.in_auction),
        retail_bids=depth(security.orders, "buy", retail=True),
        retail_asks=depth(security.orders, "sell", retail=True),
        static_price=security.static,
        static_low=low,
        static_high=high,
        indicative=price and [price, volume],
    )


ACTIONS = {
    "order": trading.enter,
    "modify": trading.modify,
    "cancel": trading.cancel,
    "nav": trading.report_nav,
    "report": off_book.report,
    "confirm": off_book.confirm,
    "authorise": off_book.authorise,
    "halt": lambda day, _: day.enter("halted"),
    "suspend": lambda day, _: day.enter("suspended"),
    "resume": resume,
    "hold": hold,
    "uncross": uncross,
    "set": adjust,
    "waive": waive,
    "agreement": agree,
    "show": show,
}
