"""Metrics for Prometheus. Services keep plain counts, which become metrics only when they are scraped."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import accumulate
from typing import Any, NamedTuple

from prometheus_client import PROCESS_COLLECTOR, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from corro_telemetry.timings import BUCKETS, Timings

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

Values = Mapping[Any, float]
"""By the value of one label, or by a tuple of those of several."""

OF_THE_PROCESS: list[Callable[[], Iterable[Metric]]] = [PROCESS_COLLECTOR.collect]
"""Each joins every scrape."""


class StageStatus(NamedTuple):
    """`leads` is None but for a sequencer, and `snapshot_age` for a stage that has yet to start."""

    stage: str
    ready: bool
    last_command: int
    lag_seconds: float
    snapshot_age: float | None
    stuck: bool = False
    leads: bool | None = None


def gauge(name: str, about: str, values: Values, *labels: str) -> Metric:
    return _filled(GaugeMetricFamily(f"corro_{name}", about, labels=labels), values)


def counter(name: str, about: str, values: Values, *labels: str) -> Metric:
    return _filled(CounterMetricFamily(f"corro_{name}", about, labels=labels), values)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, values: Values) -> Metric:
    for key, value in values.items():
        family.add_metric(key if isinstance(key, tuple) else [key], value)
    return family


def histogram(name: str, about: str, timings: Mapping[str, Timings], label: str) -> Metric:
    family = HistogramMetricFamily(f"corro_{name}", about, labels=[label])
    for key, each in timings.items():
        buckets = zip([*map(str, BUCKETS), "+Inf"], accumulate(each.counts), strict=True)
        family.add_metric([key], list(buckets), each.seconds)
    return family


def of_stages(statuses: list[StageStatus]) -> Iterator[Metric]:
    for name, field, about in (
        ("ready", "ready", "Whether it is caught up and consuming."),
        ("last_command", "last_command", "The number of the last command that it has dealt with."),
        ("lag_seconds", "lag_seconds", "How long its oldest unread record has waited."),
        ("snapshot_age_seconds", "snapshot_age", "The time since its last snapshot, or since it started."),
        ("stuck", "stuck", "Whether it has stopped at a record."),
        ("leader", "leads", "Whether this sequencer writes the log."),
    ):
        values = {each.stage: value for each in statuses if (value := getattr(each, field)) is not None}
        yield gauge(name, about, values, "stage")


class Scrape(NamedTuple):
    metrics: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return [*self.metrics, *[metric for measure in OF_THE_PROCESS for metric in measure()]]


def exposition(metrics: Iterable[Metric]) -> bytes:
    return generate_latest(Scrape(metrics))
