"""Mixes into a flow the commands that the model does not know, which only the property tests can judge."""

from datetime import date, timedelta
from random import Random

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
    return lines


def follow_up(random, line):
    symbol, member = {"symbol": line["symbol"]}, {"member": random.choice(MEMBERS)}
    own = {**symbol, "member": line.get("member"), "id": line.get("id")}
    if line["do"] == "report" and random.random() < 0.2:
        declined = {"member": line["counterparty"], "reporter": line["member"], "report": line["id"]}
        return random.choice([{"do": "withdraw", **own}, {"do": "decline", **symbol, **declined}])
    if line.get("type") == "nav" and random.random() < 0.15:
        return {"do": "refuse", **own}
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


def undoing(command, listings):
    if command["do"] == "delist":
        return listings[command["symbol"]]
    if command["do"] == "suspend_member":
        return {**command, "do": "reinstate_member"}
    return {"do": "resume_market"} if command["do"] == "halt_market" else None
