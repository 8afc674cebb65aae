"""What the native classes share. `Command` and `Event` are any message, native or not."""

from typing import Any, ClassVar

from msgspec import Struct
from mypy_extensions import mypyc_attr

from corro_messages.envelope import CommandStruct, EventStruct, Origin, Refusal


@mypyc_attr(acyclic=True)
class Native:
    definition: ClassVar[Any]

    def struct(self) -> Any:
        """The same message, as an instance of its definition."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Native) and bool(self.struct() == other.struct())

    def __repr__(self) -> str:
        return repr(self.struct())


@mypyc_attr(acyclic=True)
class NativeCommand(Native):
    seq: int
    at: int
    origin: Origin | None
    verdict: Refusal | None
    symbol: str
    member: str
    id: str


@mypyc_attr(acyclic=True)
class NativeEvent(Native):
    seq: int
    at: int
    symbol: str | None


Command = NativeCommand | CommandStruct
Event = NativeEvent | EventStruct


def as_struct(message: Any) -> Any:
    return message.struct() if isinstance(message, Native) else message


def definition_of(kind: type) -> type[Struct]:
    definition: type[Struct] = getattr(kind, "definition", kind)
    return definition


def name_of(message: object) -> str:
    """The `do` or the `event` of a message, or of a class of them."""
    return str(getattr(message, "definition", message).__struct_config__.tag)  # type: ignore[attr-defined]
