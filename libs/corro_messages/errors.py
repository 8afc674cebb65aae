"""The error that users see."""


class CorroError(Exception):
    """Bad input or an unusable resource. The message names the place and the cause, in one line."""


class BrokenLog(CorroError):
    """The log is not what was written. `seq` is the first record at fault."""

    def __init__(self, seq: int, cause: str) -> None:
        super().__init__(f"record {seq} {cause}")
        self.seq = seq
