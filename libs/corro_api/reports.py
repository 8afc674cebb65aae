"""Members' reports, orders and answers in the API's form."""

from typing import Any, Final, final

from corro_api.answers import STATUS, Answer, refusal
from corro_api.tracker import Outcome
from corro_messages import api, events
from corro_messages.clock import Zone
from corro_messages.feed import MemberReport
from corro_messages.stored import encode
from corro_messages.writing import EventWriter

ANONYMOUS: Final = ("auction", "continuous", "midpoint")


@final
class ReportWriter:
    def __init__(self, zone: Zone) -> None:
        self.events = EventWriter(zone, typed=False, targets=api.PRIVATE_EVENTS)
        self.zone = zone

    def report(self, report: MemberReport) -> bytes:
        return encode(api.Report(report.number, self.event(report), self.order(report)))

    def answer(self, outcome: Outcome) -> Answer:
        command, refused, digest = outcome.command, outcome.refusal, outcome.origin.digest
        if refused is not None:
            return refusal(STATUS.get(refused.reason, 409), refused.reason, refused.text, refused.rule, digest)
        if outcome.is_official:
            shown = api.Outcome(command.seq, self.time(command.at), self.events.many(outcome.events), None)
            return Answer(200, encode(shown), digest)
        return Answer(200, self.outcome(command.seq, command.at, outcome.reports, getattr(command, "id", None)), digest)

    def outcome(self, seq: int, at: int, reports: list[MemberReport], id: str | None) -> bytes:
        """`id` is that of the order which the command concerned."""
        last = None
        for report in reports:
            if report.order is not None and report.order.id == id:
                last = report
        shown = [self.event(report) for report in reports]
        return encode(api.Outcome(seq, self.time(at), shown, None if last is None else self.order(last)))

    def event(self, report: MemberReport) -> Any:
        event = report.event
        if isinstance(event, events.Trade):
            return self._fill(event, report)
        if isinstance(event, events.Accepted) or type(event) not in (events.Corrected, events.Consented):
            return self.events.one(event)
        if isinstance(event, events.Corrected):
            return self._correction(event, report)
        assert isinstance(event, events.Consented)
        terms = (self.number(event.price), event.quantity, event.agreed)
        return api.FillConsent(self.time(event.at), event.symbol, event.trade_id, event.member == report.member, *terms)

    def order(self, report: MemberReport) -> api.Order | None:
        event = report.event
        return self.order_after(report, event.reason if isinstance(event, events.Cancelled) else None)

    def order_after(self, report: MemberReport, cancel_reason: str | None) -> api.Order | None:
        terms = report.order
        if terms is None:
            return None
        return api.Order(
            terms.seq,
            self.time(terms.at),
            terms.symbol,
            terms.member,
            terms.id,
            terms.side,
            terms.type,
            None if report.price is None else self.number(report.price),
            report.quantity,
            report.open,
            report.filled,
            self.number(report.value),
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
        )

    def _fill(self, trade: events.Trade, report: MemberReport) -> api.Fill:
        id, other = (trade.buy_id, trade.seller) if report.side == "buy" else (trade.sell_id, trade.buyer)
        return api.Fill(
            self.time(trade.at),
            trade.symbol,
            trade.trade_id,
            trade.kind,
            id,
            report.side or "buy",
            self.number(trade.price),
            trade.quantity,
            None if trade.kind in ANONYMOUS else other,
            None if trade.fee is None else self.number(trade.fee),
        )

    def _correction(self, event: events.Corrected, report: MemberReport) -> api.FillCorrected:
        side = report.side or ("buy" if event.buyer == report.member else "sell")
        terms = (self.number(event.price), event.quantity, self.number(event.old_price), event.old_quantity)
        id = event.buy_id if side == "buy" else event.sell_id
        fee = None if event.fee is None else self.number(event.fee)
        return api.FillCorrected(self.time(event.at), event.symbol, event.trade_id, id, side, *terms, fee)

    def number(self, value: int) -> Any:
        return self.events.values.text(value)

    def time(self, at: int) -> Any:
        return self.zone.write(at)
