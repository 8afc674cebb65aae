"""What supervision has found: its open cases, its latest figures and the register of providers."""

from corro_gateway.state import FindingsState
from corro_messages import events, public
from corro_messages.clock import Zone
from corro_messages.stored import encode
from corro_messages.writing import EventWriter

MEASURES: dict[type, str] = {
    events.LiveOtr: "otr",
    events.Otr: "otr",
    events.LivePresence: "presence",
    events.Presence: "presence",
    events.MonthlyPresence: "month",
    events.MidpointShare: "midpoint",
    events.Liquidity: "liquidity",
}


class Findings:
    def __init__(self, state: FindingsState, zone: Zone) -> None:
        self.state = state
        self.writer = EventWriter(zone, typed=False, targets=(*public.SUPERVISION_EVENTS, public.Provider))

    def take(self, event: events.Event) -> None:
        state, member = self.state, getattr(event, "member", None)
        place = encode([MEASURES.get(type(event)), event.symbol, member, getattr(event, "role", None)]).decode()
        if isinstance(event, events.Provider):
            state.providers[place] = event
            return
        if isinstance(event, events.Figure):
            state.figures[place] = event
        elif not isinstance(event, events.Case):
            return
        elif event.state in ("closed", "sent"):
            state.cases.pop(event.id, None)
        else:
            state.cases[event.id] = event
