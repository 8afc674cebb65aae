"""A session's orders as rows of the store: each alone, or many finished ones packed.

A packed row is the lowest of their numbers, and then a Zstandard frame of their JSON list.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Final

import msgspec
from msgspec import Raw, Struct

from corro_gateway.fix.message_rows import compress, decompress
from corro_messages import stored
from corro_messages.native.feed import as_native

if TYPE_CHECKING:
    from corro_messages.feed import OrderState
else:  # msgspec reads the definition much faster, so a state is made native only when it is given out
    from corro_messages.frequent.feed import OrderState

PACKED_FROM: Final = 16
MOST_IN_A_ROW: Final = 128  # to find one of them, all are read
NUMBER_BYTES: Final = 8

Rows = list[tuple[int, bytes]]


class Numbered(Struct, gc=False):
    seq: int


class Head(Struct, gc=False):
    entry: Numbered
    open: int = 0


_read_head: Final = msgspec.json.Decoder(Head).decode


def rows_of(orders: Iterable[Raw], highest: int) -> tuple[Rows, Rows]:
    """Single rows, and packed ones under their highest numbers. Of two states of one order, the later counts.

    Only orders past the `highest` that is stored are packed. So packed rows never overlap, and a single row is newer.
    """
    texts, still_open = dict[int, Raw](), dict[int, int]()
    for text in orders:
        head = _read_head(text)
        texts[head.entry.seq], still_open[head.entry.seq] = text, head.open
    finished, packed = sorted([number for number, open in still_open.items() if number > highest and not open]), []
    for start in range(0, len(finished), MOST_IN_A_ROW) if len(finished) >= PACKED_FROM else ():
        some = finished[start : start + MOST_IN_A_ROW]
        frame = compress(b"[%b]" % b",".join(map(texts.pop, some)))
        packed.append((some[-1], some[0].to_bytes(NUMBER_BYTES) + frame))
    return [(number, bytes(text)) for number, text in texts.items()], packed


def orders_in(packed: bytes) -> dict[int, Raw]:
    """Like the others here, it raises ValueError if a row is damaged."""
    texts = stored.decode(decompress(packed[NUMBER_BYTES:]), list[Raw])
    return {_read_head(text).entry.seq: text for text in texts}


def order_in(packed: bytes, number: int) -> OrderState | None:
    text = None if number < int.from_bytes(packed[:NUMBER_BYTES]) else orders_in(packed).get(number)
    return None if text is None else read_order_state(text)


def read_order_state(text: bytes | Raw) -> OrderState:
    state: OrderState = as_native(stored.decode(text, OrderState))
    return state


def read_order_states(joined: bytes) -> list[OrderState]:
    """From single rows, with commas between them."""
    return [*map(as_native, stored.decode(b"[%b]" % joined, list[OrderState]))]
