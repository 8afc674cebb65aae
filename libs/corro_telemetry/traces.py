"""Sampled traces over OTLP. A trace travels in Kafka's headers, beside the records and outside the hash chain."""

import logging
import os
import random
import time
from typing import TYPE_CHECKING, Any

from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from opentelemetry.trace import Span

HEADER = "traceparent"
USUAL_RATIO = "0.01"
MOST_IN_A_RECORD = 16

Headers = list[tuple[str, bytes]]

log = logging.getLogger("corro")


class Tracer:
    def __init__(self, service: str, ratio: float) -> None:
        from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
        from opentelemetry.sdk.resources import Resource
        from opentelemetry.sdk.trace import TracerProvider, export, sampling
        from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

        self.service = service
        self.ratio = ratio
        self._propagator = TraceContextTextMapPropagator()
        # The gateway chooses before it makes a span, so that the other orders cost one random number.
        provider = TracerProvider(sampling.ALWAYS_ON, Resource.create({"service.name": f"corro-{service}"}))
        provider.add_span_processor(export.BatchSpanProcessor(OTLPSpanExporter(timeout=2)))
        self._tracer = provider.get_tracer("corro")

    def is_chosen(self) -> bool:
        return random.random() < self.ratio

    def start(self, name: str, parent: bytes | None = None, at_ns: int | None = None, **attributes: Any) -> "Span":
        context = self._propagator.extract({} if parent is None else {HEADER: parent.decode("latin-1")})
        return self._tracer.start_span(name, context, attributes=attributes, start_time=at_ns)


def tracer_for(service: str) -> Tracer | None:
    """None unless OpenTelemetry's own variables name a collector."""
    if not (os.environ.get("OTEL_EXPORTER_OTLP_ENDPOINT") or os.environ.get("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")):
        return None
    try:
        if 0 <= (ratio := float(os.environ.get("OTEL_TRACES_SAMPLER_ARG") or USUAL_RATIO)) <= 1:
            return Tracer(service, ratio)
    except ValueError:
        pass
    raise CorroError("OTEL_TRACES_SAMPLER_ARG is the share of requests to trace: a number from 0 to 1")


def header_of(span: "Span") -> tuple[str, bytes]:
    context = span.get_span_context()
    return HEADER, b"00-%032x-%016x-01" % (context.trace_id, context.span_id)


def finish(span: "Span", seq: int) -> None:
    """Ends a span, with a line in the log that leads to its trace."""
    span.set_attribute("corro.seq", seq)
    span.end()
    log.info("traced", extra={"seq": seq, "trace_id": f"{span.get_span_context().trace_id:032x}"})


class Relay:
    """Carries the traces of the records that a stage has read over to the next that it writes."""

    def __init__(self, tracer: Tracer | None = None) -> None:
        self.tracer = tracer
        self.parents: dict[bytes, tuple[bytes, int]] = {}  # by trace, since several services may bring the same one

    def take(self, headers: Headers) -> None:
        for name, value in headers:
            if name == HEADER and value and len(self.parents) < MOST_IN_A_RECORD:
                self.parents.setdefault(value[:35], (value, time.time_ns()))

    def pass_on(self, seq: int) -> Headers:
        parents, self.parents = self.parents.values(), {}
        if self.tracer is None:
            return [(HEADER, parent) for parent, _ in parents]
        spans = [self.tracer.start(self.tracer.service, *each) for each in parents]
        for span in spans:
            finish(span, seq)
        return [header_of(span) for span in spans]
