"""XML as text, so that a file of any size streams, and the values that it lacks."""

import re
from collections import Counter
from decimal import Decimal
from xml.sax.saxutils import escape

FORBIDDEN = re.compile("[^\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
MOST_NAMED = 1000
LEFT_OUT = ", so it is left out"


def leaf(name: str, value: object, attributes: str = "") -> str:
    """Nothing for None."""
    if value is None:
        return ""
    if isinstance(value, str):
        text = escape(FORBIDDEN.sub("\ufffd", value))
    else:
        text = f"{value:f}" if isinstance(value, Decimal) else str(value).lower() if type(value) is bool else str(value)
    return f"<{name}{attributes}>{text}</{name}>"


def node(name: str, *children: str) -> str:
    """Nothing if all its children are."""
    content = "".join(children)
    return f"<{name}>{content}</{name}>" if content else ""


def opening(message: str, root: str, mic: str, date: object) -> str:
    header = node("RptHdr", node("RptgNtty", leaf("MktIdCd", mic)), node("RptgPrd", leaf("Dt", date)))
    document = f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:{message}">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{document}\n<{root}>\n{header}\n'


class Missing:
    """What a file should hold, and the venue does not know. It `is_incomplete` if records had to be left out."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.is_incomplete = False
        self.mics: set[str] = set()

    def note(self, what: str) -> None:
        self.counts[what if what in self.counts or len(self.counts) < MOST_NAMED else "other values"] += 1

    def leave_out(self, why: str) -> None:
        self.is_incomplete = True
        self.counts[why + LEFT_OUT] += 1

    def lines(self) -> list[str]:
        gravest = sorted(self.counts.items(), key=lambda each: not each[0].endswith(LEFT_OUT))
        lines = [f"missing: {what}" + f" ({count:,} records)" * (count > 1) for what, count in gravest]
        if len(self.mics) > 1:
            lines.append(f"the header names one market of {', '.join(sorted(self.mics))}; ask for each by its `mic`")
        return lines

    def comments(self) -> str:
        return "".join(f"<!-- {re.sub('-(?=-)', '- ', FORBIDDEN.sub('?', line))} -->\n" for line in self.lines())
