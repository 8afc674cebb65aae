"""A FIX store's sessions as the entries that would make them again, less what an earlier backup has."""

import logging
from collections.abc import Generator, Iterator
from typing import Any

from msgspec import Raw, Struct
from msgspec.structs import replace

from corro_gateway.fix.message_rows import journal_in, messages_in
from corro_gateway.fix.order_rows import orders_in, read_order_state
from corro_gateway.fix.order_states import LIVE
from corro_gateway.fix.store import BODY, NUMBER_BITS, WHOLE_NAME, Claim, Entry, Progress, Store, StoreError
from corro_messages import stored

ROWS = 300


class Copied(Struct, omit_defaults=True):
    """How far a session has been copied. Only the orders from `first_order` on, and the `live` ones, can change."""

    reset_epoch: int = -1
    next_out: int = 1
    day: int = 0
    first_order: int = 0
    live: list[int] = []
    journal: int = 0
    is_damaged: bool = False  # so it is not restored


def entries_of(store: Store, copied: dict[str, Copied]) -> Iterator[Entry]:
    """Brings `copied` up to date as it goes."""
    for name in store.ids:
        before = copied.get(name, Copied())
        try:
            with store.errors():
                copied[name] = yield from _of_session(store, name, before)
        except StoreError as error:
            if not error.is_damage:
                raise
            copied[name] = replace(before, is_damaged=True)
            text = "the FIX session %s is damaged and is left out, so after a restore it must log on with 141=Y"
            logging.getLogger("corro").error(text, name)


def _of_session(store: Store, name: str, before: Copied) -> Generator[Entry, None, Copied]:
    id, epoch, counts = store.ids[name], store.epochs[name], store.counts(name, store.db)
    is_reset, base = counts.reset_epoch != before.reset_epoch, id << NUMBER_BITS
    last = base + (1 << NUMBER_BITS) - 1

    def rows(query: str, *values: object) -> Iterator[list[Any]]:
        cursor = store.db.execute(query, values)
        return iter(lambda: cursor.fetchmany(ROWS), [])

    yield Claim(name, epoch, counts.report, is_reset)
    first = 0 if is_reset else before.next_out
    for (row,) in store.db.execute(f"SELECT {BODY} FROM messages WHERE key BETWEEN ? AND ?", (base + first, last)):
        yield Progress(name, epoch, counts, [each for each in messages_in(row) if each[0] >= first])
    now = Copied(counts.reset_epoch, counts.next_out, before.day, before.first_order, [], before.journal)
    packed = f"SELECT {BODY} FROM finished WHERE key BETWEEN ? AND ? ORDER BY key"
    for (row,) in store.db.execute(packed, (base + before.first_order, last)):  # first, as a single row is newer
        texts = [text for number, text in orders_in(row).items() if number >= before.first_order]
        yield Progress(name, epoch, counts, tickets=texts)
    older = stored.encode([base + number for number in before.live if number < before.first_order]).decode()
    changed = f"SELECT {BODY} FROM orders WHERE key IN (SELECT value FROM json_each(?)) OR key BETWEEN ? AND ?"
    for bodies in rows(changed, older, base + before.first_order, last):
        orders = [read_order_state(body) for (body,) in bodies]
        now.live += [order.entry.seq for order in orders if order.status in LIVE]
        yield Progress(name, epoch, counts, tickets=[Raw(body) for (body,) in bodies])
    named = f"SELECT name, number, day FROM names WHERE session = ? AND day >= ? AND {WHOLE_NAME} ORDER BY day, number"
    for names in rows(named, id, before.day):
        for _, number, day in names:
            if day > now.day:
                now.day, now.first_order = day, number
        yield Progress(name, epoch, counts, names=names)
    for parts in rows(f"SELECT key, {BODY} FROM journal WHERE key BETWEEN ? AND ?", base + before.journal + 1, last):
        now.journal = parts[-1][0] - base
        yield from (Progress(name, epoch, counts, journal=journal_in(row)) for _, row in parts)
    yield Progress(name, epoch, counts)
    return now
