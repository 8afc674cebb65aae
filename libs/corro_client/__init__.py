"""The Python client of a live venue. Users import it as `corro.client`."""

from corro_client.asynchronous import AsyncClient
from corro_client.blocking import Client
from corro_client.errors import OutcomeUnknown, Refused

__all__ = ["AsyncClient", "Client", "OutcomeUnknown", "Refused"]
