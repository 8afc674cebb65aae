"""The client of a live venue, and the types that it gives."""

from corro_client import AsyncClient, Client, OutcomeUnknown, Refused
from corro_messages.api import (
    Fill,
    FillConsent,
    FillCorrected,
    Instrument,
    Order,
    Outcome,
    Refusal,
    Report,
    Result,
    Ticker,
)

__all__ = [
    "AsyncClient",
    "Client",
    "Fill",
    "FillConsent",
    "FillCorrected",
    "Instrument",
    "Order",
    "Outcome",
    "OutcomeUnknown",
    "Refusal",
    "Refused",
    "Report",
    "Result",
    "Ticker",
]
