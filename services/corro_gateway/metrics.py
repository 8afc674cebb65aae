"""What a gateway counts and traces. It sees the whole venue's events, so the market's metrics are kept here too."""

from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, get_args

from prometheus_client.core import Metric

from corro_api.tracker import Outcome
from corro_gateway.counts import Counts
from corro_gateway.link import Link
from corro_gateway.live_state import LiveState
from corro_messages import events
from corro_messages.commands import Clock, Command, name_of
from corro_messages.feed import Update
from corro_messages.fields import AlertKind, FindingKind, PhaseName, ReportedAct
from corro_messages.units import ONE
from corro_telemetry import traces
from corro_telemetry.metrics import counter, gauge, histogram, of_stages
from corro_telemetry.timings import Timings

if TYPE_CHECKING:
    from opentelemetry.trace import Span

MOST_OPEN_SPANS = 1000
CASES = {"alert": AlertKind, "finding": FindingKind, "regulator_notice": ReportedAct}


def _zeros(*keys: object) -> Counter[object]:
    """A count that first shows above 0 has no rate, so those that are watched start there."""
    return Counter(dict.fromkeys(keys, 0))


class GatewayMetrics:
    """What is read again after a restart is not counted. Trades count when they are published, and never before."""

    def __init__(self, live: LiveState, link: Link) -> None:
        self.live = live
        self.link = link
        self.tracer = traces.tracer_for("gateway")
        self.is_live = False
        self.spans: dict[str, Span] = {}  # by request
        self.timings = {"api": Timings(), "fix": Timings()}
        self.sessions = _zeros("websocket", "fix")
        self.turned_away = _zeros("busy", "timeout", "rate_limit", "unauthorised", "invalid")
        self.counts = Counts()
        self.alerts = _zeros(*get_args(AlertKind))
        live.listeners.outcomes.append(self.take_outcomes)
        live.listeners.feed.append(self.take_feed)
        live.listeners.findings.append(self.take_findings)

    def trace(self, batch: list[Command]) -> None:
        """May start a trace, which the first command's answer ends."""
        origin = batch[0].origin
        if self.tracer is not None and origin is not None and self.tracer.is_chosen():
            if len(self.spans) >= MOST_OPEN_SPANS:
                self.spans.pop(next(iter(self.spans))).end()
            span = self.spans[origin.request] = self.tracer.start(name_of(batch[0]))
            self.link.carry(traces.header_of(span))

    def take_outcomes(self, outcomes: list[Outcome]) -> None:
        if self._counts():
            self.counts.take_outcomes(outcomes)
        for outcome in outcomes if self.spans else ():
            if span := self.spans.pop(outcome.request, None):
                traces.finish(span, outcome.command.seq)

    def _counts(self) -> bool:
        self.is_live = self.is_live or self.link.is_ready()
        return self.is_live

    def take_feed(self, updates: list[Update]) -> None:
        if self._counts():
            self.counts.take_feed(updates, self.live.market.channels)

    def take_findings(self, findings: list[events.Event]) -> None:
        for event in findings:
            if type(event) is events.Alert and event.state == "open":
                self.alerts[event.kind] += self.is_live

    def metrics(self) -> Iterator[Metric]:
        yield from of_stages(self.link.statuses())
        yield histogram("answer_seconds", "From a request's arrival to its outcome.", self.timings, "protocol")
        yield gauge("sessions", "Members' open sessions on this gateway.", self.sessions, "protocol")
        yield counter("turned_away", "Requests that this gateway refused, or gave up on.", self.turned_away, "reason")
        commands = {name_of(kind): count for kind, count in self.counts.commands.items() if kind is not Clock}
        yield counter("commands", "Members' and officials' commands in the log.", commands, "do")
        refusals = dict.fromkeys(("tick", "static_range", "wrong_phase", "unknown_order"), 0) | self.counts.refusals
        yield counter("refusals", "Commands that the market's rules refused.", refusals, "reason")
        yield from self._of_market()
        yield from self._of_supervision()

    def _of_market(self) -> Iterator[Metric]:
        listed = [(each.terms.segment, each.phase) for each in self.live.market.channels.values() if each.terms]
        segments = {segment for segment, _ in listed}
        phases = dict.fromkeys(product(segments, get_args(PhaseName)), 0) | Counter(listed)
        trades = dict.fromkeys(product(segments, ("auction", "continuous")), 0) | self.counts.trades
        turnover = dict.fromkeys(segments, 0.0) | {name: value / ONE for name, value in self.counts.turnover.items()}
        yield gauge("instruments", "Listed instruments.", phases, "segment", "phase")
        yield gauge("live_orders", "Orders that can still trade.", {(): self.live.stage.blotter.orders.count})
        yield counter("trades", "Published trades.", trades, "segment", "kind")
        yield counter("turnover", "Their value, in each segment's currency.", turnover, "segment")

    def _of_supervision(self) -> Iterator[Metric]:
        state = self.live.findings.state
        cases = _zeros(*[(case, kind) for case, kinds in CASES.items() for kind in get_args(kinds)])
        cases.update((name_of(case), case.kind) for case in state.cases.values())
        providers, ratios = _zeros("quoting", "absent", "lifted"), [0]
        for each in state.figures.values():
            if isinstance(each, events.LivePresence):
                providers["lifted" if each.duty == "lifted" else "quoting" if each.quoting else "absent"] += 1
            elif isinstance(each, events.LiveOtr):
                ratios.append(each.by_number)
        yield counter("alerts", "Alerts raised.", self.alerts, "kind")
        yield gauge("open_cases", "Cases that are not closed, and notices not sent.", cases, "case", "kind")
        yield gauge("providers", "Agreements in a running session.", providers, "state")
        yield gauge("highest_order_to_trade_ratio", "By number, in a running session.", {(): max(ratios) / ONE})
