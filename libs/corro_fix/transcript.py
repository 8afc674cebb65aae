"""Messages that wait to be stored, as a few long texts. An object for each would have left the processor's cache by
the time that it is read and freed.
"""

from typing import Final, final

from librt.strings import BytesWriter

MARK: Final = b"\x01\n\x01"
RUN_BYTES: Final = 64 * 1024

Sent = tuple[int, bytes]
"""An application message's MsgSeqNum, and its bytes from MsgType to the last before CheckSum."""

Run = tuple[int, bytes]
"""One such message or more, with a `MARK` between them, under the number of the last."""


@final
class Transcript:
    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.text = BytesWriter()
        self.last = 0

    def add(self, body: bytes, number: int = 0) -> None:
        if len(self.text):
            self.text.write(MARK)
        self.text.write(body)
        self.last = number
        if len(self.text) >= RUN_BYTES:
            self._end_run()

    def take(self) -> list[Run]:
        """All that has been added since the last call."""
        if len(self.text):
            self._end_run()
        runs, self.runs = self.runs, []
        return runs

    def _end_run(self) -> None:
        self.runs.append((self.last, self.text.getvalue()))
        self.text.truncate(0)


def split(run: bytes) -> list[Sent]:
    """Raises ValueError if a message has no number."""
    return [(int(body.partition(b"\x0134=")[2].partition(b"\x01")[0]), body) for body in run.split(MARK)]
