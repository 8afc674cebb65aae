"""Reads gzip and Zstandard files as if they were plain."""

import io
import zlib
from typing import Any, cast

from corro_messages.errors import CorroError

GZIP, ZSTANDARD = b"\x1f\x8b", b"\x28\xb5\x2f\xfd"


def unpacked(name: str, file: io.BufferedReader) -> io.BufferedReader:
    start = file.peek(4)
    if start.startswith(GZIP):
        import gzip

        return io.BufferedReader(
            _Unpacking(name, gzip.GzipFile(fileobj=file), (EOFError, zlib.error, gzip.BadGzipFile))
        )
    if start.startswith(ZSTANDARD) or start[1:4] == b"\x2a\x4d\x18":  # or a frame that is to be skipped
        from corro_tables.zstandard import zstd

        return io.BufferedReader(_Unpacking(name, zstd.ZstdFile(file), (EOFError, zstd.ZstdError)))
    return file


class _Unpacking(io.RawIOBase):
    def __init__(self, name: str, file: io.BufferedIOBase, errors: tuple[type[Exception], ...]) -> None:
        self._name, self._file, self._errors = name, file, errors

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return self._file.readinto1(cast(bytearray, buffer))
        except self._errors:
            raise CorroError(f"{self._name}: this compressed file is damaged or cut short; fetch it again") from None
