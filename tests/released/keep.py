"""`python -m tests.released.keep` adds this release's archive. One that is there is never changed or removed."""

import json
import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from corro.cluster.operator import operating
from corro_gateway.fix import kafka_store
from corro_gateway.fix.store import Restored
from corro_log.kafka_broker import KafkaBroker
from corro_log.topics import FIX
from corro_log.wire import RESTORING
from corro_messages import stored
from corro_messages.commands import BY_NAME, NEW_FIELDS, VERSION, Show, Upgrade, name_of
from tests import support
from tests.cluster.support import Cluster, remove
from tests.fix.client import Client, order
from tests.fix.venues import OneProcess
from tests.live.support import ok, take, until
from tests.released import kept
from tests.support import corro, done, line

DAY, LATER = "2024-03-04", "2024-03-29"
DUTY = {"symbol": "ACME", "member": "BANK", "role": "liquidity_provider"}
BLOCK = {"symbol": "ACME", "kind": "block", "side": "buy", "counterparty": "FIRM", "quantity": 5000, "price": "10"}
ISSUER = {"cfi": "ESVUFR", "issuer_lei": "CORRO0EXAMPLE0000073", "issuer_request": True}
RULEBOOK = """name = "Every option"
extends = "5/2020"

[continuous.features]
post_only = true
stop = true
at_open = true
at_close = true
auction_only = true
expire_time = true
good_till_cancelled = true
self_trade_by = true
"""
OPTIONS = [
    {"post_only": True, "good_till_cancelled": True},
    {"type": "stop_limit", "stop_price": "10.2", "valid_until": LATER},
    {"execution": "at_close"},
    {"execution": "auction_only"},
    {"expire_time": f"{DAY}T15:00:00"},
    {"self_trade": "cancel_both", "self_trade_by": "member", "client": 7, "direct_access": True},
]


def list_and_admit(venue):
    act = venue.supervisor.supervise
    for symbol in ("ACME", "BOLT", "GONE"):
        venue.share(symbol, **ISSUER)
    act("set", symbol="ACME", isin="ES0000000010", name="Acme", **ISSUER)
    venue.share("NEW", continuous=False)
    venue.share("FIXED", continuous=False, mode="fixing")
    act("list", symbol="HEDGE", segment="funds", kind="hedge_fund", reference_price="100", max_nav_change="5")
    act("set", symbol="HEDGE", max_nav_change="0.5")
    act("listing_measures", symbol="NEW", static_range="50")
    act("set", symbol="BOLT", dynamic_range="5")
    act("corporate_action", symbol="BOLT", kind="split", date="2024-03-05", new_shares=2, old_shares=1)
    act("delist", symbol="GONE")
    act("corporate_action", symbol="ACME", kind="dividend", date="2024-03-05", amount="1")
    act("withdraw_corporate_action", symbol="ACME", date="2024-03-05")
    act("holiday", date="2024-06-24")
    act("fee_schedule", rate="0.05", minimum="1", per_order="0.01")
    return venue.admit(name="BANK"), venue.admit(name="FIRM")


def trade_and_correct(venue, bank, firm):
    act = venue.supervisor.supervise
    act("waive", symbol="ACME", member="BANK", ids=["b"])
    ok(bank.order("ACME", "b", "buy", 3000, "10", peak=500))
    for id, terms in (("s1", {}), ("s2", {"quantity": 50})):
        trade = {"symbol": "ACME", "trade_id": ok(firm.order("ACME", id, "sell", 100, "10"))["events"][-1]["trade_id"]}
        ok(firm.post("/v1/requests/consent", json=trade | terms))
        ok(bank.post("/v1/requests/consent", json=trade | {"decline": True}))
        for party in (bank, firm):
            ok(party.post("/v1/requests/consent", json=trade | terms))
        act("amend_trade" if terms else "cancel_trade", **trade, **terms)
    ok(bank.patch("/v1/orders/b?symbol=ACME", json={"price": "9.9"}))
    ok(bank.delete("/v1/orders/b?symbol=ACME"))
    ok(bank.put("/v1/quotes/BOLT", json={"id": "q", "bid": _level("9.9"), "ask": _level("10.1")}))
    with firm.session(cancel_on_disconnect=True) as socket:
        socket.send(json.dumps({"do": "order", "symbol": "BOLT", "id": "w", "side": "buy", **_level("9.8")}))
        take(socket, "answer")
    ok(firm.order("HEDGE", "n", "sell", 10, type="nav"))
    ok(venue.supervisor.post("/v1/navs/refuse", json={"symbol": "HEDGE", "member": "FIRM", "id": "n"}))
    nav = {"symbol": "HEDGE", "date": "2024-03-01", "price": "101", "confirmed": True}
    ok(venue.supervisor.post("/v1/navs", json=nav))
    act("correct_nav", symbol="HEDGE", date="2024-03-01", price="100.5")


