"""What an `Origin.request` says by its first character."""

from typing import Final

ONCE: Final = "~"
"""The request has no idempotency key, so nobody can ask for its answer again."""

RESENT: Final = "="
"""The sequencer has logged a `clock` in place of a resent request, to tell its gateway where the first one is."""


def resend_notice(request: str, first: int, last: int) -> str:
    return f"{RESENT}{first} {last} {request}"


def read_resend_notice(notice: str) -> tuple[str, int, int]:
    """The request, and the records between which the log holds it."""
    first, last, request = notice[1:].split(" ", 2)
    return request, int(first), int(last)
