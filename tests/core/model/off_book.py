"""Trades agreed off the book: reported, confirmed, perhaps authorised, or left to lapse."""

from datetime import timedelta

from .checks import reasons
from .security import STOPPED
from .tables import block_size, half_up, is_session, on


def is_shut(security):
    return security.phase in STOPPED or not is_session(security.today)


def in_window(security, kind):
    closed_at = security.closed_at if security.session == security.today else None
    if kind == "block" and not security.continuous:
        return security.between((8, 30) if security.segment == "scaleup" else (9,), (17, 30))
    if kind == "vwap" and security.rulebook == "5/2020":
        over = security.now >= closed_at + timedelta(minutes=15) if closed_at else not security.in_session
        return security.now >= on(security.today, 9) and not over
    if kind in ("block", "vwap"):
        return security.phase == "continuous"
    if kind == "option":
        return security.between((17, 40), (20,)) and security.phase != "trading_at_last"
    if security.segment == "funds":
        return security.between((17, 35), (20,))
    return closed_at and security.now < on(security.today, 20)


def own_trades(security, member):
    return [trade for trade in security.trades if member in (trade["buyer"], trade["seller"])]


def price_of(security, report):
    if report["kind"] != "vwap":
        return report.get("price")
    trades = [t for t in own_trades(security, report["member"]) if report["from"] <= t["at"] <= report["to"]]
    volume = sum(t["quantity"] for t in trades)
    return half_up(sum(t["price"] * t["quantity"] for t in trades) / volume, 4) if trades else None


def conditions(security, report):
    kind, member, quantity = report["kind"], report["member"], report["quantity"]
    price, funds = price_of(security, report), security.segment == "funds"
    faults = reasons(
        not_available=not security.has(kind),
        wrong_phase=is_shut(security) or not in_window(security, kind),
        invalid=quantity <= 0 or report.get("price", 1) <= 0,
    )
    if kind == "vwap":
        room = sum(t["quantity"] for t in own_trades(security, member)) - security.vwap_used[member]
        return faults | reasons(price=not price or report.get("price", price) != price, volume=quantity > room)
    if price is None:
        return faults | {"invalid"}
    value = quantity * price
    if kind == "block":
        waived = (security.today, member, report["id"]) in security.waivers
        small = value < block_size(security.terms["adt"])
        return faults | reasons(minimum_value=small, max_deviation=security.deviates(price) and not waived)
    if kind == "option":
        return faults | reasons(price=price != report["strike"], volume=quantity != report["contract_quantity"])
    if kind == "special":
        base = security.reference if funds or not security.closed_at else security.close
        small = value < (150_000 if funds else 50_000)
        return faults | reasons(price=abs(price - base) * 20 > base, minimum_value=small)
    return faults | reasons(minimum_value=report["ground"] == "size" and value <= (300_000 if funds else 50_000))


def taken(security, command):
    return reasons(duplicate_id=(security.today, command["member"], command["id"]) in security.report_ids)


def waiting(security, member, report_id, *, confirmed):
    key = member, report_id, confirmed
    return next((r for r in security.reports if (r["member"], r["id"], "confirmation" in r) == key), None)


def report(day, command):
    security = day.security
    if faults := conditions(security, command) | taken(security, command):
        return faults
    security.report_ids.add((security.today, command["member"], command["id"]))
    security.reports.append(command | {"shown": price_of(security, command)})
    if command["counterparty"] == command["member"]:
        agree(security, security.reports[-1], command["id"])
    return None


def confirm(day, command):
    security = day.security
    found = waiting(security, command["reporter"], command["report"], confirmed=False)
    if not found or found["counterparty"] != command["member"]:
        return {"unknown_order"} | taken(security, command) | reasons(wrong_phase=is_shut(security))
    moved = reasons(price=price_of(security, found) != found["shown"])
    if faults := conditions(security, found) | taken(security, command) | moved:
        return faults
    security.report_ids.add((security.today, command["member"], command["id"]))
    return agree(security, found, command["id"])


def authorise(day, command):
    security = day.security
    found = waiting(security, command["member"], command["id"], confirmed=True)
    return reasons(unknown_order=not found, wrong_phase=is_shut(security)) or settle(security, found)


def agree(security, report, confirmation):
    report["confirmation"] = confirmation
    if report["kind"] != "authorised":
        settle(security, report)


def settle(security, report):
    security.reports.remove(report)
    parties = [(report["member"], report["id"]), (report["counterparty"], report["confirmation"])]
    buyer, seller = parties if report["side"] == "buy" else parties[::-1]
    security.say_trade(report["kind"], price_of(security, report), report["quantity"], buyer, seller)
    if report["kind"] == "vwap":
        security.vwap_used[report["member"]] += report["quantity"]


def lapse(security):
    for r in security.reports:
        security.say("cancelled", member=r["member"], id=r["id"], quantity=r["quantity"], reason="lapsed")
    security.reports = []
