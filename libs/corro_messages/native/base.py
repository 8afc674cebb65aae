"""What the native commands and events share. `Command` and `Event` are any message, native or not."""

from abc import abstractmethod
from typing import Any

from msgspec import Struct
from mypy_extensions import mypyc_attr

from corro_messages.envelope import CommandStruct, EventStruct, Refusal
from corro_messages.native.origins import Origin
from corro_messages.native.root import Native


@mypyc_attr(acyclic=True)
class NativeCommand(Native):
    seq: int
    at: int
    origin: Origin | None
    verdict: Refusal | None
    symbol: str
    member: str
    id: str

    @abstractmethod  # mypyc tells at a glance only among three classes, and this one must not count as a fourth
    def struct(self) -> Any: ...


@mypyc_attr(acyclic=True)
class NativeEvent(Native):
    seq: int
    at: int
    symbol: str | None


Command = NativeCommand | CommandStruct
Event = NativeEvent | EventStruct


def definition_of(kind: type) -> type[Struct]:
    definition: type[Struct] = getattr(kind, "definition", kind)
    return definition


def name_of(message: object) -> str:
    """The `do` or the `event` of a message, or of a class of them."""
    return str(getattr(message, "definition", message).__struct_config__.tag)  # type: ignore[attr-defined]
