"""The one interface that all seven stages implement."""

from typing import Protocol, TypeVar

In = TypeVar("In")
Out = TypeVar("Out")


class Stage(Protocol[In, Out]):
    """A pure state machine: the same inputs give the same outputs, however they are batched."""

    def apply(self, batch: list[In]) -> list[Out]: ...

    def snapshot(self) -> bytes: ...

    def restore(self, snapshot: bytes) -> None: ...
