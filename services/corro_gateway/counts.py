"""What a gateway counts for every command and trade. `metrics` tells it."""

from typing import final

from corro_api.tracker import Outcome
from corro_gateway.state import Channel
from corro_messages.feed import Print, Update


@final
class Counts:
    def __init__(self) -> None:
        self.commands: dict[type, int] = {}
        self.refusals: dict[str, int] = {}
        self.trades: dict[tuple[str, str], int] = {}  # by segment and kind
        self.turnover: dict[str, int] = {}

    def take_outcomes(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            kind, refusal = type(outcome.command), outcome.refusal
            self.commands[kind] = self.commands.get(kind, 0) + 1
            if refusal is not None:
                self.refusals[refusal.reason] = self.refusals.get(refusal.reason, 0) + 1

    def take_feed(self, updates: list[Update], channels: dict[str, Channel]) -> None:
        for update in updates:
            trade = update.event
            if isinstance(trade, Print) and "CANC" not in trade.flags and "AMND" not in trade.flags:
                terms = channels[trade.symbol or ""].terms
                segment: str = "" if terms is None else terms.segment
                self.trades[segment, trade.kind] = self.trades.get((segment, trade.kind), 0) + 1
                self.turnover[segment] = self.turnover.get(segment, 0) + trade.price * trade.quantity
