"""corro: a stock exchange. The names in `__all__` are its Python API; every other module is internal."""

from typing import TYPE_CHECKING

from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro import events
    from corro.research import Simulation, tables
    from corro.venue import Venue
    from corro_simulation.agent import Agent

__all__ = ["Agent", "CorroError", "Simulation", "Venue", "events", "tables"]

if not TYPE_CHECKING:
    _HOMES = {
        "Agent": "corro_simulation.agent",
        "Simulation": "corro.research",
        "Venue": "corro.venue",
        "tables": "corro.research",
    }

    def __getattr__(name: str) -> object:
        # The command line imports this package too, and should not pay for the venue until it needs one.
        from importlib import import_module

        if name == "events":
            return import_module("corro.events")
        if name in _HOMES:
            return getattr(import_module(_HOMES[name]), name)
        raise AttributeError(f"module 'corro' has no attribute {name!r}")
