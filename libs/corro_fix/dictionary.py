"""A FIX dictionary, read from QuickFIX's XML, and the check of a message against it."""

from collections.abc import Iterable
from typing import Final, NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml.ElementTree import fromstring

from corro_fix.codec import Layout, Message, whole_number
from corro_fix.errors import Fault, Reason
from corro_fix.values import FORMATS, Test
from corro_messages.errors import CorroError

FRAMING: Final = (8, 9, 10)
SHAPES_KEPT: Final = 512
APPL_VER_IDS: Final = {"4.4.0": "6", "5.0.0": "7", "5.0.1": "8", "5.0.2": "9"}


class Definition(NamedTuple):
    tag: int
    name: str
    type: str
    choices: frozenset[str]

    def __str__(self) -> str:
        return f"{self.name} ({self.tag})"

    def allows(self, value: str) -> bool:
        if self.type.startswith("MULTIPLE"):
            return self.choices.issuperset(value.split(" "))
        return value in self.choices

    def test(self) -> Test:
        if self.choices:
            return self.allows if self.type.startswith("MULTIPLE") else self.choices.__contains__
        return FORMATS.get(self.type, bool)

    def fault(self, value: str) -> Fault:
        if not value:
            return Fault(Reason.TAG_SPECIFIED_WITHOUT_A_VALUE, self.tag, f"{self} has no value")
        if not FORMATS.get(self.type, bool)(value):
            return Fault(Reason.INCORRECT_DATA_FORMAT, self.tag, f"{self} is not written as a {self.type}")
        choices = f"; use one of {', '.join(sorted(self.choices))}" if len(self.choices) <= 12 else ""
        return Fault(Reason.VALUE_IS_INCORRECT, self.tag, f"{self} cannot have this value{choices}")


class Block:
    """What a header, a body, a trailer or a group's entry may hold. An entry starts with its first member."""

    def __init__(self) -> None:
        self.members: dict[int, Block | None] = {}
        self.required: list[int] = []

    def holds(self, tag: int) -> bool:
        return tag in self.members or any(group.holds(tag) for group in self.members.values() if group)


class Document:
    """One XML file. Messages are read when first met, since a standard dictionary is very large."""

    def __init__(self, xml: bytes) -> None:
        self.root: Element = fromstring(xml)
        self.by_name = {
            field.attrib["name"]: Definition(
                int(field.attrib["number"]),
                field.attrib["name"],
                field.attrib["type"],
                frozenset(value.attrib["enum"] for value in field),
            )
            for field in self.root.iterfind("fields/field")
        }
        self.fields = {field.tag: field for field in self.by_name.values()}
        self.components = {each.attrib["name"]: each for each in self.root.iterfind("components/component")}
        self.messages = {each.attrib["msgtype"]: each for each in self.root.iterfind("messages/message")}
        self.version = f"{self.root.attrib['major']}.{self.root.attrib['minor']}"

    def block(self, parent: Iterable[Element], into: Block | None = None, required: bool = True) -> Block:
        block = into or Block()
        for child in parent:
            needed = required and child.get("required") == "Y"
            if child.tag == "component":
                self.block(self.components[child.attrib["name"]], block, needed)
                continue
            tag = self.by_name[child.attrib["name"]].tag
            block.members[tag] = self.block(child) if child.tag == "group" else None
            if needed and tag not in FRAMING:
                block.required.append(tag)
        return block

    def data_tags(self) -> dict[int, int]:
        return {
            length.tag: field.tag
            for field in self.fields.values()
            if field.type in ("DATA", "XMLDATA")
            if (length := self.by_name.get(field.name + "Len") or self.by_name.get(field.name + "Length"))
        }


