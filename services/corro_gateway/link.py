"""What a gateway needs of a transport."""

from typing import Protocol

from corro_messages.commands import Command
from corro_telemetry.metrics import StageStatus


class Link(Protocol):
    """Carries requests towards the log. It also feeds the gateway's `LiveState`, on the event loop's thread."""

    def now(self) -> int:
        """The venue's time."""

    def send(self, commands: list[Command]) -> None:
        """Queues the commands, to be sequenced together and in order. Never blocks."""

    def carry(self, header: tuple[str, bytes]) -> None:
        """Sends a trace along with the next commands."""

    def statuses(self) -> list[StageStatus]:
        """Of the stages that run in this process."""

    def is_behind(self) -> bool:
        """Whether a stage lags so far that new orders must wait."""

    def is_ready(self) -> bool:
        """Whether the gateway has caught up, and is being fed."""

    def is_readable(self) -> bool:
        """Whether it has caught up with the events, even if the log can take no more."""

    def trouble(self) -> str | None:
        """What has stopped it, if anything has."""
