"""A file's rows, from a table or from JSON Lines, and the checked commands that they make."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, TypeVar, cast, get_args, get_origin

import msgspec

from corro_files.columns import fields_of, nature
from corro_files.vocabulary import SIGNS
from corro_messages.clock import FIRST_YEAR, LAST_YEAR, Zone
from corro_messages.commands import Command, name_of
from corro_messages.errors import CorroError
from corro_messages.fields import Unit
from corro_messages.units import MAX_AMOUNT, MAX_PRICE, millionths
from corro_rulebook.files import CIRCULARS, circular
from corro_rulebook.schema import Rulebook
from corro_tables.cells import MAX_ROWS
from corro_tables.dates import Moment
from corro_tables.faults import Faults
from corro_tables.layout import Layout
from corro_tables.source import Source
from corro_tables.table import Dialect, Row, Table

C = TypeVar("C", bound=Command)
T = TypeVar("T")
File = str | Path | Source

JSON_LINE = re.compile(r'^[ \t]*(\[\s*)?\{\s*"', re.MULTILINE)
QUOTED = re.compile(r"^'.*?' ")
FOR_JSON = {str: "must be text in quotes", int: "must be a whole number", bool: "must be true or false"}


@dataclass(frozen=True)
class Options(Dialect):
    """`rulebooks` are the venue's own, beside the circulars. `note` is told what was skipped or assumed."""

    rulebooks: Sequence[Rulebook] = ()
    note: Callable[[str], None] = lambda text: None
    time_zone: str | None = None
    skip_faulty: bool = False

    @property
    def rulebook(self) -> Rulebook:
        return self.rulebooks[-1] if self.rulebooks else circular(CIRCULARS[-1])


def currency_of(text: object) -> str:
    """GBp, with its small p, is pence."""
    named = [code for code, signs in SIGNS.items() if str(text).casefold() in signs]
    return named[0] if named else "GBX" if text == "GBp" else str(text).upper()


def _without_noise(value: object) -> object:
    """A float that a program has printed whole, such as 10.299999999999999."""
    if (
        isinstance(value, Decimal)
        and value.is_finite()
        and len(value.as_tuple().digits) > 15
        and abs(value) < MAX_PRICE
    ):
        rounded = Decimal(f"{value:.13g}")
        if abs(rounded - value) < value.copy_abs().scaleb(-14):
            return rounded
    return value


def _tidied(value: object) -> object:
    return unicodedata.normalize("NFC", value).strip() if isinstance(value, str) else value


