"""Instruments, members, NAVs and holidays. `at` is left at 0, for the caller to set."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from corro_files.columns import column, columns_of, list_layout
from corro_files.records import File, Options, Records
from corro_files.vocabulary import NAV_HEADINGS
from corro_messages.codes import check_cfi, check_isin, check_lei
from corro_messages.commands import Admit, Calendar, Listing, Nav
from corro_messages.events import FUND
from corro_reference.terms import check_terms
from corro_rulebook.files import CIRCULARS, circular
from corro_rulebook.schema import Rulebook
from corro_tables.cells import folded
from corro_tables.layout import Layout
from corro_tables.table import Row

DEFAULT_SEGMENT = "growth"
NAMING = ("symbol", "isin", "security", "name")
"""The columns that can say which instrument a row is about, the best first."""


def read_instruments(file: File, options: Options) -> list[Listing]:
    """With no symbol, the ISIN is the symbol. A right comes after its share."""
    rulebooks = [*map(circular, CIRCULARS), *options.rulebooks]
    columns = columns_of(Listing, options.rulebook.currency)
    columns["segment"] = column("segment", "word", dict.fromkeys(rulebook.segment for rulebook in rulebooks))
    titles = ("instruments", "shares", "securities", "valores", "instrumentos", "acciones")
    layout = list_layout([*columns.values(), column("security", "text")], [NAMING[:3], ["reference_price"]], titles)
    records = Records(file, layout, options)
    records.check_currency(options.rulebook.currency)
    records.rename("security", "name" if _security_is_a_name(records) else "symbol")
    listings: dict[int, Listing] = {}
    symbols: dict[Any, int] = {}
    isins: dict[Any, int] = {}
    for row in records.rows:
        values = row.values
        values.setdefault("segment", DEFAULT_SEGMENT)
        _check_code(records, row, "isin", check_isin)
        _check_code(records, row, "cfi", check_cfi)
        _check_code(records, row, "issuer_lei", check_lei)
        if "isin" in values:
            records.unique(isins, str(values["isin"]), row, "isin")
        if "symbol" in values:
            records.unique(symbols, str(values["symbol"]).casefold(), row, "symbol")
        elif "isin" in values and not records.faults.has(row.number, "isin"):
            values["symbol"] = values["isin"]
        elif records.faults.has(row.number, "isin"):
            records.faults.excuse(row.number, "symbol")
        elif "symbol" not in records.faults.places and "isin" in records.faults.places:
            records.faults.places["symbol"] = records.faults.places["isin"]
        if listing := records.command(row, Listing):
            _check_terms(records, row, listing, rulebooks)
            listings[row.number] = listing
    faulty = records.faults.rows() if options.skip_faulty else set()
    directory = Directory([listing for number, listing in listings.items() if number not in faulty])
    for number, listing in listings.items():
        if listing.parent is not None:
            parent = directory.find(listing.parent)
            if parent is None and listing.parent.casefold() not in symbols and listing.parent not in isins:
                records.faults.add(number, "parent", "is not in this file", listing.parent)
            elif parent is None and options.skip_faulty:
                records.faults.add(number, "parent", "is in a faulty row", listing.parent)
            listing.parent = parent
    return sorted(records.sound(listings), key=lambda listing: listing.parent is not None)


def _security_is_a_name(records: Records) -> bool:
    """`Valor` heads tickers in some lists, and companies' names in others."""
    spaced = any(" " in str(row.values.get("security", "")) for row in records.rows)
    return "symbol" in records.columns or (spaced and "isin" in records.columns and "name" not in records.columns)


def _check_code(records: Records, row: Row, field: str, check: Callable[[str], str]) -> None:
    if isinstance(code := row.values.get(field), str):
        try:
            row.values[field] = check(code)
        except ValueError as error:
            records.faults.add(row.number, field, str(error), code)


def _check_terms(records: Records, row: Row, listing: Listing, rulebooks: list[Rulebook]) -> None:
    """Which of its segment's rulebooks will apply depends on the date, so one that takes the terms is enough."""
    refusals = [check_terms(listing, rulebook) for rulebook in rulebooks if rulebook.segment == listing.segment]
    if not refusals:
        segments = ", ".join(dict.fromkeys(rulebook.segment for rulebook in rulebooks))
        records.faults.add(row.number, "segment", f"is not one of {segments}", listing.segment)
    elif None not in refusals and (refusal := refusals[-1]):
        named = re.search(r"`(\w+)`", refusal.text)
        text = refusal.text.removesuffix(f" ({refusal.rule})")
        records.faults.add(row.number, named[1] if named else "", text)


