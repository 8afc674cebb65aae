"""What every command carries, and its record in the log."""

from typing import Annotated

from msgspec import Meta, Struct

from corro_messages.fields import (
    Name,
    Time,
)
from corro_messages.fix_origin import FixOrigin

FIRST_LINK = bytes(32)


class Refusal(Struct, frozen=True, gc=False, forbid_unknown_fields=True):
    reason: Name
    rule: str | None
    text: str


class Origin(Struct, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """Who sent a live command and with which key, and what makes sending it again safe.

    `connection` is `GATEWAY/N` for an order that is to be cancelled when that connection or that gateway is lost.
    """

    by: Name
    key: str = ""
    request: str = ""
    digest: str = ""
    deadline_ns: int = 0
    connection: str = ""
    fix: FixOrigin | None = None


class Command(Struct, tag_field="do", kw_only=True, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """`seq` and `at` are final once the sequencer has set them; `verdict` is a refusal from before the log."""

    seq: Annotated[int, Meta(ge=0, le=2**60)] = 0
    at: Time = 0
    origin: Origin | None = None
    verdict: Refusal | None = None


class Record(Struct, gc=False):
    """A command in the log: `body` is its JSON, and `link` the SHA-256 of the previous link and that body."""

    command: Command
    body: bytes
    link: bytes


def name_of(command: Command) -> str:
    return str(command.__struct_config__.tag)
