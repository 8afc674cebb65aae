"""Serves the console: static files that use only the public API."""

from collections.abc import Awaitable, Callable
from hashlib import sha256
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
HEADERS = {
    "content-security-policy": POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-cache",
}


def pages(folder: Path, home: str = "index.html") -> list[Route]:
    files = {f"/console/{path.relative_to(folder)}": path for path in folder.rglob("*") if path.suffix in TYPES}
    files = {address: path for address, path in files.items() if path.suffix != ".html"} | {"/": folder / home}
    return [Route(address, _serving(path)) for address, path in files.items()]


def _serving(path: Path) -> Callable[[Request], Awaitable[Response]]:
    body = path.read_bytes()
    headers = HEADERS | {"etag": f'"{sha256(body).hexdigest()[:16]}"'}

    async def serve(request: Request) -> Response:
        if request.headers.get("if-none-match") == headers["etag"]:
            return Response(None, 304, headers)
        return Response(body, 200, headers, TYPES[path.suffix])

    return serve
