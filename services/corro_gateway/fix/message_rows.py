"""Several FIX messages as one row of the store: plain, or a Zstandard frame."""

from typing import Final

from corro_fix.transcript import Run, Sent, Transcript, split

PACKED_FROM: Final = 4096  # a smaller row would save no page, and each costs a wait for the interpreter's lock
LOST: Final = b"35=\x0158=this part of the journal is damaged\x01"


def compress(text: bytes) -> bytes:
    from corro_tables.zstandard import zstd

    option = zstd.CompressionParameter
    return zstd.compress(text, options={option.compression_level: 1, option.checksum_flag: 1})


def decompress(row: bytes) -> bytes:
    """Raises ValueError if it is damaged."""
    from corro_tables.zstandard import zstd

    try:
        return zstd.decompress(row)
    except zstd.ZstdError as error:
        raise ValueError(error) from None


def pack(messages: bytes) -> bytes:
    return messages if len(messages) < PACKED_FROM else compress(messages)


def unpack(row: bytes) -> bytes:
    return row if row.startswith(b"35=") else decompress(row)


def message_rows(sent: list[Run]) -> list[Run]:
    """Short runs are joined."""
    rows = Transcript()
    for number, run in sent:
        rows.add(run, number)
    return [(number, pack(run)) for number, run in rows.take()]


def messages_in(row: bytes) -> list[Sent]:
    return split(unpack(row))


def journal_in(row: bytes) -> bytes:
    """No session needs its journal to go on, so a damaged part is only marked."""
    try:
        return unpack(row)
    except ValueError:
        return LOST
