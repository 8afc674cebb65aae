"""Mixes into a flow the commands that the model does not know, which only the property tests can judge."""

from datetime import date, timedelta
from random import Random

from corro import Venue, events
from corro_reference.register import LENGTHS

from .flows import MEMBERS, flow

TERMS = {
    "mode": ["continuous", "fixing"],
    "second_fixing": [True, False],
    "lot": [1, 1, 10, 0],
    "tick": [None, None, "0.01", "0.000001"],
    "liquidity_band": [1, 3, 6, 7],
    "adt": ["0", "100000"],
    "max_quantity": [None, 500],
    "max_deviation": [None, "5"],
    "min_price": [None, None, "1"],
    "static_range": ["5", "15"],
    "redemption_limit": [None, "1", "500", "20000"],
    "redemption_notice_days": [0, 1],
    "subscription_fee": ["0", "1.5"],
}


def extended(seed):
    """A `clock` goes before each later command, so that what falls due is never mixed with what a command does."""
    random, source = Random(seed), flow(seed).lines
    lines = [{"at": source[0]["at"], "do": "admit", "member": member} for member in MEMBERS[:3]]
    listings, later = {}, {}
    for number, line in enumerate(source):
        at, symbol = line["at"], line.get("symbol")
        if at != lines[-1]["at"]:
            lines.append({"at": at, "do": "clock"})
        if line["do"] == "list":
            limited = {"redemption_limit": "2000"} if line.get("kind") == "hedge_fund" else {}
            listings[symbol] = line = line | limited
        lines += [line, *({**undo, "at": at} for undo in later.pop(number, []))]
        if symbol in listings and (extra := follow_up(random, line)):
            lines.append({"at": at, **extra})
            if undo := undoing(extra, listings):
                later.setdefault(number + random.randint(1, 15), []).append(undo)
        if symbol and random.random() < 0.2:
            lines.append({"at": at, "do": "show", "symbol": symbol})
    return with_corrections(random, lines)


def follow_up(random, line):
    symbol, member = {"symbol": line["symbol"]}, {"member": random.choice(MEMBERS)}
    own = {**symbol, "member": line.get("member"), "id": line.get("id")}
    if line["do"] == "report" and random.random() < 0.2:
        declined = {"member": line["counterparty"], "reporter": line["member"], "report": line["id"]}
        return random.choice([{"do": "withdraw", **own}, {"do": "decline", **symbol, **declined}])
    if line.get("type") == "nav" and random.random() < 0.15:
        return {"do": "refuse", **own}
    if random.random() < 0.06:
        return supervise(random, line)
    if random.random() > 0.04:
        return None
    terms = {name: random.choice(TERMS[name]) for name in random.sample(list(TERMS), random.randint(1, 2))}
    start = {"from": str(date.fromisoformat(line["at"][:10]) + timedelta(random.choice([-1, 0, 1, 1, 3])))}
    mode = {"mode": random.choice(["continuous", "continuous", "fixing"])}
    return random.choice(
        [
            *[{"do": "set", **symbol, **terms}] * 3,
            *[{"do": "set", **symbol, **mode}] * 2,
            {"do": "set", **symbol, **terms, **start},
            {"do": "set", **symbol, **mode, **start},
            {"do": "cancel_all", **member},
            {"do": "cancel_all", **member, **symbol, "side": "buy"},
            {"do": "halt_market"},
            {"do": "suspend_member", **member},
            {"do": "delist", **symbol},
        ]
    )


def supervise(random, line):
    symbol, member = {"symbol": line["symbol"]}, {"member": random.choice(MEMBERS)}
    scope, minutes = random.choice([symbol, symbol, {}, {"segment": "growth"}]), {"minutes": random.choice([1, 5, 40])}
    tomorrow = {"date": str(date.fromisoformat(line["at"][:10]) + timedelta(1))}
    provider = {**symbol, **member, "role": random.choice(["market_maker", "liquidity_provider", "retail_provider"])}
    return random.choice(
        [
            {"do": "stop_system"},
            {"do": "suspend_market", "segment": "growth"},
            {"do": "prolong", "period": random.choice(["session", "auction"]), **minutes, **scope},
            {"do": "start_early", **tomorrow, **minutes, **scope},
            {"do": "auction_lengths", random.choice(LENGTHS): random.choice([None, 20, 900]), **scope},
            {"do": random.choice(["provisional_close", "confirm_close"]), **scope},
            {"do": "reopen", **minutes, **scope},
            {"do": "hold_fixing", **symbol},
            {"do": "listing_measures", **symbol, "static_range": "30", "first_price_is_reference": True},
            {"do": "corporate_action", **symbol, **tomorrow, "kind": "split", "new_shares": 21, "old_shares": 20},
            {"do": random.choice(["kill", "kill_own"]), **member},
            {"do": "set_provider", **provider, "status": random.choice(["active", "exempt", "suspended", "ended"])},
            {"do": "market_conditions", "state": random.choice(["normal", "stressed"]), **scope},
            {"do": "declare_trouble", **member},
            {"do": "review"},
            {"do": random.choice(["acknowledge_case", "close_case"]), "id": random.choice(["A1", "F1", "F2", "F3"])},
        ]
    )


def with_corrections(random, lines):
    """Cancels or amends some of the flow's trades a little later, when a few are gone or of another day.

    A `Venue` starts with a `clock`, and so must the flow, or its trades would have other ids.
    """
    venue, whole, later = Venue(lines[0]["at"], random_end=0), [{"at": lines[0]["at"], "do": "clock"}], {}
    for number, line in enumerate(lines):
        steps = [line, *({**step, "at": line["at"]} for step in later.pop(number, []))]
        whole += steps
        for trade in [event for step in steps for event in venue.send(step["do"], **step)]:
            if isinstance(trade, events.Trade) and random.random() < (0.03 if trade.kind == "continuous" else 0.1):
                which = {"symbol": trade.symbol, "trade_id": trade.trade_id}
                terms = random.choice([{}, {"quantity": 1}])
                act = {"do": "amend_trade", **terms} if terms else {"do": "cancel_trade", "manifest_error": True}
                consents = [{"do": "consent", "member": name, **which, **terms} for name in (trade.buyer, trade.seller)]
                later.setdefault(number + random.choice([1, 5, 60]), []).extend([*consents, act | which])
    return whole


def undoing(command, listings):
    if command["do"] in ("kill", "kill_own"):
        return {**command, "do": "lift_kill"}
    if command["do"] in ("stop_system", "suspend_market"):
        return {**command, "do": "resume_market"}
    if command["do"] == "delist":
        return listings[command["symbol"]]
    if command["do"] == "suspend_member":
        return {**command, "do": "reinstate_member"}
    return {"do": "resume_market"} if command["do"] == "halt_market" else None
