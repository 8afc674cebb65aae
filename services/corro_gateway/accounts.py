"""Each member's day so far: its positions, what it has used of its daily limit, and the corrections asked for."""

from typing import final

from corro_gateway.state import AccountsState
from corro_messages import events
from corro_messages.clock import Zone
from corro_messages.commands import Modify
from corro_messages.events import Event
from corro_messages.native.base import NativeEvent
from corro_reference.calendar import ONE_DAY


@final
class Accounts:
    def __init__(self, state: AccountsState, zone: Zone) -> None:
        self.zone = zone
        self._start(state)

    def _start(self, state: AccountsState) -> None:
        self.state = state
        self.midnight: int = state.midnight
        self.positions: dict[str, dict[str, list[int]]] = state.positions
        self.entered: dict[str, int] = state.entered

    def on(self, now: int) -> AccountsState:
        return self.state if now < self.midnight else AccountsState()

    def take(self, batch: list[Event]) -> None:
        modification: Modify | None = None
        for event in batch:
            if event.at >= self.midnight:
                today = self.zone.moment(event.at).date()
                self._start(AccountsState(self.zone.start_of(today), self.zone.start_of(today + ONE_DAY)))
            if isinstance(event, events.Received):
                command = event.command
                modification = command if isinstance(command, Modify) else None
            elif isinstance(event, events.Accepted):
                order = event.order
                if order.daily_value is not None:
                    self.state.daily_values[order.member] = order.daily_value
                elif order.price is not None:
                    self.entered[order.member] = self.entered.get(order.member, 0) + order.price * order.quantity
            elif isinstance(event, events.Trade):
                value = event.quantity * event.price
                self._add(event.buyer, event.symbol or "", 0, event.quantity, value)
                self._add(event.seller, event.symbol or "", 2, event.quantity, value)
            elif isinstance(event, events.Modified):
                if modification is not None and modification.seq == event.seq and modification.daily_value is not None:
                    self.state.daily_values[modification.member] = modification.daily_value
            elif not isinstance(event, NativeEvent):
                self._take_rare(event)

    def _add(self, member: str, symbol: str, place: int, quantity: int, value: int) -> None:
        own = self.positions.get(member)
        if own is None:
            own = self.positions[member] = {}
        totals = own.get(symbol)
        if totals is None:
            totals = own[symbol] = [0, 0, 0, 0]
        totals[place] += quantity
        totals[place + 1] += value

    def _take_rare(self, event: object) -> None:
        state = self.state
        if isinstance(event, events.Recounted) and event.member in state.daily_values:
            state.daily_values[event.member] += event.value
        elif isinstance(event, events.Consented) and event.declined:
            state.consents.pop(event.trade_id, None)
        elif isinstance(event, events.Consented):
            state.consents[event.trade_id] = event
        elif isinstance(event, events.Corrected) and event.traded_at >= state.start:
            state.consents.pop(event.trade_id, None)
            value = event.quantity * event.price - event.old_quantity * event.old_price
            self._add(event.buyer, event.symbol or "", 0, event.quantity - event.old_quantity, value)
            self._add(event.seller, event.symbol or "", 2, event.quantity - event.old_quantity, value)
