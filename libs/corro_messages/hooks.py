"""Lets msgspec read and write whatever holds native messages."""

from collections.abc import Callable
from functools import cache
from typing import Any

import msgspec

from corro_messages.native.base import definition_of
from corro_messages.native.feed import as_native
from corro_messages.native.root import to_struct

encode = msgspec.json.Encoder(enc_hook=to_struct).encode


def from_builtins(kind: type, value: object) -> Any:
    """A `dec_hook`."""
    try:
        return as_native(msgspec.convert(value, definition_of(kind), dec_hook=from_builtins))
    except msgspec.ValidationError as error:  # msgspec adds the outer field's name only to a plain ValueError
        raise ValueError(str(error).replace(" - at `$.", " in `")) from None


@cache
def decoder(kind: Any) -> Callable[[Any], Any]:
    return msgspec.json.Decoder(kind, dec_hook=from_builtins).decode
