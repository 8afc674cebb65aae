"""A member's table of short codes."""

from dataclasses import replace
from typing import Any, get_args

from corro_files.columns import column
from corro_files.records import File, Options, Records
from corro_messages.api import ShortCode
from corro_messages.codes import check_identifier
from corro_messages.fields import ShortCodeKind
from corro_tables.layout import Layout

HEADINGS = {
    "member": ("miembro", "member id", "firm", "participant"),
    "code": ("short code", "shortcode", "código corto", "código"),
    "kind": ("type", "tipo", "classification", "clase"),
    "identifier": ("long code", "longcode", "long value", "código largo", "identificador"),
}


def read_short_codes(file: File, options: Options) -> list[tuple[str | None, ShortCode]]:
    """Each with its member, if the file has that column."""
    kinds = get_args(ShortCodeKind)
    made = [
        column("member", "text"),
        column("code", "whole"),
        column("kind", "word", kinds),
        column("identifier", "text"),
    ]
    columns = [replace(each, headings=HEADINGS[each.name]) for each in made]
    records = Records(file, Layout(columns, [["code"], ["kind"]], ("short codes", "codes", "códigos")), options)
    found: dict[int, tuple[str | None, ShortCode]] = {}
    seen: dict[Any, int] = {}
    for row in records.rows:
        values: dict[str, Any] = row.values
        member, code, kind, identifier = (values.get(name) for name in HEADINGS)
        wrong = {
            "member": "member" in records.columns and not isinstance(member, str) and "this needs a member's name",
            "code": not (type(code) is int and 0 <= code < 2**63) and "this needs a whole number, from 0 to 2^63 - 1",
            "kind": kind not in kinds and f"this needs one of {', '.join(kinds)}",
        }
        for name, text in wrong.items():
            if text and not records.faults.has(row.number, name):
                records.faults.add(row.number, name, text, values.get(name))
        if not any(wrong.values()):
            records.unique(seen, (member, code), row, "code")
            try:
                checked = check_identifier(values["kind"], None if identifier is None else str(identifier))
                found[row.number] = member, ShortCode(values["code"], values["kind"], checked)
            except ValueError as error:
                records.faults.add(row.number, "identifier", str(error))
    return records.sound(found)
