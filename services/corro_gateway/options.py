"""A gateway's settings, and its fixed limits (docs/api.md)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

MAX_BODY_BYTES = 64 * 1024
MAX_HEADER_BYTES = 16 * 1024
MAX_NESTING = 16
MAX_BATCH = 100
MAX_UNANSWERED = 2000  # for each member
MAX_UNREAD_BYTES = 4 * 1024 * 1024  # for each WebSocket
REQUEST_SECONDS = 10  # to send a whole request, or to log in
LEASE_SECONDS = 15


@dataclass(frozen=True)
class Options:
    """`console` holds the browser's files, and `rate_limit` is in commands a second for each member.

    Pages from `origins` may use the routes that need a key. `demo_keys` are by member, and given to anyone.
    """

    console: Path
    host: str = "127.0.0.1"
    port: int = 8000
    fix_port: int | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    rate_limit: int = 500
    max_connections: int = 1000
    timeout_seconds: float = 5
    speed: float = 1
    metrics_port: int | None = None
    origins: Sequence[str] = ()
    demo_keys: Mapping[str, str] = field(default_factory=dict)
