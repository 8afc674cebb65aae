"""Logs as JSON, one object a line."""

import datetime as dt
import json
import logging
import re
from collections.abc import Callable
from typing import TextIO

KEY = re.compile(r"(corro_[0-9a-f]{12})_[0-9a-f]+")
EXTRAS = ("seq", "trace_id", "url", "fix_port", "metrics_port")


class JsonLines(logging.Formatter):
    """`position` gives the last command that the service has dealt with, for a line that names no `seq` of its own."""

    def __init__(self, service: str) -> None:
        super().__init__()
        self.service = service
        self.position: Callable[[], int] = lambda: 0

    def format(self, record: logging.LogRecord) -> str:
        at = dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds")
        line = {"at": at, "level": record.levelname.lower(), "service": self.service, "seq": self.position()}
        line |= {name: getattr(record, name) for name in EXTRAS if hasattr(record, name)}
        line["text"] = record.getMessage()
        if record.exc_info:
            line["error"] = self.formatException(record.exc_info)
        # No line is meant to hold a key, but one may quote what a member sent.
        return KEY.sub(r"\1_...", json.dumps(line))


def log_as_json(service: str, stream: TextIO, level: int) -> JsonLines:
    handler, formatter = logging.StreamHandler(stream), JsonLines(service)
    handler.setFormatter(formatter)
    logging.basicConfig(level=level, handlers=[handler])
    return formatter
