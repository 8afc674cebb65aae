"""Scenarios played into a data folder, in this process, and their reports."""

import csv
import io
import json
import sqlite3
from contextlib import closing
from functools import partial

from corro.sources import open_log
from corro_audit.book import book_at
from corro_audit.orders import OrderRecord, order_records
from corro_log.embedded import EmbeddedLog
from corro_messages.events import Rejected
from corro_replay.play import Player, open_scenario
from corro_replay.settings import Settings
from corro_replay.stored_log import zone_of
from corro_reports.bulletin import as_json
from corro_reports.clearing import ClearedTrade
from corro_reports.folder import publish
from corro_reports.sessions import session_of
from corro_reports.sheets import csv_of
from tests.support import line

on_acme = partial(line, symbol="ACME")


def read_csv(data):
    return list(csv.DictReader(io.StringIO(data.decode() if isinstance(data, bytes) else data, newline="")))


def columns(rows, names):
    """The named fields of each row, in a line; `-` for an empty one."""
    return [" ".join("-" if row[name] in ("", None) else str(row[name]) for name in names.split()) for row in rows]


def cross(at, quantity, price, symbol="ACME", buyer="A", seller="B"):
    order = partial(line, at, "order", symbol=symbol, id=at[-8:], quantity=quantity, price=price)
    return order(member=buyer, side="buy") + order(member=seller, side="sell")


class Stored:
    def __init__(self, folder, seed=1, random_end=0):
        self.folder, self.settings, self.outputs = folder, Settings(seed=seed, random_end=random_end), []

    def play(self, *lines, refusals=0):
        scenario = self.folder.with_suffix(".jsonl")
        scenario.write_text("".join(lines))
        with open_scenario(str(scenario)) as file, EmbeddedLog(self.folder, write=True) as log:
            outputs = [output for output in Player(file, self.settings, log).play() if output.records]
        refused = [event.text for output in outputs for event in output.events if type(event) is Rejected]
        assert refusals is None or len(refused) == refusals, refused
        self.outputs += outputs
        return self

    def events(self, *kinds):
        return [event for output in self.outputs for event in output.events if type(event) in kinds]

    def damage(self, statement):
        with closing(sqlite3.connect(self.folder / "log.sqlite")) as db, db:
            assert db.execute(statement).rowcount

    def open(self):
        return open_log(str(self.folder))

    def session(self, date=None):
        with self.open() as log:
            return session_of(log, date)

    def bulletin(self, date=None):
        return json.loads(as_json(self.session(date).bulletin))

    def clearing(self, date=None):
        return read_csv(csv_of(ClearedTrade, self.session(date).trades))

    def orders(self, date=None):
        with self.open() as log:
            return read_csv(csv_of(OrderRecord, [record for batch in order_records(log, date) for record in batch]))

    def book(self, at, symbol="ACME"):
        with self.open() as log:
            return book_at(log, symbol, zone_of(log).read(at) if isinstance(at, str) else at)

    def publish(self, folder):
        with self.open() as log:
            return publish(log, folder)


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in sorted(folder.glob("*/*"))}
