"""All that users may rely on, as facts about named things. A release may add facts, and may never take one away.

`python -m tests.released.test_surface` adds the new ones to surface.txt.
"""

import inspect
import json
from importlib import import_module
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
import typer.main

from corro.cli import app
from corro.cluster import asyncapi
from corro.cluster.settings import ClusterSettings
from corro_messages.commands import BY_NAME
from corro_messages.forms import text_fields
from tests.live.support import Embedded, ok

PINNED = Path(__file__).with_name("surface.txt")
MODULES = ("corro", "corro.events", "corro.client")
UNPINNED = {"description", "summary", "title", "examples", "info", "servers", "discriminator", "additionalProperties"}
UNPINNED |= {"minimum", "maximum", "minLength", "maxLength", "minItems", "maxItems", "pattern", "name"}
UNTOLD = {"properties", "anyOf", "oneOf", "type", "enum", "$ref", "content", "application/json", "schema"}
CORRECTED = {
    (thing, f"{field} default {value}")
    for thing in ("api AdmitRequest", "topics Admit")
    for field, value in (("role", "member"), ("lei", "null"), ("max_daily_value", "null"))
}
"""Wrong results that a release stated: these are a new member's defaults, and no longer reset an admitted one."""


def of_command(command, path="corro"):
    yield path, "exists"
    for place, each in enumerate(command.params):
        if each.param_type_name == "argument":
            yield path, f"{each.name} at {place}"
        elif not each.hidden:
            yield from ((path, flag) for flag in each.opts)
    for name, below in getattr(command, "commands", {}).items():
        yield from of_command(below, f"{path} {name}")


def leaves(value, path=(), are_fields=False):
    """Of a JSON schema. The order of a list is no promise."""
    if isinstance(value, dict) and value:
        for name, part in value.items():
            if are_fields or name not in UNPINNED:
                step = () if name in UNTOLD and not are_fields else (name,)
                yield from leaves(part, path + step, name == "properties" and not are_fields)
    elif isinstance(value, list) and value:
        for part in value:
            yield from leaves(part, (*path, part["name"]) if isinstance(part, dict) and "in" in part else path)
    else:
        yield " ".join([*path, value.rpartition("/schemas/")[2] if isinstance(value, str) else json.dumps(value)])


def of_document(title, document):
    parts = document.get("channels", {}) | document["components"].get("messages", {})
    parts = [*parts.items(), *document.get("paths", {}).items(), *document["components"]["schemas"].items()]
    return [(f"{title} {name}", leaf) for name, part in parts for leaf in leaves(part)]


def of_python(path, value):
    yield path, "exists"
    if isinstance(value, type) and issubclass(value, msgspec.Struct):
        yield from ((path, name) for name in value.__struct_fields__)
    elif isinstance(value, type):
        for name, member in inspect.getmembers(value):
            is_own = str(getattr(getattr(member, "fget", member), "__module__", "")).startswith("corro")
            if is_own and (name == "__init__" or not name.startswith("_")):
                yield from of_python(f"{path}.{name}", member)
    elif inspect.isfunction(value):
        for place, each in enumerate(inspect.signature(value).parameters.values()):
            yield path, each.name + (f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else "")


def openapi():
    with TemporaryDirectory() as folder:
        venue = Embedded(folder).start()
        try:
            return ok(venue.party().get("/openapi.json"))
        finally:
            venue.stop()


def surface():
    facts = [*of_command(typer.main.get_command(app)), *of_document("api", openapi())]
    facts += of_document("topics", asyncapi.document())
    facts += [("settings", f"CORRO_{name.upper()}") for name in ClusterSettings.model_fields]
    for do, command in BY_NAME.items():
        facts += [(f"scenario {do}", default.name) for _, _, default in text_fields(command)]
    for module in map(import_module, MODULES):
        for name in module.__all__:
            facts += of_python(f"{module.__name__}.{name}", getattr(module, name))
    return set(facts)


def pinned():
    rows = [row.split(": ", 1) for row in PINNED.read_text().splitlines()]
    return {(thing, fact) for thing, facts in rows for fact in facts.split("; ")}


def test_the_surface_is_the_pinned_one():
    now = surface()
    assert sorted(pinned() - CORRECTED - now) == [], "a release offered these"
    assert sorted(now - pinned()) == [], "these are new: once they are named for good, pin them"


if __name__ == "__main__":
    things = groupby(sorted(pinned() | surface()), itemgetter(0))
    PINNED.write_text("".join(f"{thing}: {'; '.join(fact for _, fact in facts)}\n" for thing, facts in things))
