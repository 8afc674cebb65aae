"""What every command and every event carries."""

from typing import Annotated

from msgspec import Meta, Struct

from corro_messages.fields import (
    Name,
    Time,
)
from corro_messages.native.origins import Origin

FIRST_LINK = bytes(32)


class Refusal(Struct, frozen=True, gc=False, forbid_unknown_fields=True):
    reason: Name
    rule: str | None
    text: str


class CommandStruct(Struct, tag_field="do", kw_only=True, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """`seq` and `at` are final once the sequencer has set them; `verdict` is a refusal from before the log."""

    seq: Annotated[int, Meta(ge=0, le=2**60)] = 0
    at: Time = 0
    origin: Origin | None = None
    verdict: Refusal | None = None


SET_BY_VENUE = (*CommandStruct.__struct_fields__, "allowance", "valued_at", "daily_value")


class EventStruct(Struct, tag_field="event", gc=False, omit_defaults=True):
    """`seq` is the number of the command that caused it, or before which it fell due."""

    seq: int
    at: int
    symbol: str | None