def _level(price):
    return {"price": price, "quantity": 100}


def report_off_book(venue, bank, firm):
    for id in ("r1", "r2", "r3"):
        ok(bank.post("/v1/reports", json=BLOCK | {"id": id, "price": "9" if id == "r1" else "10"}))
    about = {"symbol": "ACME", "reporter": "BANK"}
    ok(firm.post("/v1/reports/confirm", json=about | {"report": "r1", "id": "c1", "client": 9}))
    ok(firm.post("/v1/reports/decline", json=about | {"report": "r2"}))
    ok(bank.post("/v1/reports/withdraw", json={"symbol": "ACME", "id": "r3"}))
    ok(
        bank.post(
            "/v1/reports", json=BLOCK | {"id": "r5", "counterparty": "BANK", "client": 7, "counterparty_client": 8}
        )
    )


def use_options(venue, bank):
    """Gives the orders that outlast the day."""
    symbol = venue.share("OPTIONS")
    orders = [ok(bank.order(symbol, f"o{id}", "buy", 10, "9.9", **terms))["order"] for id, terms in enumerate(OPTIONS)]
    with closing(Client(bank, venue.fix_port, sub_id="DESK").log_on()) as fix:
        assert (
            fix.ask("D", "115=CLIENT|" + order(symbol, "short", 5, 10, "10.4", "453=1|448=desk|447=D|452=11|"))[150]
            == "0"
        )
        fix.log_out()
    return orders[:2]


def trade_in_a_burst(venue, bank):
    """Enough for the FIX store to pack its rows. Gives the session's numbers."""
    symbol = venue.share("BURST")
    with closing(Client(bank, venue.fix_port, sub_id="BURST").log_on()) as fix:
        fix.socket.sendall(b"".join(fix.frame("D", order(symbol, f"n{id}", 1, 1, "10")) for id in range(kept.BURST)))
        fix.take(kept.BURST)
        fix.log_out()
    return [fix.next_in, fix.next_out]


def finish_in_a_burst(venue, bank):
    """Orders that are cancelled at once, enough for the FIX store to pack them. Gives the session's numbers."""
    symbol = venue.share("DONE")
    with closing(Client(bank, venue.fix_port, sub_id="DONE").log_on()) as fix:
        orders = (order(symbol, f"d{id}", 1, id + 1, "10", "59=3|") for id in range(kept.BURST))
        fix.socket.sendall(b"".join(fix.frame("D", each) for each in orders))
        fix.take(2 * kept.BURST)
        fix.log_out()
    return [fix.next_in, fix.next_out]


def oversee(venue, bank):
    act = venue.supervisor.supervise
    act("agreement", **DUTY, max_spread="5", min_value="100", min_presence="50")
    act("set_provider", **DUTY, status="exempt")
    act("market_conditions", state="stressed", symbol="ACME")
    for do in ("declare_trouble", "kill_own", "lift_own_kill"):
        ok(bank.post(f"/v1/requests/{do}", json={}))
    for do in ("kill", "lift_kill", "suspend_member", "reinstate_member"):
        act(do, member="FIRM", note="a drill")
    ok(venue.supervisor.delete(f"/v1/keys/{ok(venue.supervisor.post('/v1/keys', json={'member': 'FIRM'}))['id']}"))
    act("hold_fixing", symbol="FIXED")
    act("start_early", date="2024-03-05", minutes=10)
    act("auction_lengths", volatility_seconds=120)
    for do in ("halt", "resume", "suspend", "resume"):
        act(do, symbol="BOLT")
    act("prolong", symbol="BOLT", period="session", minutes=5)
    for do in ("halt_market", "resume_market", "suspend_market", "resume_market", "stop_system", "resume_market"):
        act(do)
    act("review")
    cases = {case["event"]: case["id"] for case in until(lambda: ok(venue.supervisor.get("/v1/supervision/cases")))}
    act("acknowledge_case", id=cases["finding"])
    act("close_case", id=cases["finding"])
    act("notice_sent", id=cases["regulator_notice"])


