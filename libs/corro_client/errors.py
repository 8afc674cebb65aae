"""What a request can raise."""

from corro_messages.api import Refusal
from corro_messages.errors import CorroError


class Refused(CorroError):
    """The venue said no. `rule` is the circular's section, where one applies."""

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(refusal.text)
        self.reason = refusal.reason
        self.rule = refusal.rule
        self.text = refusal.text


class OutcomeUnknown(CorroError):
    """No answer came. The same call with this `idempotency_key` gets the first outcome, and has no second effect."""

    def __init__(self, text: str, idempotency_key: str) -> None:
        super().__init__(text)
        self.idempotency_key = idempotency_key
