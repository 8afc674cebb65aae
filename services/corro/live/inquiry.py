"""Answers one auditor's inquiry, in a process of its own."""

import sys

import msgspec

from corro.sources import open_log
from corro_audit.inquiries import UNANSWERABLE, Inquiry
from corro_messages.errors import CorroError


def main(source: str, question: str) -> int:
    inquiry: Inquiry = msgspec.json.decode(question, type=Inquiry)
    try:
        with open_log(source) as log:
            sys.stdout.buffer.write(msgspec.json.encode(inquiry.answer(log)))
    except CorroError as error:
        sys.stdout.buffer.write(str(error).encode())
        return UNANSWERABLE
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
