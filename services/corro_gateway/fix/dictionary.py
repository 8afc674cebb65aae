"""The venue's dictionaries as QuickFIX XML. The acceptor checks messages against the very text that members get."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Final
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from corro_fix.dictionary import Dictionary
from corro_gateway.fix import vocabulary

VERSIONS: Final = {
    "FIX50SP2": {"type": "FIX", "major": "5", "minor": "0", "servicepack": "2"},
    "FIXT11": {"type": "FIXT", "major": "1", "minor": "1", "servicepack": "0"},
    "FIX44": {"type": "FIX", "major": "4", "minor": "4", "servicepack": "0"},
}


@cache
def dictionaries() -> dict[str, Dictionary]:
    """By BeginString."""
    both = Dictionary(xml("FIXT11").encode(), xml("FIX50SP2").encode()), Dictionary(xml("FIX44").encode())
    return {each.begin_string: each for each in both}


def xml(version: str) -> str:
    return Writer(version).write()


class Writer:
    def __init__(self, version: str) -> None:
        self.version = version
        lines = (vocabulary.SESSION_FIELDS + vocabulary.APPLICATION_FIELDS).replace("\n ", " ").split("\n")
        self.fields = {int(words[0]): words[1:] for line in lines if (words := line.split())}
        self.used = {35}

    def write(self) -> str:
        root = Element("fix", VERSIONS[self.version])
        has_session, has_application = self.version != "FIX50SP2", self.version != "FIXT11"
        self._lay_out(SubElement(root, "header"), vocabulary.HEADER if has_session else "")
        messages = SubElement(root, "messages")
        for wanted, category, layouts in (
            (has_session, "admin", vocabulary.SESSION_MESSAGES),
            (has_application, "app", vocabulary.APPLICATION_MESSAGES),
        ):
            for type, (name, layout) in layouts.items() if wanted else ():
                self._lay_out(SubElement(messages, "message", name=name, msgtype=type, msgcat=category), layout)
        self._lay_out(SubElement(root, "trailer"), vocabulary.TRAILER if has_session else "")
        SubElement(root, "components")
        fields = SubElement(root, "fields")
        for tag in sorted(self.used):
            name, type, *choices = self.fields[tag]
            field = SubElement(fields, "field", number=str(tag), name=name, type=type)
            for choice in choices:
                value, _, meaning = choice.partition("=")
                SubElement(field, "value", enum=value, description=meaning)
        indent(root)
        return tostring(root, encoding="unicode") + "\n"

    def _lay_out(self, parent: Element, layout: str) -> None:
        self._take(parent, iter(re.findall(r"\d+[!*]*\[?|\]", layout)))

    def _take(self, parent: Element, words: Iterator[str]) -> None:
        for word in words:
            if word == "]":
                return
            if "*" in word and self.version == "FIX44":
                if word.endswith("["):
                    self._take(Element("group"), words)
                continue
            tag, kind = int(word.rstrip("!*[")), "group" if word.endswith("[") else "field"
            self.used.add(tag)
            child = SubElement(parent, kind, name=self.fields[tag][0], required="Y" if "!" in word else "N")
            if kind == "group":
                self._take(child, words)
