"""corro: a stock exchange. The names in `__all__` are its Python API; every other module is internal."""

from typing import TYPE_CHECKING

from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro import events
    from corro.venue import Venue

__all__ = ["CorroError", "Venue", "events"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # The command line imports this package too, and should not pay for the venue until it needs one.
        from importlib import import_module

        if name == "Venue":
            return import_module("corro.venue").Venue
        if name == "events":
            return import_module("corro.events")
        raise AttributeError(f"module 'corro' has no attribute {name!r}")
