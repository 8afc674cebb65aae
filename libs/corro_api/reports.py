"""Members' reports, orders and answers in the API's form."""

from typing import Any, Final, final

from librt.strings import BytesWriter
from msgspec import structs

from corro_api.answers import STATUS, Answer, refusal
from corro_api.tracker import Outcome
from corro_messages import api, events, printer
from corro_messages.clock import Zone
from corro_messages.feed import MemberReport
from corro_messages.native import writers
from corro_messages.native.base import NativeEvent
from corro_messages.stored import encode
from corro_messages.units import transaction_id
from corro_messages.writing import EventWriter

ANONYMOUS: Final = ("auction", "continuous", "midpoint")


@final
class ReportWriter:
    def __init__(self, zone: Zone) -> None:
        self.events = EventWriter(zone, typed=False, targets=api.PRIVATE_EVENTS)
        self.zone = zone

    def report(self, report: MemberReport) -> bytes:
        out = BytesWriter()
        out.write(b'{"type":"report","number":')
        printer.integer(out, report.number)
        out.write(b',"event":')
        self._event(out, report)
        self._end(out, report)
        return out.getvalue()

    def answer(self, outcome: Outcome) -> Answer:
        command, refused, digest = outcome.command, outcome.refusal, outcome.origin.digest
        if refused is not None:
            return refusal(STATUS.get(refused.reason, 409), refused.reason, refused.text, refused.rule, digest)
        if outcome.events is not None:
            shown = api.Outcome(command.seq, self.time(command.at), self.events.many(outcome.events), None)
            return Answer(200, encode(shown), digest)
        return Answer(200, self.outcome(command.seq, command.at, outcome.reports, outcome.id), digest)

    def outcome(self, seq: int, at: int, reports: list[MemberReport], id: str | None) -> bytes:
        """`id` is that of the order which the command concerned."""
        out = BytesWriter()
        out.write(b'{"seq":')
        printer.integer(out, seq)
        out.write(b',"at":')
        self.events.times.write(out, at)
        out.write(b',"events":[')
        last = None
        for place, report in enumerate(reports):
            if place:
                out.append(0x2C)
            self._event(out, report)
            if report.order is not None and report.order.id == id:
                last = report
        out.append(0x5D)
        self._end(out, last)
        return out.getvalue()

    def order(self, report: MemberReport, cancel_reason: str | None) -> bytes:
        out = BytesWriter()
        self._order(out, report, cancel_reason)
        return out.getvalue()

    def _end(self, out: BytesWriter, report: MemberReport | None) -> None:
        out.write(b',"order":')
        if report is None:
            out.write(b"null")
        else:
            event = report.event
            self._order(out, report, event.reason if isinstance(event, events.Cancelled) else None)
        out.append(0x7D)

    def _event(self, out: BytesWriter, report: MemberReport) -> None:
        event = report.event
        if isinstance(event, events.Trade):
            self._fill(out, event, report)
        elif isinstance(event, NativeEvent) or not isinstance(event, (events.Corrected, events.Consented)):
            self.events.write_to(out, event)
        elif isinstance(event, events.Corrected):
            printer.other(out, self._correction(event, report))
        else:
            printer.other(out, self.consent(event, report.member))

    def consent(self, event: events.Consented, member: str) -> api.FillConsent:
        terms = (self.number(event.price), event.quantity, event.agreed, event.declined)
        told = api.FillConsent(self.time(event.at), event.symbol, event.trade_id, event.member == member, *terms)
        if event.traded is None:
            return told
        at, price, quantity = event.traded
        side = "buy" if member == event.buyer else "sell" if member == event.seller else None
        return structs.replace(
            told, side=side, traded_at=self.time(at), old_price=self.number(price), old_quantity=quantity
        )

    def _order(self, out: BytesWriter, report: MemberReport, cancel_reason: str | None) -> None:
        terms = report.order
        if terms is None:
            out.write(b"null")
            return
        writers.api_order(
            out,
            self.events.times,
            terms.seq,
            terms.at,
            terms.symbol,
            terms.member,
            terms.id,
            terms.side,
            terms.type,
            report.price,
            report.quantity,
            report.open,
            report.filled,
            report.value,
            "open" if report.open else "cancelled" if cancel_reason else "filled",
            cancel_reason,
            terms.valid_until,
            terms.execution,
            terms.min_quantity,
            terms.peak,
            terms.hidden,
            terms.block_quantity,
            terms.retail,
            terms.retail_liquidity,
            terms.quote,
            terms.capacity,
            terms.client,
            terms.investment_decision,
            terms.execution_decision,
            terms.algorithmic,
            terms.direct_access,
            terms.post_only,
            terms.stop_price,
            terms.expire_time,
            terms.good_till_cancelled,
            terms.self_trade,
            terms.self_trade_by,
            report.waiting,
        )

    def _fill(self, out: BytesWriter, trade: events.Trade, report: MemberReport) -> None:
        id, other = (trade.buy_id, trade.seller) if report.side == "buy" else (trade.sell_id, trade.buyer)
        writers.api_fill(
            out,
            self.events.times,
            trade.at,
            trade.symbol,
            trade.trade_id,
            trade.kind,
            id,
            report.side or "buy",
            trade.price,
            trade.quantity,
            None if trade.kind in ANONYMOUS else other,
            trade.fee,
            transaction_id(trade.trade_id),
        )

    def _correction(self, event: events.Corrected, report: MemberReport) -> api.FillCorrected:
        side = report.side or ("buy" if event.buyer == report.member else "sell")
        terms = (self.number(event.price), event.quantity, self.number(event.old_price), event.old_quantity)
        id = event.buy_id if side == "buy" else event.sell_id
        fee = None if event.fee is None else self.number(event.fee)
        head = (self.time(event.at), event.symbol, event.trade_id, id, side)
        return api.FillCorrected(*head, *terms, fee, transaction_id(event.trade_id))

    def number(self, value: int) -> Any:
        return self.events.values.text(value)

    def time(self, at: int) -> Any:
        return self.zone.write(at)


def write_results(out: BytesWriter, answers: list[Answer], marks_replays: bool) -> None:
    """A list of `api.Result`."""
    out.append(0x5B)
    for place, answer in enumerate(answers):
        status: int = answer.status
        out.write(b',{"status":' if place else b'{"status":')
        printer.integer(out, status)
        out.write(b',"outcome":' if status < 300 else b',"refusal":')
        out.write(answer.body)
        out.write(b',"replayed":true}' if marks_replays and answer.is_replay else b"}")
    out.append(0x5D)


def results(answers: list[Answer]) -> bytes:
    out = BytesWriter()
    out.write(b'{"results":')
    write_results(out, answers, False)
    out.append(0x7D)
    return out.getvalue()
