"""Who may hold a connection. Those with a key and those without have room of their own, so neither can take all."""

import asyncio
from collections import Counter

from corro_api.answers import Refused
from corro_gateway.keys import Identity

OWN_CONNECTIONS = 4
"""So many a member can always have."""

SPARE_CONNECTIONS = 64

Transport = asyncio.BaseTransport


class Connections:
    """One that has yet to show what it is for, or is only a probe, makes way for newer ones."""

    def __init__(self, most: int) -> None:
        self.most = most
        self.unknown: dict[asyncio.Transport, None] = {}
        self.public: set[Transport] = set()
        self.keyed: dict[Transport, str] = {}
        self.held: Counter[str] = Counter()

    @property
    def is_crowded(self) -> bool:
        return len(self.public) >= self.most

    def opened(self, transport: asyncio.Transport) -> None:
        self.unknown[transport] = None
        if len(self.unknown) > self.most + SPARE_CONNECTIONS:
            oldest = next(iter(self.unknown))
            del self.unknown[oldest]
            oldest.abort()

    def closed(self, transport: asyncio.Transport) -> None:
        self.unknown.pop(transport, None)
        self.public.discard(transport)
        if transport in self.keyed:
            self.held[self.keyed.pop(transport)] -= 1

    def admit(self, transport: asyncio.Transport, identity: Identity | None) -> None:
        """Raises Refused if there is no room."""
        if transport in self.keyed or transport.is_closing() or (identity is None and transport in self.public):
            return
        if identity is None:
            if self.is_crowded:
                raise self.refusal("without")
            self.public.add(transport)
        else:
            has_own = identity.role == "supervisor" or self.held[identity.member] < OWN_CONNECTIONS
            if len(self.keyed) >= self.most and not has_own:
                raise self.refusal("with")
            self.public.discard(transport)
            self.keyed[transport] = identity.member
            self.held[identity.member] += 1
        self.unknown.pop(transport, None)

    def refusal(self, kind: str) -> Refused:
        text = f"this gateway takes at most {self.most} connections {kind} a key; close one, or use another gateway"
        return Refused(503, "too_many_connections", text, 1)
