"""What every native class has: its definition, and the way back to that."""

from typing import Any, ClassVar

from mypy_extensions import mypyc_attr


@mypyc_attr(acyclic=True)
class Native:
    definition: ClassVar[Any]

    def struct(self) -> Any:
        """The same message, as an instance of its definition."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Native) and bool(self.struct() == other.struct())

    def __repr__(self) -> str:
        return repr(self.struct())


def as_struct(message: Any) -> Any:
    return message.struct() if isinstance(message, Native) else message


def to_struct(value: object) -> Any:
    """An `enc_hook` for msgspec."""
    if not isinstance(value, Native):
        raise TypeError(f"{type(value).__name__} cannot be stored")
    return value.struct()
