"""What the generator needs to know of a definition."""

from types import ModuleType
from typing import Any, NamedTuple

import msgspec
from msgspec import NODEFAULT, Struct, inspect

from corro_messages.fields import Unit, unit_of

FREQUENT = "corro_messages.frequent."
FAMILIES = {"do": "command", "event": "event"}  # by the field that holds the tag


class Value(NamedTuple):
    """`choices` has more than one entry only for a field that holds any of several messages."""

    choices: list[inspect.Type]
    nullable: bool

    @classmethod
    def of(cls, info: inspect.Type) -> "Value":
        parts = info.types if isinstance(info, inspect.UnionType) else (info,)
        choices = [part for part in parts if not isinstance(part, inspect.NoneType)]
        if isinstance(choices[0], inspect.CustomType):  # a native class
            choices = [inspect.type_info(vars(choices[0].cls)["definition"])]
        return cls(choices, len(choices) < len(parts))

    @property
    def info(self) -> Any:
        return self.choices[0]

    @property
    def family(self) -> str | None:
        """`command` or `event`, if it holds any message of that kind."""
        is_base = getattr(self.info, "tag", None) in ("CommandStruct", "EventStruct")
        return FAMILIES[self.info.tag_field] if is_base or len(self.choices) > 1 else None

    @property
    def message(self) -> "Message | None":
        """The one frequent message that it holds, if it does."""
        is_one = not self.family and isinstance(self.info, inspect.StructType)
        return Message(self.info.cls) if is_one and self.info.cls.__module__.startswith(FREQUENT) else None

    def annotation(self) -> str:
        return self.plain_annotation() + " | None" * self.nullable

    def plain_annotation(self) -> str:
        info = self.info
        if self.family:
            return f"base.{self.family.title()}"
        if self.message:
            return self.message.path
        match info:
            case inspect.StructType():
                return f"envelope.{info.cls.__name__}"
            case inspect.LiteralType():
                return f"Literal[{', '.join(map(repr, info.values))}]"
            case inspect.ListType():
                return f"list[{Value.of(info.item_type).annotation()}]"
            case inspect.VarTupleType():
                return f"tuple[{Value.of(info.item_type).annotation()}, ...]"
            case inspect.TupleType():
                return f"tuple[{', '.join(Value.of(item).annotation() for item in info.item_types)}]"
            case inspect.DateType():
                return "dt.date"
            case inspect.DecimalType() | inspect.DateTimeType():
                return "int"
        return type(info).__name__.removesuffix("Type").lower()


class Field(NamedTuple):
    name: str
    value: Value
    default: Any
    unit: Unit | None

    @property
    def required(self) -> bool:
        return self.default is NODEFAULT

    @property
    def local(self) -> str:
        """A variable's name, which hides no built-in."""
        return f"{self.name}_"


class Message:
    def __init__(self, definition: type[Struct]) -> None:
        self.definition = definition
        self.name = definition.__name__
        self.module = definition.__module__.removeprefix(FREQUENT)
        self.path = f"{self.module}.{self.name}"
        self.function = f"one_{self.name.lower()}"
        config = definition.__struct_config__
        self.family = FAMILIES.get(config.tag_field or "")
        self.omits_defaults = config.omit_defaults
        self.tag = config.tag
        self.opening = f'{{"{config.tag_field}":"{config.tag}"' if config.tag else "{"

    @property
    def fields(self) -> list[Field]:
        return [
            Field(each.name, Value.of(inspect.type_info(each.type)), each.default, unit_of(each.type))
            for each in msgspec.structs.fields(self.definition)
        ]

    def key(self, place: int) -> str:
        """The text before a field's value, from the end of the one before."""
        comma = "," * bool(place or self.tag)
        return f'{self.opening * (not place)}{comma}"{self.fields[place].name}":'

    @property
    def is_stored(self) -> bool:
        return self.family is not None or self.module == "origins" or self.name in ("Update", "OrderState")


def messages_in(module: ModuleType) -> list[Message]:
    classes = [each for each in vars(module).values() if isinstance(each, type) and issubclass(each, Struct)]
    return [Message(each) for each in classes if each.__module__ == module.__name__]
