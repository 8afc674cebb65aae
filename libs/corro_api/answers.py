"""A request's answer, ready to send."""

from msgspec import Struct

from corro_messages import api
from corro_messages.stored import encode

STATUS = {
    "unknown_symbol": 404,
    "unknown_order": 404,
    "unknown_member": 404,
    "unknown_key": 404,
    "key_revoked": 401,
    "deadline": 503,
}


class Answer(Struct, gc=False):
    """`body` is an outcome or a refusal, as JSON. `digest` is that of the request which got it."""

    status: int
    body: bytes
    digest: str = ""
    is_replay: bool = False


def refusal(status: int, reason: str, text: str, rule: str | None = None, digest: str = "") -> Answer:
    # What a user sent may be quoted here, and may hold half a surrogate pair.
    return Answer(status, encode(api.Refusal(reason, rule, text.encode(errors="replace").decode())), digest)


class Refused(Exception):
    """The gateway itself turns a request down: nothing reaches the log."""

    def __init__(self, status: int, reason: str, text: str, retry_seconds: int | None = None) -> None:
        super().__init__(text)
        self.reason = reason
        self.answer = refusal(status, reason, text)
        self.retry_seconds = retry_seconds


def invalid(text: str) -> Refused:
    return Refused(400, "invalid", text)


def forbidden(text: str) -> Refused:
    return Refused(403, "forbidden", text)


def unauthorised() -> Refused:
    text = "this needs a valid key, sent as `Authorization: Bearer KEY`; `corro keys add` makes one"
    return Refused(401, "unauthorised", text)


def not_ready(trouble: str | None = None) -> Refused:
    text = trouble or "this gateway is starting, stopping or behind the log; try again, or use another"
    return Refused(503, "not_ready", text, 1)
