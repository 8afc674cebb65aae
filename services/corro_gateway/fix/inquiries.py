"""Requests with many answers: the status of all open orders, and the day's trades. They go as fast as they are read."""

import asyncio
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Final

from corro_api.answers import Refused
from corro_fix.codec import Field, Message
from corro_gateway.fix import reading
from corro_gateway.fix.executions import Executions
from corro_gateway.fix.order_states import state_of
from corro_gateway.fix.reading import invalid
from corro_gateway.fix.requests import Requests
from corro_gateway.fix.sender import Sender, explain, on_behalf_of
from corro_gateway.fix.trade_reports import TradeReports
from corro_gateway.history_client import Hold
from corro_gateway.order_entry import OrderEntry
from corro_messages import stored
from corro_messages.feed import MemberReport, OrderState

MOST_TRADES: Final = 100_000
HOLD_SECONDS: Final = 1  # less than a Logout waits for the requests before it


class Inquiries:
    """`wake` has the session go on, once history has answered or `is_stalled`."""

    def __init__(
        self,
        entry: OrderEntry,
        sender: Sender,
        requests: Requests,
        executions: Executions,
        trade_reports: TradeReports,
        wake: Callable[[], None],
    ) -> None:
        self.entry = entry
        self.sender = sender
        self.requests = requests
        self.executions = executions
        self.trade_reports = trade_reports
        self.wake = wake
        self.answers: deque[Callable[[], None]] = deque()
        self.on_behalf_of = ""
        self.number = 0
        self.asking: asyncio.Task[None] | None = None
        self.is_stalled = False

    @property
    def is_busy(self) -> bool:
        return bool(self.answers) or self.asking is not None

    @property
    def unanswered(self) -> int:
        """The MsgSeqNum of the request that is still owed answers, or else 0."""
        return self.number if self.is_busy else 0

    def finish(self, most_bytes: int) -> bool:
        """Sends as many answers as fit. Says whether that was all."""
        while self.answers and self.sender.connection.outbox.size <= most_bytes:
            self.sender.on_behalf_of = self.on_behalf_of
            self.answers.popleft()()
            self.sender.on_behalf_of = ""
        return not self.answers and self.asking is None

    def give_orders(self, request: Message) -> None:
        symbol, side = self.requests.chosen(request, request[585] == "1"), request.get(54) and reading.side(request)
        every = sorted(self.entry.live.open_of(self.requests.member), key=lambda order: order.seq)
        numbers = [order.seq for order in every if symbol in (None, order.symbol) and side in (None, order.side)]
        self.on_behalf_of, self.number = on_behalf_of(request), int(request[34])
        found = [*filter(None, map(self._state, numbers))]
        for place, state in enumerate(found, 1):
            asked: list[Field] = [(584, request[584]), (911, len(found)), (912, "Y" if place == len(found) else "N")]
            self.answers.append(partial(self._status, state, asked))
        if not found:
            asked = [(584, request[584]), (911, 0), (912, "Y"), (55, symbol or "[N/A]"), (54, request.get(54, "7"))]
            self.executions.no_status(self.entry.link.now(), asked, "unknown_order", "no open order fits this")

    def _state(self, number: int) -> OrderState | None:
        report, own = self.entry.live.stage.open_order(number), self.requests.tickets.at_hand.get(number)
        return own or (None if report is None else state_of(report, self.entry.live))

    def _status(self, state: OrderState, asked: list[Field]) -> None:
        """As it stands now, if it is still open."""
        self.executions.status(self._state(state.entry.seq) or state, self.entry.link.now(), asked)

    def give_trades(self, request: Message, today: int) -> None:
        self.on_behalf_of, self.number = on_behalf_of(request), int(request[34])
        self.asking = asyncio.create_task(self._find_trades(request, today))

    async def _find_trades(self, request: Message, today: int) -> None:
        asked: list[Field] = [(568, request[568]), (569, request[569])]
        try:
            found = await self._trades(request, today)
        except Refused as refused:
            verdict: list[Field] = [(749, 99), (750, 2), (58, explain(refused.reason, str(refused)))]
            self.answers.append(partial(self.sender.send, "AQ", [*asked, *verdict]))
        else:
            verdict = [(748, len(found)), (749, 0), (750, 0 if found else 1)]
            self.answers.append(partial(self.sender.send, "AQ", [*asked, *verdict]))
            for place, report in enumerate(found, 1):
                marks: list[Field] = [
                    (568, request[568]),
                    (748, len(found)),
                    (912, "Y" if place == len(found) else "N"),
                ]
                self.answers.append(partial(self.trade_reports.repeat, report, marks))
        self.asking, self.is_stalled = None, False
        self.wake()

    def _stall(self) -> None:
        self.is_stalled = True
        self.wake()

    async def _trades(self, request: Message, today: int) -> list[MemberReport]:
        if request[569] not in ("0", "1") or request.get(263, "0") != "0":
            raise invalid(569, "must be 0 or 1, for a snapshot; a drop copy follows the trades", "not_available")
        if not all(reading.is_day(each, 75, today) for each in request.entries(580)):
            raise invalid(75, "must be today; /v1/trades has earlier days", "not_available")
        self.requests.check_parties(request)
        symbol, side = self.requests.symbols.find(request), request.get(54) and reading.side(request)
        member, found = self.requests.member, list[MemberReport]()
        before, hold = self.entry.live.last_report(member) + 1, Hold(HOLD_SECONDS, self._stall)
        while len(found) <= MOST_TRADES:
            known = {"member": member, "before": str(before)}
            page = stored.decode(await self.entry.history.need("stored_fills", known, hold), list[MemberReport])
            found += [report for report in page if self.sender.day(report.event.at) == today]
            if not page or found[-1:] != page[-1:]:
                return [
                    each for each in found[::-1] if symbol in (None, each.event.symbol) and side in (None, each.side)
                ]
            before = page[-1].number
        raise Refused(413, "too_large", f"there are over {MOST_TRADES:,} today; /v1/trades has them all")
