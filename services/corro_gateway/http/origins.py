"""Which pages on other origins may use which routes (CORS)."""

from collections.abc import Sequence

from corro_gateway.http.route import Route

PREFLIGHT = {
    "access-control-allow-headers": "authorization, content-type, idempotency-key",
    "access-control-max-age": "600",
}


def allowance(route: Route, origin: str | None, origins: Sequence[str]) -> dict[str, str]:
    """The headers that let a page read this route's answers, if it may. A demo's keys are not for any page."""
    if route.roles is None and route.path != "/v1/demo":
        headers = {"access-control-allow-origin": "*"}
    elif origin is not None and (origin in map(_as_browsers_write, origins) or "*" in origins):
        headers = {"access-control-allow-origin": origin, "vary": "origin"}
    else:
        return {}
    return headers | {"access-control-expose-headers": "retry-after, idempotent-replayed"}


def _as_browsers_write(origin: str) -> str:
    return origin.lower().removesuffix(":443" if origin.lower().startswith("https") else ":80")
