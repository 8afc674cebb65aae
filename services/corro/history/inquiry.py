"""Answers one auditor's inquiry, in a process of its own."""

import sys

import msgspec

from corro.history.place import Place
from corro.sources import open_log
from corro_audit.archive import StoredCheckpoints
from corro_audit.inquiries import UNANSWERABLE, Inquiry
from corro_history.database import Damaged, Unavailable
from corro_messages.errors import CorroError


class Archive(StoredCheckpoints):
    def __init__(self, place: Place) -> None:
        super().__init__(place.database())
        self.short_codes = place.short_codes


def main(place: Place, question: str) -> int:
    inquiry: Inquiry = msgspec.json.decode(question, type=Inquiry)
    try:
        with open_log(place.source) as log:
            found = inquiry.answer(log, Archive(place))
        sys.stdout.buffer.write(found if isinstance(found, bytes) else msgspec.json.encode(found))
    except (Damaged, Unavailable) as error:
        sys.exit(str(error))
    except CorroError as error:
        sys.stdout.buffer.write("; ".join(map(str, error.args[:20])).encode())
        return UNANSWERABLE
    return 0


if __name__ == "__main__":
    sys.exit(main(Place.of_this_process(), sys.argv[4]))