class Records:
    """`rows` are all of them, or if it may be of `any_length`, those of the part at hand."""

    def __init__(self, file: File, layout: Layout, options: Options, any_length: bool = False) -> None:
        source = file if isinstance(file, Source) else Source.read(file)
        try:
            self.zone = Zone(options.time_zone or options.rulebook.time_zone)
        except ValueError as error:
            raise CorroError(str(error)) from None
        self.options = options
        if not any_length:
            source.check_short()
        self.is_json = not source.is_workbook and bool(JSON_LINE.search(next(self._text(source), ""), 0, 4096))
        self.rows: list[Row] = []
        self._table: Table | None = None
        if self.is_json:
            self.faults = Faults(source.name, "line")
            self.rows = list(self._json_rows("".join(self._text(source)), layout))
            self.columns = {name for row in self.rows for name in row.values}
        else:
            table = Table(source, layout, options, options.note)
            self.faults, self.columns = table.faults, table.names
            if table.is_long and not any_length:
                raise CorroError(f"{table.name}: a table may have at most {MAX_ROWS:,} rows")
            self._table, self.rows = (table, []) if table.is_long else (None, next(table.parts()))
        self.is_long = self._table is not None
        if not self.rows and not self.is_long:
            self.faults.check()
            raise CorroError(f"{self.faults.name}: there are no rows below the header")

    def parts(self) -> Iterator[list[Row]]:
        for rows in [self.rows] if self._table is None else self._table.parts():
            self.rows = rows
            yield rows

    def sound(self, found: dict[int, T]) -> list[T]:
        """What the rows gave, by their numbers. A fault refuses the file, unless faulty rows are to be skipped."""
        faulty = self.faults.rows()
        kept = [each for number, each in found.items() if number not in faulty]
        if not (kept and self.options.skip_faulty):
            self.faults.check()
        for line in self.faults.lines(None):
            self.options.note(line)
        if faulty:
            self.note(
                f"{len(faulty):,} faulty {self.faults.unit}{'s' * (len(faulty) > 1)} skipped, {len(kept):,} loaded"
            )
        return kept

    def check_currency(self, currency: str) -> None:
        for row in self.rows:
            if (given := row.values.get("currency")) is not None and currency_of(given) != currency:
                text = f"is not the venue's currency, {currency}; a rulebook of your own sets another"
                self.faults.add(row.number, "currency", text, given)

    def note(self, text: str) -> None:
        self.options.note(f"{self.faults.name}: {text}")

    def _text(self, source: Source) -> Iterator[str]:
        return source.blocks(self.options.encoding, lambda text: self.options.note(f"{source.name}: {text}"))

    def _json_rows(self, text: str, layout: Layout) -> Iterator[Row]:
        lines = re.split(r"\r\n?|\n", text, maxsplit=MAX_ROWS + 1)
        if len(lines) > MAX_ROWS + 1:
            raise CorroError(f"{self.faults.name}: a file like this may have at most {MAX_ROWS:,} lines")
        if lines[0].strip() == "{" or text.lstrip().startswith("["):
            raise CorroError(f"{self.faults.name}: this is one JSON document; write one object a line (JSON Lines)")
        decode = msgspec.json.Decoder(dict[str, Any], float_hook=Decimal).decode
        for number, line in enumerate(lines, 1):
            try:
                values = decode(line) if line.strip() else {}
            except (msgspec.DecodeError, RecursionError, ArithmeticError):
                self.faults.add(number, "", "this is no JSON object; write one a line")
                continue
            for name in [name for name in values if name not in (*layout.columns, "at", "do")]:
                close = get_close_matches(name[:40].lower(), layout.columns, n=1)
                hint = f"; did you mean `{close[0]}`?" if close else ""
                self.faults.add(number, "", f"there is no field {name[:40]!r}{hint}")
            if values:
                yield Row(number, {name: _tidied(value) for name, value in values.items() if value not in (None, "")})

    def rename(self, old: str, new: str) -> None:
        """Lets one column stand for another, where that one is empty."""
        for row in self.rows:
            if old in row.values:
                row.values.setdefault(new, row.values.pop(old))
            elif self.faults.has(row.number, old):
                self.faults.excuse(row.number, new)
        if old in self.faults.places:
            self.faults.places.setdefault(new, self.faults.places[old])

    def command(self, row: Row, kind: type[C]) -> C | None:
        """None if a field has a fault."""
        values: dict[str, Any] = {}
        tag, fields = name_of(kind), fields_of(cast(type[Command], kind))
        if row.values.get("do", tag) != tag:
            self.faults.add(row.number, "do", f"does not belong in a file of `{tag}` commands", row.values["do"])
            return None
        for name, field in fields.items():
            if name in row.values:
                try:
                    values[field.name] = self._value(cast(type[Command], kind), name, row.values[name])
                except ValueError as error:
                    self.faults.add(row.number, name, QUOTED.sub("", str(error)), row.values[name])
            elif field.required:
                self.faults.add(row.number, name, "this needs a value")
        return None if self.faults.has_any(row.number, fields) else kind(**values)

    def _value(self, kind: type[Command], name: str, value: Any) -> object:
        plain = nature(kind, name)
        if plain is Unit.TIME:
            return self.instant(value)
        if isinstance(plain, Unit):
            return millionths(_without_noise(value), MAX_PRICE if plain is Unit.PRICE else MAX_AMOUNT)
        if plain is dt.date:
            return self.day(value)
        try:
            return msgspec.convert(value, fields_of(kind)[name].type)
        except msgspec.ValidationError as error:
            if limit := re.fullmatch(r"Expected `(int|str)`(?: of length)? ([<>])= (-?\d+)", str(error)):
                what = " characters" * (limit[1] == "str")
                bound = f"is past the limit of {int(limit[3]):,}" if limit[2] == "<" else f"is below {int(limit[3]):,}"
                raise ValueError(bound + what) from None
            if get_origin(plain) is Literal:
                raise ValueError(f"is not one of {', '.join(get_args(plain))}") from None
            raise ValueError(FOR_JSON[plain]) from None

    def day(self, value: object) -> dt.date:
        day = value.day if isinstance(value, Moment) and value.time in (None, "00:00:00") else None
        if isinstance(value, str):
            with suppress(ValueError):
                day = dt.date.fromisoformat(value)
        if day is None:
            raise ValueError("must be a date alone, such as 2024-03-04")
        if not FIRST_YEAR <= day.year <= LAST_YEAR:
            raise ValueError(f"is outside the years {FIRST_YEAR} to {LAST_YEAR}")
        return day

    def instant(self, value: object) -> int:
        if isinstance(value, Moment) and (value.day is None or value.time is None):
            raise ValueError("needs both a date and a time of day")
        try:
            return self.zone.read(str(value))
        except ValueError as error:
            raise ValueError(QUOTED.sub("", str(error))) from None

    def unique(self, seen: dict[Any, int], key: object, row: Row, field: str) -> None:
        if seen.setdefault(key, row.number) != row.number:
            self.faults.add(row.number, field, f"is in {self.faults.unit} {seen[key]} too", row.values[field])
