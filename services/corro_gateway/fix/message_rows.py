"""Several FIX messages as one row of the store: plain, or a Zstandard frame."""

import sqlite3
from typing import Final

from corro_fix.session import Sent

JOURNAL_MARK: Final = b"\x01\n\x01"
PACKED_FROM: Final = 4096  # a smaller row would save no page, and each costs a wait for the interpreter's lock


def pack(messages: bytes) -> bytes:
    if len(messages) < PACKED_FROM:
        return messages
    from corro_tables.zstandard import zstd

    option = zstd.CompressionParameter
    return zstd.compress(messages, options={option.compression_level: 1, option.checksum_flag: 1})


def unpack(row: bytes) -> bytes:
    if row[:1].isdigit():  # a tag
        return row
    from corro_tables.zstandard import zstd

    try:
        return zstd.decompress(row)
    except zstd.ZstdError:
        raise sqlite3.DatabaseError("a row of messages is damaged") from None


def messages_in(row: bytes) -> list[Sent]:
    """MsgSeqNum is each one's second field."""
    return [(int(body.split(b"\x01", 2)[1][3:]), body) for body in unpack(row).split(JOURNAL_MARK)]
