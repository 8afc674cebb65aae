"""The OpenAPI document, made from the routes."""

import re
from importlib.metadata import version
from typing import Any, get_origin

import msgspec

from corro_gateway.http.route import FILES, JSON, Route
from corro_messages import api
from corro_messages.units import MAX_NAME

NAME = {"type": "string", "minLength": 1, "maxLength": MAX_NAME}
STREAMED = (api.Snapshot, api.Update, api.Tickers, api.Welcome, api.Report, api.Answer, api.Failure)
ABOUT = """Prices and amounts are decimal strings. An answer to a command means that the log holds it.

The WebSockets `/v1/feed`, `/v1/tickers` and `/v1/session` send the schemas \
Snapshot, Update, Tickers, Welcome, Report, Answer and Failure."""
READING = {"400": "The request is malformed.", "404": "There is no such thing.", "503": "Not now; nothing happened."}
KEYED = {"401": "The key is missing, wrong or revoked.", "403": "The key's role may not do this."}
WRITING = {
    "409": "The market's rules refuse it.",
    "413": "The body is too large.",
    "429": "Past the rate limit; nothing happened.",
    "504": "The outcome is unknown; send the same request again.",
}


def document(routes: list[Route]) -> dict[str, Any]:
    shapes = [kind for route in routes for kind in (route.gives, route.body) if kind not in (None, *FILES)]
    kinds = list(dict.fromkeys([api.Refusal, *STREAMED, *shapes]))
    found, components = msgspec.json.schema_components(kinds, ref_template="#/components/schemas/{name}")
    _loosen_tuples(components)
    schemas = dict(zip(kinds, found, strict=True))
    for kind in kinds:
        if get_origin(kind) is api.Page:  # told in place, since its generated name would hold Python's
            schemas[kind] = components.pop(schemas[kind]["$ref"].rpartition("/")[2]) | {"title": "Page"}
    paths: dict[str, dict[str, Any]] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "corro", "version": version("corro"), "description": ABOUT},
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}}},
    }


def _operation(route: Route, schemas: dict[Any, Any]) -> dict[str, Any]:
    refusals = READING | (KEYED if route.roles else {}) | (WRITING if route.method != "GET" else {})
    is_file = route.gives in FILES
    content = {route.gives: {"schema": {"type": "string"}}} if is_file else {JSON: {"schema": schemas[route.gives]}}
    responses = {"200": {"description": "Done.", "content": content}}
    for status, text in sorted(refusals.items()):
        responses[status] = {"description": text, "content": {JSON: {"schema": schemas[api.Refusal]}}}
    operation = {
        "operationId": "_".join([route.method.lower(), *re.findall(r"\w+", route.path.removeprefix("/v1"))]),
        "summary": route.summary,
        "description": f"Roles: {', '.join(route.roles)}." if route.roles else "Public.",
        "security": [{"key": []}] if route.roles else [],
        "parameters": _parameters(route),
        "responses": responses,
    }
    if route.body is not None:
        operation["requestBody"] = {"content": {JSON: {"schema": schemas[route.body]}}}
    return operation


def _parameters(route: Route) -> list[dict[str, Any]]:
    found = [
        {"name": name, "in": "path", "required": True, "schema": NAME} for name in re.findall(r"{(\w+)}", route.path)
    ]
    if isinstance(route.query, str):
        from corro_api import queries

        return [*found, *getattr(queries, route.query).parameters()]
    for field in msgspec.structs.fields(route.query):
        schema = msgspec.json.schema(field.type)
        schema = schema.get("anyOf", [schema])[0]  # a query has no null
        if field.default not in (None, msgspec.NODEFAULT):
            schema["default"] = field.default
        found.append({"name": field.encode_name, "in": "query", "required": field.required, "schema": schema})
    if route.method != "GET":
        found.append({"name": "Idempotency-Key", "in": "header", "schema": NAME})
    return found


def _loosen_tuples(schema: object) -> None:
    """Many generators and validators cannot read `prefixItems`, so a tuple is told as a list of fixed length."""
    if isinstance(schema, dict) and "prefixItems" in schema:
        schema["items"] = {"anyOf": schema.pop("prefixItems")}
    for part in schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ():
        _loosen_tuples(part)
