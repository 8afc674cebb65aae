"""Several FIX messages as one row of the store: plain, or a Zstandard frame."""

from typing import Final

from corro_fix.session import Sent

JOURNAL_MARK: Final = b"\x01\n\x01"
PACKED_FROM: Final = 4096  # a smaller row would save no page, and each costs a wait for the interpreter's lock
LOST: Final = b"35=\x0158=this part of the journal is damaged\x01"


def pack(messages: bytes) -> bytes:
    if len(messages) < PACKED_FROM:
        return messages
    from corro_tables.zstandard import zstd

    option = zstd.CompressionParameter
    return zstd.compress(messages, options={option.compression_level: 1, option.checksum_flag: 1})


def unpack(row: bytes) -> bytes:
    """Raises ValueError if it is damaged."""
    if row.startswith(b"35="):
        return row
    from corro_tables.zstandard import zstd

    try:
        return zstd.decompress(row)
    except zstd.ZstdError as error:
        raise ValueError(error) from None


def messages_in(row: bytes) -> list[Sent]:
    bodies = unpack(row).split(JOURNAL_MARK)
    return [(int(body.partition(b"\x0134=")[2].partition(b"\x01")[0]), body) for body in bodies]


def journal_in(row: bytes) -> bytes:
    """No session needs its journal to go on, so a damaged part is only marked."""
    try:
        return unpack(row)
    except ValueError:
        return LOST