def morning(venue):
    """Leaves two lasting orders at one price, the first sent over FIX. Returns what it takes to go on from there."""
    bank, firm = list_and_admit(venue)
    trade_and_correct(venue, bank, firm)
    report_off_book(venue, bank, firm)
    oversee(venue, bank)
    more = {
        "lasting": use_options(venue, bank),
        "burst_numbers": trade_in_a_burst(venue, bank),
        "finished_numbers": finish_in_a_burst(venue, bank),
    }
    with closing(Client(bank, venue.fix_port).log_on()) as fix:
        fix.ask("D", order("ACME", "first", 1, 100, "9.9", f"59=6|432={LATER.replace('-', '')}|"))
        fix.log_out()
    answer = ok(firm.order("ACME", "second", "buy", 100, "9.9", valid_until=LATER))
    keys = {"WATCH": venue.key, "BANK": bank.key, "FIRM": firm.key}
    return {"keys": keys, "fix_numbers": [fix.next_in, fix.next_out], "answer": answer, **more}


def evening(venue):
    act = venue.supervisor.supervise
    act("resume_market")  # the hours since the morning count as an outage
    special = BLOCK | {"symbol": "HEDGE", "id": "r4", "kind": "authorised", "ground": "merger", "price": "100"}
    ok(venue.supervisor.post("/v1/reports?member=BANK", json=special))
    confirmation = {"symbol": "HEDGE", "reporter": "BANK", "report": "r4", "id": "c4"}
    ok(venue.supervisor.post("/v1/reports/confirm?member=FIRM", json=confirmation))
    act("authorise", symbol="HEDGE", member="BANK", id="r4")
    act("provisional_close")
    act("reopen", symbol="NEW", minutes=5)
    act("confirm_close")


def in_a_folder(folder, rulebook):
    with OneProcess(folder, "--rulebook", rulebook) as venue:
        facts = morning(venue)
        venue.stop()
        evening(venue.start("--at", f"{DAY}T17:42"))
    with closing(sqlite3.connect(folder / "fix.sqlite")) as db:
        assert db.execute("SELECT count(*) FROM finished").fetchone()[0], "the burst was stored in pieces: run again"
    corro("keys", "add", "LATE", "--role", "auditor", "--data", folder)
    done("backup", folder, backup := folder.with_suffix(".backup"))
    done("restore", backup, folder.with_name("restored"))
    return facts | described(folder) | {"copies": [backup.name, "restored"]}


def on_kafka(folder, rulebook):
    venue = Cluster(matching=kept.MATCHING, fix_port=0, rulebooks=rulebook)
    try:
        venue.prepare()
        facts = morning(venue.start_all().open())
        with operating(venue.settings) as operator:
            operator.log_all([Show("ACME"), Upgrade(VERSION)])
        venue.stop()
        venue.at = f"{DAY}T17:42"
        venue.prepare()
        venue.start_all().wait()
        evening(venue)
        venue.stop()
        with KafkaBroker(venue.settings.connection()) as broker:  # as a restore ends its sessions
            broker.send(FIX, stored.encode(kafka_store.Record(kafka_store.FORMAT, RESTORING, Restored())))
            assert broker.flush(60)
        kept.dump(venue.settings, folder)
        return facts | described("kafka", venue.variables)
    finally:
        venue.kill()
        remove(venue.settings)


def from_a_scenario(folder):
    corro(
        "run",
        "-",
        "--data",
        folder,
        input=support.DAY + line("23:00", "show", symbol="ACME") + line("23:00", "upgrade", version=VERSION),
    )
    corro("publish", folder, folder / "published")
    return described(folder)


def described(source, variables=None):
    logged = [*map(json.loads, corro("audit", "export", source, env=variables).stdout.splitlines())]
    return {
        "kinds": sorted({each["do"] for each in logged}),
        "fields": sorted({f"{each['do']}.{name}" for each in logged for name in each}),
        "head": corro("audit", "verify", source, env=variables).stdout.split("Head: ")[1][:64],
    }


def main():
    with TemporaryDirectory() as name, TemporaryDirectory() as other:
        (rulebook := Path(other, "options.toml")).write_text(RULEBOOK)
        facts = {
            "scenario": from_a_scenario(Path(name, "scenario")),
            "folder": in_a_folder(Path(name, "folder"), rulebook),
            "kafka": on_kafka(Path(name, "kafka"), rulebook),
        }
        fields = {f"{name_of(kind)}.{field}" for kind, names in NEW_FIELDS.items() for field in names}
        for forms in (("scenario", "folder"), ("kafka",)):
            missing = BY_NAME.keys() - {kind for form in forms for kind in facts[form]["kinds"]}
            missing |= fields - {field for form in forms for field in facts[form]["fields"]}
            assert not missing, f"{forms} has no {missing}"
        kept.pack(Path(name), facts | {"version": VERSION}, kept.HERE / f"{version('corro')}.tar.xz")


if __name__ == "__main__":
    main()
