"""Writing to a terminal or a pipe."""

import os
import sys


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot drive the terminal or break a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def write(data: bytes) -> None:
    """A reader that has had enough, such as `head`, ends the program quietly."""
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        leave_quietly()


def leave_quietly() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(0)
