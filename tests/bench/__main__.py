"""`make bench`, or `make bench LINES="matching run"`. CORRO_BENCH_COMMANDS shortens the flow."""

import sys

from tests.bench import alerts, live, matching, processes, scaling, services, stages

LINES = {
    "matching": matching.report,
    "run": processes.report,
    "send": processes.report_send,
    "stages": stages.report,
    "start": processes.report_start,
    "kafka": services.report,
    "live": live.report,
    "latency": live.report_latency,
    "readers": live.report_readers,
    "fix-cancels": live.report_cancels,
    "disk": live.report_disk,
    "kafka-live": live.report_kafka,
    "kafka-ceiling": live.report_ceiling,
    "kafka-latency": live.report_kafka_latency,
    "busy-day": live.report_busy_day,
    "other-gateway": stages.report_other_gateway,
    "telemetry": live.report_telemetry,
    "scaling": scaling.report,
    "auction": scaling.report_auction,
    "memory": scaling.report_memory,
    "alerts": alerts.report,
}

if unknown := set(sys.argv[1:]) - LINES.keys():
    sys.exit(f"there is no line {unknown.pop()}; the lines are {', '.join(LINES)}")
if any(name.startswith("kafka") for name in sys.argv[1:] or LINES):
    live.warm_broker()
for name in sys.argv[1:] or LINES:
    LINES[name]()
