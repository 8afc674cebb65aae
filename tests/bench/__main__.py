"""`make bench`, or `make bench LINES="matching run"`. CORRO_BENCH_COMMANDS shortens the flow."""

import sys

from tests.bench import latency, matching, processes, scaling, services, stages

LINES = {
    "matching": matching.report,
    "run": processes.report,
    "send": processes.report_send,
    "stages": stages.report,
    "start": processes.report_start,
    "kafka": services.report,
    "kafka-latency": latency.report_kafka,
    "latency": latency.report,
    "telemetry": latency.report_telemetry,
    "scaling": scaling.report,
    "auction": scaling.report_auction,
    "memory": scaling.report_memory,
}

if unknown := set(sys.argv[1:]) - LINES.keys():
    sys.exit(f"there is no line {unknown.pop()}; the lines are {', '.join(LINES)}")
for name in sys.argv[1:] or LINES:
    LINES[name]()
