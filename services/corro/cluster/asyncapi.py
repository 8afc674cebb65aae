"""The topics' schemas as an AsyncAPI 3.0 document, drawn from the types that are written to them."""

from importlib.metadata import version
from inspect import getdoc
from typing import Any

import msgspec

from corro_log import topics, wire
from corro_messages.commands import AnyCommand
from corro_messages.events import AnyEvent
from corro_messages.feed import Update
from corro_messages.frequent import origins

SCHEMAS = "#/components/schemas/"
STAGES = ["risk", "sequencer", "matching", "off-book", "market-data", "supervision"]
PARAMETERS = {
    "prefix": "CORRO_PREFIX, which is `corro` unless it is set.",
    "matcher": "A matching service: its segment, its shard and a digest of CORRO_MATCHING, joined by dots.",
    "stage": "A stage's name; for matching, followed by a dot and the service's.",
}
MESSAGES: dict[str, tuple[type, str, Any]] = {
    "requests": (wire.Requests, "commands", AnyCommand),
    "checked": (wire.Checked, "commands", AnyCommand),
    "refused": (wire.Refused, "", None),
    "claim": (wire.Claim, "", None),
    "release": (wire.Release, "", None),
    "entry": (wire.Entry, "commands", AnyCommand),
    "events": (wire.Batch, "messages", AnyEvent),
    "updates": (wire.Batch, "messages", Update.definition),
    "chunk": (wire.Chunk, "", None),
}
"""Each one's envelope, the field that holds a list, and what that is a list of."""

CHANNELS = [
    (topics.REQUESTS, ["requests"], ["gateway"], ["risk"]),
    (topics.CHECKED, ["checked"], ["risk"], ["sequencer"]),
    (topics.REFUSED, ["refused"], ["risk", "sequencer"], []),
    (topics.LOG, ["claim", "release", "entry"], ["sequencer"], ["risk", "sequencer", "matching"]),
    (topics.book_of("{matcher}"), ["events"], ["matching"], ["off-book"]),
    (topics.EVENTS, ["events"], ["off-book"], ["market-data", "supervision", "gateway", "history"]),
    (topics.FEED, ["updates"], ["market-data"], ["gateway", "history"]),
    (topics.SUPERVISION, ["events"], ["supervision"], ["gateway", "history"]),
    (topics.checkpoints_of("{stage}"), ["chunk"], ["gateway", *STAGES], ["gateway", *STAGES]),
]
"""A topic, its messages, who writes it and who reads it."""


def document() -> dict[str, Any]:
    kinds = [kind for envelope, _, item in MESSAGES.values() for kind in (envelope, item)]
    references, schemas = msgspec.json.schema_components(
        [*kinds, origins.Origin],
        schema_hook=lambda native: {"$ref": SCHEMAS + native.__name__},
        ref_template=SCHEMAS + "{name}",
    )
    messages, channels, operations = {}, {}, {}
    for (name, (envelope, field, _)), item in zip(MESSAGES.items(), references[1::2], strict=True):
        payload = dict(schemas[envelope.__name__])
        payload["properties"] = payload["properties"] | ({field: {"type": "array", "items": item}} if field else {})
        messages[name] = {"description": getdoc(envelope), "payload": payload}
    for topic, names, writers, readers in CHANNELS:
        id, address = topic.partition(".")[0], "{prefix}." + topic
        channels[id] = {
            "address": address,
            "parameters": {key: {"description": text} for key, text in PARAMETERS.items() if f"{{{key}}}" in address},
            "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
            "bindings": {"kafka": {"partitions": 1}},
        }
        for action, services in (("send", writers), ("receive", readers)):
            for service in services:
                operations[f"{service}-{action}s-{id}"] = {"action": action, "channel": {"$ref": f"#/channels/{id}"}}
    envelopes = {envelope.__name__ for envelope, _, _ in MESSAGES.values()}
    components = {"messages": messages, "schemas": {name: schemas[name] for name in schemas if name not in envelopes}}
    about = f"Format {wire.FORMAT}. Prices are in millionths, and times in UTC nanoseconds."
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "corro's Kafka topics", "version": version("corro"), "description": about},
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": operations,
        "components": _as_draft_7(components),
    }


def _as_draft_7(schema: Any) -> Any:
    """AsyncAPI's schemas are JSON Schema draft 7, whose tuples differ, and its `discriminator` is only a name."""
    if isinstance(schema, list):
        return [_as_draft_7(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    renamed = {"prefixItems": "items", "items": "additionalItems"} if "prefixItems" in schema else {}
    return {renamed.get(key, key): _as_draft_7(value) for key, value in schema.items() if key != "discriminator"}
