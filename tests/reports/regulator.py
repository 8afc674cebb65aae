"""Reads the regulator's files as an outsider would.

`python -m tests.reports.regulator SCHEMAS` also validates them, with lxml, against ISO 20022's schemas in that folder.
"""

import datetime as dt
import json
import sys
from decimal import Decimal
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import fromstring

from corro_audit.checkpoints import PastVenue
from corro_audit.regulator.instruments import InstrumentReport
from corro_audit.regulator.order_book import OrderBookReport
from corro_messages import events
from corro_messages.api import ShortCode
from corro_messages.clock import Zone
from corro_simulation.market import invented_isin, invented_lei
from tests.core.model.extras import extended
from tests.core.model.flows import MEMBERS, OPTION_SEEDS
from tests.core.model.supervised import supervised
from tests.reports.venue import Stored
from tests.support import corro

ZONE = Zone("Europe/Madrid")
KINDS = [
    ShortCode(1, "lei", invented_lei("FIRM")),
    ShortCode(2, "person", "ES12345678Z"),
    ShortCode(3, "algorithm", "<A & B>"),
    ShortCode(4, "aggregated"),
    ShortCode(5, "pending"),
    ShortCode(6, "client"),
]
CODES = {(member, each.code): each for member in MEMBERS for each in KINDS}


def text(element, path):
    return element.findtext("/".join(f"{{*}}{name}" for name in path.split("/")))


def entries(xml):
    return fromstring(xml).findall(".//{*}Ordr")


def book_from(records, isin, at):
    """The live orders by id, as (side, price, open, shown, priority), from nothing but auth.113."""
    book = {}
    for record in records:
        event, left = text(record, "OrdrIdData/EvtTp/Cd"), text(record, "OrdrData/InstrData/RmngQty/Unit")
        if text(record, "OrdrIdData/FinInstrm/Id") != isin or left is None or event == "REMO":
            continue
        if ZONE.read(text(record, "OrdrIdData/TmStmp")) > at:
            break
        price, data = text(record, "OrdrData/OrdrPrics/LmtPric/MntryVal/Amt"), "OrdrData/InstrData"
        figures = (price and Decimal(price), int(left), int(text(record, f"{data}/DispdQty/Unit")))
        priority = ZONE.read(text(record, "OrdrIdData/Prty/TmStmp"))
        book[int(text(record, "OrdrIdData/OrdrId"))] = (text(record, f"{data}/BuySellInd"), *figures, priority)
    return {number: order for number, order in book.items() if order[2]}


def check_book(records, venue, symbol, at):
    rebuilt, book = book_from(records, invented_isin(symbol), at), venue.book(at, symbol)
    true = {}
    for each in (*book.bids, *book.asks, *book.midpoint, *book.nav, *book.waiting):
        _, _, open, shown = true.get(each.number, (0, 0, 0, 0))
        true[each.number] = ("BUYI" if each.side == "buy" else "SELL", each.price, open + each.open, shown + each.shown)
    size = 3 if book.phase.endswith(("auction", "extension")) else 4  # an auction shows icebergs in full
    assert {n: order[:size] for n, order in rebuilt.items()} == {n: order[:size] for n, order in true.items()}
    for queue in (book.bids, book.asks):
        for price in {each.price for each in queue}:
            times = [rebuilt[each.number][4] for each in queue if each.price == price and each.shown]
            assert times == sorted(times)
    return len(true)


def with_codes(lines, seed):
    draw = Random(seed)
    for line in lines:
        if line["do"] == "list":
            codes = {"isin": invented_isin(line["symbol"]), "cfi": "ESVUFR", "issuer_lei": invented_lei(line["symbol"])}
            line = line | codes | {"name": "Ñ & <b>\x07"}
        elif line["do"] == "order":
            line = line | {name: draw.randint(1, 7) for name in ("client", "execution_decision") if draw.random() < 0.5}
        yield json.dumps(line) + "\n"


def files_of(lines, seed, folder, moments=3):
    """Each session's two files, and how many orders the books that were checked against them had."""
    venue, draw = Stored(folder / f"venue-{seed}").play(*with_codes(lines, seed), refusals=None), Random(seed)
    for date in sorted({event.date for event in venue.events(events.Opened)}):
        with venue.open() as log:
            orders = b"".join(OrderBookReport(PastVenue(log), date, CODES).parts())
            instruments = b"".join(InstrumentReport(log, date).parts())
        start, end = (ZONE.start_of(date + dt.timedelta(days)) for days in (0, 1))
        todays = [each for each in venue.events(events.Accepted, events.Trade) if start <= each.at < end]
        gone = {each.symbol for each in venue.events(events.Delisted)}
        chosen = [each for each in draw.sample(todays, min(moments, len(todays))) if each.symbol not in gone]
        yield orders, instruments, sum(check_book(entries(orders), venue, each.symbol, each.at) for each in chosen)


def main(schemas):
    from lxml import etree

    names = ("auth.113.001.01", "auth.017.001.02")
    validators = [etree.XMLSchema(file=f"{schemas}/{name}.xsd") for name in names]
    with TemporaryDirectory() as name:
        corro("demo", "--data", demo := Path(name, "demo"))
        printed = [corro("regulator", file, demo).stdout.encode() for file in ("orders", "instruments")]
        at = ZONE.read("2024-03-04T12:00")
        days = [(*printed, check_book(entries(printed[0]), Stored(demo), "ALBA", at))]
        days += [day for seed in range(8) for day in files_of(supervised(seed), seed, Path(name))]
        days += [day for seed in OPTION_SEEDS[:8] for day in files_of(extended(seed), seed, Path(name))]
    for *files, _ in days:
        for validator, file in zip(validators, files, strict=True):
            validator.assertValid(etree.fromstring(file))
    assert not validators[0].validate(etree.fromstring(printed[0].replace(b"<SeqNb>1<", b"<SeqNb>0<")))
    print(f"{len(days)} days' files are valid, and give the venue's books: {sum(day[2] for day in days):,} orders")


if __name__ == "__main__":
    main(sys.argv[1])
