"""The draft of a suspicious transaction and order report, in the sections of Regulation 2016/957's Annex."""

from collections.abc import Mapping

from msgspec import structs

from corro_audit.checkpoints import PastVenue
from corro_audit.evidence import Evidence
from corro_audit.orders import OrderRecord
from corro_audit.regulator.order_book import CARRIED, ShortCodes
from corro_messages.errors import CorroError
from corro_messages.events import Alert
from corro_messages.units import transaction_id
from corro_replay.pipeline import Replay
from corro_replay.stored_log import StoredLog, zone_of
from corro_reports.sheets import Page, Table, table_of

UNKNOWN = "[not known to the venue]"
TO_FILL = "[to be filled in]"
CONDUCT = {
    "self_trade": "Wash trades, or improper matched orders",
    "pulled_orders": "Spoofing or layering",
    "marking_the_open": "Marking the open",
    "marking_the_close": "Marking the close",
    "ramping": "Ramping",
    "quote_stuffing": "Quote stuffing",
    "abandoned_auction": "Orders placed with no intention of trading",
    "uncovered_auction": "Orders that disrupt an auction",
    "midpoint_moved": "Orders placed to move the midpoint",
    "far_block": "A trade far from the market's price",
}
SHOWN = ("time", "event", "order_id", "member_order_id", "client", "capacity", "side", "type", "price")
SHOWN_FIGURES = ("initial_quantity", "remaining_quantity", "traded_price", "traded_quantity", "transaction_id")


def find_alert(log: StoredLog, id: str) -> Alert:
    """As it stands at the log's end."""
    found = None
    for output in map(Replay().apply, log.records()):
        found = next((each for each in output.findings[::-1] if type(each) is Alert and each.id == id), found)
    if found is None:
        raise CorroError(f"the log has no alert {id[:40]}; alerts are numbered A1, A2 and so on")
    return found


def _totals(evidence: Evidence) -> dict[str, str]:
    def total(side: str) -> str:
        trades = [each for each in evidence.trades if each.side == side]
        quantity, value = sum(each.quantity for each in trades), sum(each.price * each.quantity for each in trades)
        return f"{quantity:,} shares, worth {value:,.2f}" if trades else "none"

    others = sorted({each.counterparty or "" for each in evidence.trades if each.side in ("buy", "sell")})
    totals = {
        "Orders entered": f"{sum(each.event == 'NEWO' for each in evidence.records):,}",
        "Bought from others": total("buy"),
        "Sold to others": total("sell"),
        "Traded with itself": total("both"),
        "Members on the other side": ", ".join(others) or "none",
    }
    return {name + ", at least" * evidence.is_cut: value for name, value in totals.items()}


def draft(alert: Alert, evidence: Evidence, venue: PastVenue, codes: ShortCodes) -> Page:
    register, zone = venue.recorder.register, zone_of(venue.log)
    security, member = register.securities.get(alert.symbol or ""), register.members.get(alert.member or "")
    terms, mic = (None, None) if security is None else (security.terms, security.rulebook.mic)
    submitter = {"Trading venue (MIC)": mic, "Capacity": "Operator of a multilateral trading facility"}
    submitter |= dict.fromkeys(("Name and position", "Address", "Contact", "Already reported to an authority"), TO_FILL)
    instrument = {
        "Instrument": alert.symbol,
        "Name": terms and terms.name,
        "ISIN": terms and terms.isin,
        "Classification (CFI)": terms and terms.cfi,
        "Currency": security and security.rulebook.currency,
        "Day": evidence.start[:10],
        **_totals(evidence),
        "Orders that raised the alert": ", ".join(map(str, alert.orders)) or "none",
        "Transactions that raised it": ", ".join(map(transaction_id, alert.trades)) or "none",
    }
    suspicion = {
        "Type of breach": "Market manipulation, or an attempt at it (Regulation 596/2014, Article 12)",
        "Conduct": CONDUCT[alert.kind],
        "Reasons, when the alert was raised": alert.text,
        "Raised at": zone.write(alert.raised_at),
        "Score, of 100": alert.score,
        "The analyst's assessment": alert.note or TO_FILL,
    }
    person: dict[str, object] = {"Member": alert.member, "Member's LEI": member and member.terms.lei}
    if alert.client is not None:
        client = codes.get((alert.member or "", alert.client))
        person |= {"Client's short code": str(alert.client), "Client": client and (client.identifier or client.kind)}
    person |= dict.fromkeys(("Address and date of birth", "Relationship with the issuer"), None)
    further = {"State of the case": alert.state, "Background": TO_FILL}
    attached = {"Order records": "Below. The day's order-book report (auth.113) has all members' orders."}
    if evidence.is_cut:
        attached["Order records"] += " These are only the first."
    sections: dict[str, Mapping[str, object]] = {
        "1. Who submits the report": submitter,
        "2. The transactions and orders": instrument,
        "3. The nature of the suspicion": suspicion,
        "4. The person suspected": person,
        "5. Additional information": further,
        "6. Documentation": attached,
    }
    tables = [
        Table(
            title,
            ["Item", "Details"],
            [[name, str(UNKNOWN if value is None else value)] for name, value in rows.items()],
        )
        for title, rows in sections.items()
    ]
    others = [name for name in OrderRecord.__struct_fields__ if name not in SHOWN + SHOWN_FIGURES]
    records = [
        structs.replace(each, time=zone.write(zone.read(each.time)), event=each.event or CARRIED)
        for each in evidence.records
    ]
    tables.append(table_of("The suspect's orders that day", OrderRecord, records, others))
    trades = [
        [each.at, transaction_id(each.trade_id), each.kind, each.side, each.price, each.quantity, each.counterparty]
        for each in evidence.trades
        if each.side
    ]
    heads = ["Time", "Transaction", "Kind", "Side", "Price", "Quantity", "Counterparty"]
    tables.append(Table("The suspect's trades that day", heads, trades))
    lines = ["A draft for an analyst to check and complete. It has not been sent. Do not disclose it to the suspect."]
    return Page(f"Suspicious transaction and order report: draft for case {alert.id}", lines, tables)