class Shape:
    """All that follows from a message's type and the order of its tags, worked out once."""

    def __init__(self, tags: list[int], fields: list[Definition], blocks: tuple[Block, Block, Block]) -> None:
        self.tags = tags
        self.fields = fields
        # A message type is checked by finding its definition.
        self.tests = [bool, *(field.test() for field in fields[1:])]
        self.counts: list[tuple[int, int]] = []
        self.missing: list[int] = []
        self.layout = Layout({}, {})
        place = part = 0
        while place < len(tags):
            tag = tags[place]
            home = next((index for index, block in enumerate(blocks) if tag in block.members), None)
            if tag in self.layout.places or tag in FRAMING:
                raise Fault(Reason.TAG_APPEARS_MORE_THAN_ONCE, tag, f"{fields[place]} appears more than once")
            if home is None and any(block.holds(tag) for block in blocks):
                text = f"{fields[place]} is outside its group, or before its entry's first field"
                raise Fault(Reason.REPEATING_GROUP_FIELDS_OUT_OF_ORDER, tag, text)
            if home is None:
                text = f"{fields[place]} is not defined for this message type"
                raise Fault(Reason.TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE, tag, text)
            if home < part:
                text = f"{fields[place]} is out of place: the header comes first, then the body, then the trailer"
                raise Fault(Reason.TAG_SPECIFIED_OUT_OF_REQUIRED_ORDER, tag, text)
            part = home
            place = self._take(place, blocks[home], self.layout)
        self.missing[:0] = [tag for block in blocks for tag in block.required if tag not in self.layout.places]

    def _take(self, place: int, block: Block, layout: Layout) -> int:
        """Takes a field, with its entries if it counts a group. Gives the place after them."""
        tags, counter = self.tags, place
        layout.places[tags[place]] = place
        group = block.members[tags[place]]
        place += 1
        if group is not None:
            entries = layout.groups[tags[counter]] = []
            first = next(iter(group.members), None)
            while place < len(tags) and tags[place] == first:
                entry = Layout({}, {})
                while place < len(tags) and tags[place] in group.members and tags[place] not in entry.places:
                    place = self._take(place, group, entry)
                entries.append(entry)
                self.missing += [tag for tag in group.required if tag not in entry.places]
            self.counts.append((counter, len(entries)))
        return place


class Dictionary:
    """One version of FIX: a single document, or FIXT's with an application's, in either order."""

    def __init__(self, *xml: bytes) -> None:
        try:
            documents = sorted(map(Document, xml), key=lambda each: each.root.get("type") != "FIXT")
            self.transport, self.application = transport, application = documents[0], documents[-1]
            self.header = transport.block(transport.root.iterfind("header/*"))
            self.trailer = transport.block(transport.root.iterfind("trailer/*"))
        except (ParseError, LookupError, ValueError) as error:
            raise CorroError(f"this is no QuickFIX dictionary: {error!r}") from None
        self.begin_string = f"{transport.root.get('type', 'FIX')}.{transport.version}"
        self.is_fixt = self.begin_string.startswith("FIXT")
        self.appl_ver_id = APPL_VER_IDS.get(f"{application.version}.{application.root.get('servicepack', '0')}")
        if not self.header.members or (self.is_fixt and transport is application):
            raise CorroError("FIX 5.0 takes two dictionaries: FIXT's and the application's")
        self.fields = transport.fields | application.fields
        self.data_tags = transport.data_tags() | application.data_tags()
        self.bodies: dict[str, Block] = {}
        self.shapes: dict[tuple[object, ...], Shape] = {}
        self.last_shapes: dict[str, Shape] = {}  # by MsgType

    def check(self, message: Message) -> Fault | None:
        """Also shows the message where its repeating groups are."""
        shape = self.last_shapes.get(message.type)
        if shape is None or shape.tags != message.tags:
            try:
                shape = self.last_shapes[message.type] = self._known_shape(message)
            except Fault as fault:
                return fault
        values = message.values
        for place, count in shape.counts:
            stated = whole_number(values[place])
            if stated is not None and stated != count:
                field = shape.fields[place]
                return Fault(Reason.INCORRECT_NUMINGROUP_COUNT, field.tag, f"{field} is {stated}, but {count} follow")
        for place, test in enumerate(shape.tests):
            if not (values[place] if test is bool else test(values[place])):
                return shape.fields[place].fault(values[place])
        if shape.missing:
            return Fault(Reason.REQUIRED_TAG_MISSING, shape.missing[0], f"{self.fields[shape.missing[0]]} is missing")
        message.groups = shape.layout.groups
        return None

    def _known_shape(self, message: Message) -> Shape:
        key = (message.type, *message.tags)
        shape = self.shapes.get(key)
        if shape is None:
            if len(self.shapes) >= SHAPES_KEPT:
                self.shapes.clear()
            shape = self.shapes[key] = self._shape(message)
        return shape

    def _shape(self, message: Message) -> Shape:
        document = self.transport if message.type in self.transport.messages else self.application
        if message.type not in document.messages:
            raise Fault(Reason.INVALID_MSGTYPE, None, "MsgType (35) is not in the dictionary")
        if message.type not in self.bodies:
            self.bodies[message.type] = document.block(document.messages[message.type])
        known = document.fields if document is self.transport else self.fields
        for tag in message.tags:
            if tag not in known:
                raise Fault(Reason.INVALID_TAG_NUMBER, tag, f"the tag {tag} is not in the dictionary")
        blocks = (self.header, self.bodies[message.type], self.trailer)
        return Shape(message.tags, [known[tag] for tag in message.tags], blocks)
