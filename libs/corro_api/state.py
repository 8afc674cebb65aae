"""The tracker's snapshot."""

from msgspec import Raw, Struct, field

from corro_messages import commands
from corro_messages.events import AnyEvent
from corro_reference.state import RegisterState


class TrackerState(Struct):
    """`events` and `supervision` are the last records that each has completed."""

    stage: Raw = Raw(b"{}")
    events: int = 0
    supervision: int = 0
    at: int = 0
    version: commands.Version | None = None
    register: RegisterState = field(default_factory=RegisterState)
    # The supervision stage answers some commands, and either half may come first.
    referred: dict[int, commands.CaseCommand] = {}
    rulings: dict[int, list[AnyEvent]] = {}
