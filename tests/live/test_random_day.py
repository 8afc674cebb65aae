"""A whole random day on a fast clock, seen from outside and compared with the venue's own log."""

import json
import random
import threading
from hashlib import sha256

import msgspec
import pytest

from corro_client.local_book import updated
from corro_log.embedded import EmbeddedLog
from corro_matching.acts import act
from corro_messages import api, commands, public
from corro_messages.clock import Zone
from corro_messages.events import AuctionEnded
from corro_messages.writing import EventWriter
from corro_replay.pipeline import Replay
from tests.live.support import PATIENCE, Embedded, ok

SYMBOLS = ("ACME", "FIXO")
UNSEEN = 7_777_777  # the size of every hidden and midpoint order, which no price here lets trade in an auction
SHARES = "symbol,segment,reference_price,liquidity_band,mode,dynamic_range\n"
SHARES += "ACME,growth,10,3,continuous,3\nFIXO,growth,10,3,fixing,3\n"


def command(draw, id, ids):
    symbol, side, choice = draw.choice(SYMBOLS), draw.choice(["buy", "sell"]), draw.random()
    price = str(draw.randint(96, 104) / 10)
    if choice < 0.3 and ids:
        symbol, id = draw.choice(ids[-30:])
        change = draw.choice([{"do": "cancel"}, {"do": "modify", "quantity": 50}, {"do": "modify", "price": price}])
        return {"symbol": symbol, "id": id, **change}
    order = {"do": "order", "symbol": symbol, "id": id, "side": side, "quantity": draw.randint(1, 300), "price": price}
    if choice > 0.95:
        return order | {"side": "buy", "hidden": True, "quantity": UNSEEN, "price": "1"}
    ids.append((symbol, id))
    special = [
        {"quantity": 1500, "peak": 250},
        {"type": "market", "price": None},
        {"type": "market_to_limit", "price": None},
        {"type": "midpoint", "price": "1", "side": "buy", "quantity": UNSEEN, "id": f"{id}-m"},
        {"execution": "ioc"},
        {"retail_liquidity": True},
        {"retail": True},
    ]
    return order | (draw.choice(special) if choice > 0.7 else {})


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    (folder / "shares.csv").write_text(SHARES)
    options = ("--at", "2024-03-04T06:00", "--speed", 3000, "--rate-limit", 100_000, "--outage-seconds", 600)
    venue = Embedded(folder / "venue").start("--instruments", folder / "shares.csv", *options)
    try:
        members, anyone, draw = [venue.admit(name=f"FIRM-{n}") for n in "AB"], venue.party(), random.Random(4)
        venue.supervisor.supervise("agreement", symbol="ACME", member="FIRM-A", role="retail_provider")
        heard, read, ids = [], [], {member.name: [] for member in members}
        with anyone.socket("/v1/feed", max_queue=None) as feed:
            for symbol in (None, *SYMBOLS):
                feed.send(json.dumps({"do": "subscribe", "symbol": symbol}))

            def listen():
                while not heard or '"secret":"' not in heard[-1]:
                    heard.append(feed.recv(PATIENCE))

            listener = threading.Thread(target=listen)
            listener.start()
            while listener.is_alive():
                member = draw.choice(members)
                batch = [command(draw, f"private-{len(read)}-{n}", ids[member.name]) for n in range(3)]
                ok(member.post("/v1/batches", json={"commands": batch}))
                path = draw.choice(["", "/ACME", "/ACME/book", "/ACME/trades", "/ACME/events", "/ACME/candles"])
                text = anyone.get(draw.choice([f"/v1/instruments{path}", "/v1/notices"])).text
                read.append((text, ok(anyone.get("/v1/venue"))["now"]))
                if ok(anyone.get("/v1/instruments/ACME/book"))["phase"] == "held_auction":
                    venue.supervisor.post("/v1/supervision/uncross", json={"symbol": "ACME"})
        venue.stop()
        with EmbeddedLog(venue.folder, write=False) as log:
            return heard, read, [record for records in log.records() for record in records]
    finally:
        venue.stop()


def test_a_book_rebuilt_from_the_feed_equals_matchings_all_day(day):
    heard, _, records = day
    rebuilt, latest = {}, {}
    for text in heard:
        message = msgspec.json.decode(text, type=api.Snapshot | api.Update)
        if isinstance(message, api.Snapshot):
            symbol, book = message.symbol, message.book
        else:
            symbol = message.event.symbol
            number, book = latest[symbol]
            assert message.number == number + 1
            book = book and updated(book, message.event)
        latest[symbol], rebuilt[symbol, message.number] = (message.number, book), book

    replay, writer, phases = Replay(), EventWriter(Zone("Europe/Madrid"), typed=True), []
    for record in records:
        for symbol, number in {u.event.symbol: u.number for u in replay.apply([record]).updates}.items():
            if (book := rebuilt.get((symbol, number))) is not None:
                act(replay.matching.market, replay.matching.instruments[symbol], commands.Show(symbol))
                true = writer.one(replay.matching.tape.events.pop())
                assert msgspec.structs.replace(book, at=true.at) == true
                phases.append(true.phase)
    assert len(phases) > 50
    assert {"continuous", "fixing_auction", "closed"} <= set(phases)


def test_no_public_message_has_a_member_a_hidden_order_or_the_secret_before_its_time(day):
    heard, read, records = day
    log = [record.command for record in records]
    secret = next(each.secret for each in log if isinstance(each, commands.Secret))
    events = Replay().apply(records).events
    assert any(getattr(getattr(event, "order", None), "hidden", False) for event in events)
    depths = [json.loads(text)["event"]["changes"] for text in heard if '"depth"' in text]
    assert [change for changes in depths for change in changes if change[1] == "1"] == []
    for text in heard + [text for text, _ in read]:
        assert [word for word in ("FIRM-", "WATCH", "private-", f",{UNSEEN}]") if word in text] == []

    revealed = msgspec.json.decode(heard[-1], type=api.Update).event
    assert isinstance(revealed, public.Secret)
    assert (revealed.secret, revealed.hash) == (secret, sha256(bytes.fromhex(secret)).hexdigest())
    assert revealed.at.timestamp() * 10**9 > max(e.at for e in events if isinstance(e, AuctionEnded))
    assert not any(secret in text for text in heard[:-1])
    assert all(now >= revealed.at.isoformat() for text, now in read if secret in text)