class Directory:
    """Finds an instrument's symbol from its symbol, ISIN or name, in any letter case."""

    def __init__(self, listings: list[Listing]) -> None:
        self._symbols: dict[str, str | None] = {}
        for listing in listings:
            if listing.name:
                key = folded(listing.name)
                self._symbols[key] = None if key in self._symbols else listing.symbol
        self._symbols |= {listing.isin.casefold(): listing.symbol for listing in listings if listing.isin}
        self._symbols |= {listing.symbol.casefold(): listing.symbol for listing in listings}

    def find(self, text: str) -> str | None:
        return self._symbols.get(text.casefold()) or self._symbols.get(folded(text) or text)

    def name_rows(self, records: Records) -> None:
        """One that is not known here keeps its spelling, for the venue to judge."""
        for name in NAMING[1:]:
            records.rename(name, "symbol")
        for row in records.rows:
            if isinstance(text := row.values.get("symbol"), str):
                row.values["symbol"] = self.find(text) or text


def read_members(file: File, options: Options) -> list[Admit]:
    columns = columns_of(Admit, options.rulebook.currency)
    columns["member"] = replace(columns["member"], headings=(*columns["member"].headings, "código", "name", "nombre"))
    records = Records(file, list_layout(list(columns.values()), [["member"]], ("members", "miembros")), options)
    records.check_currency(options.rulebook.currency)
    members: dict[int, Admit] = {}
    seen: dict[Any, int] = {}
    for row in records.rows:
        _check_code(records, row, "lei", check_lei)
        if "member" in row.values:
            records.unique(seen, str(row.values["member"]).casefold(), row, "member")
        if row.values.get("member") == FUND:
            records.faults.add(row.number, "member", "stands for the fund in `nav` trades; choose another name", FUND)
        if member := records.command(row, Admit):
            if isinstance(member.max_daily_value, int) and member.max_daily_value <= 0:
                records.faults.add(row.number, "max_daily_value", "this must be above 0")
            members[row.number] = member
    return records.sound(members)


def read_navs(file: File, options: Options, listings: list[Listing] | None = None) -> list[Nav]:
    """In order of date. `at` is set where the file says when a NAV was reported."""
    columns = columns_of(Nav, options.rulebook.currency)
    columns["price"] = replace(columns["price"], headings=NAV_HEADINGS.split(", "))
    others = [*(column(name, "text") for name in NAMING[1:]), column("at", "moment")]
    layout = list_layout([*columns.values(), *others], [NAMING, ["date"], ["price"]], ("navs", "nav", "liquidativos"))
    records = Records(file, layout, options)
    records.check_currency(options.rulebook.currency)
    Directory(listings or []).name_rows(records)
    navs: dict[int, Nav] = {}
    seen: dict[Any, int] = {}
    for row in records.rows:
        at = 0
        try:
            at = records.instant(row.values["at"]) if "at" in row.values else 0
        except ValueError as error:
            records.faults.add(row.number, "at", str(error), row.values["at"])
        if nav := records.command(row, Nav):
            records.unique(seen, (nav.symbol, nav.date, at), row, "date")
            if nav.price <= 0:
                records.faults.add(row.number, "price", "a NAV must be above 0")
            nav.at = at
            navs[row.number] = nav
    return sorted(records.sound(navs), key=lambda nav: nav.date)


def read_holidays(file: File, options: Options) -> list[Calendar]:
    """A calendar for each year that the file has a date in. It takes the place of the rulebook's."""
    date = column("date", "moment")
    columns = [replace(date, headings=(*date.headings, "holiday", "festivo")), column("name", "text")]
    records = Records(file, Layout(columns, [["date"]], ("holidays", "festivos", "calendar", "calendario")), options)
    years: dict[int, set[dt.date]] = {}
    for row in records.rows:
        try:
            day = records.day(row.values.get("date"))
            years.setdefault(day.year, set()).add(day)
        except ValueError as error:
            given = row.values.get("date")
            records.faults.add(row.number, "date", "this needs a value" if given is None else str(error), given)
    records.faults.check()
    records.note(f"these are now the only holidays of {', '.join(map(str, sorted(years)))}")
    return [Calendar(year, sorted(days)) for year, days in sorted(years.items())]
