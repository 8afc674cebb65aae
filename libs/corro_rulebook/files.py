"""Reads rulebook files. One that `extends` another holds only what it changes."""

import re
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec.inspect import CollectionType, LiteralType, StructType, Type, UnionType, type_info

from corro_rulebook.schema import Rulebook

CIRCULARS: tuple[str, ...] = ("5/2016", "7/2017", "8/2018", "5/2020", "6/2023")
PLAIN = "plain"
BUILT_IN = (*CIRCULARS, PLAIN)
MAX_FILE_BYTES = 48 * 1024  # so that its record fits one line of a scenario
MODES = ("continuous", "fixing")
HOURS = {"opening_auction", "open", "closing_auction", "close", "start", "fixings", "second_fixing"}

Table = dict[str, Any]


class RulebookError(ValueError):
    pass


@cache
def circular(name: str) -> Rulebook:
    return _validate(_resolve(_circular_table(name)))


def load(source: str | Path) -> Rulebook:
    """A user's file, or a built-in rulebook by name, which then applies whatever the date."""
    if str(source) in BUILT_IN:
        return msgspec.structs.replace(circular(str(source)), start=None)
    try:
        with open(source, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise RulebookError(f"a rulebook may be at most {MAX_FILE_BYTES // 1024} KiB")
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        rulebook = from_table(tomllib.loads(text, parse_float=Decimal))
        _check_topics(rulebook)
        return rulebook
    except OSError as error:
        raise RulebookError(
            f"{source}: {error.strerror}; the circulars are {', '.join(CIRCULARS)}, and there is {PLAIN}"
        ) from None
    except UnicodeDecodeError:
        raise RulebookError(f"{source}: this is not UTF-8 text; save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RulebookError, RecursionError) as error:
        raise RulebookError(f"{source}: {error}") from None


def from_table(table: Table) -> Rulebook:
    """A user's rulebook. It takes neither the name nor the date of the circular that it extends."""
    if "name" not in table:
        raise RulebookError('the rulebook needs a `name`, such as name = "My market"')
    whole = _resolve(table)
    if "extends" in table:
        whole["from"] = table.get("from")
        if "yearly_half_days" not in table and _has_own_hours(table):
            _drop_half_days(whole, table)
        if isinstance(own := table.get("sections", {}), dict):
            inherited = whole.get("sections", {}).items()
            whole["sections"] = {topic: f"{table['name']}, after {section}" for topic, section in inherited} | own
    rulebook = _validate(whole)
    for mode in MODES:
        if mode in table and "modes" not in table and mode not in rulebook.modes:
            raise RulebookError(f'`[{mode}]` would not be used; add `modes = ["{mode}"]`')
    return rulebook


def _has_own_hours(table: Table) -> bool:
    modes = [table[mode] for mode in MODES if isinstance(table.get(mode), dict)]
    return not {"holidays", "time_zone", "modes"}.isdisjoint(table) or any(HOURS & mode.keys() for mode in modes)


def _drop_half_days(whole: Table, own: Table) -> None:
    """Madrid's half days are no part of a market that has another calendar or timetable."""
    whole.pop("yearly_half_days", None)
    for mode in [mode for mode in MODES if isinstance(whole.get(mode), dict)]:
        kept = own.get(mode, {})
        whole[mode] = {key: each for key, each in whole[mode].items() if key in kept or not key.startswith("half_day")}


def _check_topics(rulebook: Rulebook) -> None:
    """A misspelt topic would never be cited."""
    known = sorted({topic for name in CIRCULARS for topic in circular(name).sections})
    for topic in rulebook.sections:
        if topic not in known:
            close = get_close_matches(topic[:40], known, n=1)
            hint = f"did you mean `{close[0]}`?" if close else f"there are: {', '.join(known)}"
            raise RulebookError(f"`sections` has no topic `{topic[:40]}`; {hint}")


def _circular_table(name: object) -> Table:
    if not isinstance(name, str) or name not in BUILT_IN:
        raise RulebookError(f"`extends` must be one of {', '.join(BUILT_IN)}, not {name!r}")
    text = (Path(__file__).parent / "books" / f"{'-'.join(reversed(name.split('/')))}.toml").read_text(encoding="utf-8")
    return tomllib.loads(text, parse_float=Decimal)


def _resolve(table: Table) -> Table:
    own = {key: value for key, value in table.items() if key != "extends"}
    return _merge(_resolve(_circular_table(table["extends"])), own) if "extends" in table else own


def _merge(base: Table, changes: Table) -> Table:
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            # A window is replaced whole: its bounds only make sense together.
            value = base[key] | value if key == "windows" else _merge(base[key], value)
        merged[key] = value
    return merged


def _validate(table: Table) -> Rulebook:
    try:
        return msgspec.convert(table, Rulebook)
    except msgspec.ValidationError as error:
        text = str(error).replace("Object contains unknown field", "unknown setting")
        text = text.replace("Object missing required field", "missing setting").replace(" - at `$.", ", at `")
        text = text.replace("Invalid RFC3339 encoded time", "a time is written like 08:30:00")
        raise RulebookError(text[0].lower() + text[1:] + _advice(text)) from None


def _advice(fault: str) -> str:
    """Where a setting belongs, or which values it has."""
    unknown, wrong = re.match(r"unknown setting `(\w+)`", fault), re.match(r"Invalid enum value.*`([\w.]+)", fault)
    for path, kind in _settings(type_info(Rulebook), ()):
        if unknown and path[-1] == unknown[1]:
            return f"; it belongs in `[{'.'.join(path[:-1])}]`" if path[1:] else "; it belongs above the first table"
        if wrong and ".".join(path) == wrong[1] and isinstance(kind, LiteralType):
            return f"; there are: {', '.join(map(str, kind.values))}"
    return ""


def _settings(kind: Type, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Type]]:
    if isinstance(kind, StructType):
        for field in kind.fields:
            yield from _settings(field.type, (*path, field.encode_name))
    elif isinstance(kind, UnionType | CollectionType):
        for part in kind.types if isinstance(kind, UnionType) else [kind.item_type]:
            yield from _settings(part, path)
    else:
        yield path, kind
