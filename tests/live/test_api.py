"""The HTTP API, on any transport."""

import re

import pytest

from tests.live.support import ok, refused, until

LEI = "5493001KJTIIGC8Y1R12"


def kinds(outcome):
    return [event["event"] for event in outcome["events"]]


def test_an_order_is_answered_with_its_outcome(venue):
    symbol, seller, buyer = venue.share(), venue.admit(), venue.admit(url=venue.other_url)
    codes = {"capacity": "AOTC", "client": 7, "investment_decision": 8, "execution_decision": 9, "algorithmic": True}
    resting = ok(seller.order(symbol, "s", "sell", 100, "10.02", **codes))
    assert resting["order"].items() >= {"number": resting["seq"], "status": "open", "open": 100, **codes}.items()

    taking = ok(buyer.order(symbol, "b", "buy", 60, 10.04))
    assert kinds(taking) == ["accepted", "fill"]
    assert taking["events"][1].items() >= {"id": "b", "side": "buy", "price": "10.02", "quantity": 60}.items()
    assert taking["order"].items() >= {"status": "filled", "filled": 60, "value": "601.2"}.items()
    book = ok(buyer.get(f"/v1/instruments/{symbol}/book"))
    assert (book["bids"], book["asks"], book["phase"], book["static_high"]) == ([], [["10.02", 40]], "continuous", "11")
    assert until(lambda: seller.items("/v1/trades"))[0]["order"]["open"] == 40


def test_a_refusal_names_its_rule(venue):
    answer = venue.admit().order(venue.share(), "x", "buy", 100, "10.03")
    assert (answer.status_code, answer.json()["reason"], answer.json()["rule"]) == (409, "tick", "5/2020 §5.6")
    assert "the nearest are 10.02 and 10.04" in answer.json()["text"]


def test_modify_and_cancel(venue):
    symbol, member = venue.share(), venue.admit()
    for id, side, price in [("a/1 ñ", "buy", "9.9"), ("b", "buy", "9.8"), ("c", "sell", "10.2")]:
        ok(member.order(symbol, id, side, 100, price))
    changed = ok(member.patch("/v1/orders/a%2F1%20%C3%B1", json={"quantity": 70}))
    assert (changed["events"][0]["kept_priority"], changed["order"]["open"]) == (True, 70)
    assert ok(member.delete("/v1/orders/b", params={"symbol": symbol}))["order"]["status"] == "cancelled"
    assert refused(member.delete("/v1/orders/b")) == refused(member.delete("/v1/orders/z")) == (404, "unknown_order")
    assert [event["id"] for event in ok(member.delete("/v1/orders?side=sell"))["events"]] == ["c"]
    assert [order["id"] for order in member.items("/v1/orders", status="open")] == ["a/1 ñ"]


def test_an_id_that_is_live_in_two_instruments_needs_its_symbol(venue):
    member = venue.admit()
    for symbol in (venue.share(), venue.share()):
        ok(member.order(symbol, "same", "buy", 1, "10"))
    assert "say which" in member.delete("/v1/orders/same").json()["text"]


def test_a_quote_replaces_the_last_and_nothing_else(venue):
    symbol, member = venue.share(), venue.admit()
    ok(member.order(symbol, "plain", "buy", 5, "9.5"))

    def quote(id, bid):
        sides = {"bid": {"price": bid, "quantity": 10}, "ask": {"price": "10.1", "quantity": 20}}
        return ok(member.put(f"/v1/quotes/{symbol}", json={"id": id, **sides}))

    quote("1", "9.9")
    second = quote("2", "9.8")
    assert [event["id"] for event in second["results"][0]["outcome"]["events"]] == ["1.bid", "1.ask"]
    assert quote("2", "9.8") == second
    book = ok(member.get(f"/v1/instruments/{symbol}/book"))
    assert (book["bids"], book["asks"]) == ([["9.8", 10], ["9.5", 5]], [["10.1", 20]])


def test_a_quote_with_a_null_leaves_the_last_one_standing(venue):
    symbol, member = venue.share(), venue.admit()
    sides = {"bid": {"price": "9.9", "quantity": 10}, "ask": {"price": "10.1", "quantity": 20}}
    ok(member.put(f"/v1/quotes/{symbol}", json={"id": "1", **sides}))
    for side, terms in sides.items():
        for field in terms:
            answer = member.put(f"/v1/quotes/{symbol}", json={"id": "2", **sides, side: terms | {field: None}})
            assert (answer.status_code, answer.json()["text"][:19]) == (400, f"a quote needs `{side}`")
    book = ok(member.get(f"/v1/instruments/{symbol}/book"))
    assert (book["bids"], book["asks"]) == ([["9.9", 10]], [["10.1", 20]])


def test_null_is_for_optional_fields_of_a_body_and_not_for_a_query(venue):
    member = venue.admit()
    for name in ("since", "after"):
        answer = member.get(f"/v1/notices?{name}=null")
        assert (answer.status_code, answer.json()["text"]) == (400, f"the query: `{name}` cannot be null; leave it out")
    schemas = ok(member.get("/openapi.json"))["components"]["schemas"]
    assert schemas["OrderCommand"]["properties"]["price"]["type"] == ["string", "number", "null"]
    assert schemas["QuoteSide"]["properties"]["price"]["type"] == ["string", "number"]


def test_a_batch_has_a_result_for_each_command_or_enters_nothing(venue):
    symbol, member = venue.share(), venue.admit()
    order = {"do": "order", "symbol": symbol, "side": "buy", "quantity": 1}
    good, off_tick = order | {"id": "1", "price": "10"}, order | {"id": "2", "price": "10.001"}
    malformed = member.post("/v1/batches", json={"commands": [good, order]})
    assert (malformed.status_code, malformed.json()["text"]) == (400, "command 2: `order` needs `id`")
    assert member.items("/v1/orders") == []
    batch = [good, off_tick, {"do": "cancel", "symbol": symbol, "id": "1"}]
    assert [r["status"] for r in ok(member.post("/v1/batches", json={"commands": batch}))["results"]] == [200, 409, 200]
    assert refused(member.post("/v1/batches", json={"commands": [good] * 101})) == (400, "invalid")
    assert refused(member.post("/v1/batches", json={"commands": [{"do": "halt", "symbol": symbol}]})) == (
        400,
        "invalid",
    )


def test_history_is_paged(venue):
    symbol, member = venue.share(), venue.admit()
    for id in "abcde":
        ok(member.order(symbol, id, "buy", 1, "10"))
    pages, query = [], {"limit": 2}
    while query.get("after", 0) is not None:
        page = ok(member.get("/v1/orders", params=query))
        pages.append("".join(order["id"] for order in page["items"]))
        query["after"] = page["next"]
    assert pages == ["ab", "cd", "e"]
    assert [report["number"] for report in member.items("/v1/events", newest_first="true", limit=2)] == [5, 4]


def test_a_request_sent_again_gets_its_first_outcome_from_any_gateway(venue):
    symbol, member = venue.share(), venue.admit()
    elsewhere = venue.party(member.name, member.key, venue.other_url)
    first = ok(member.order(symbol, "1", "buy", 100, "9.9"))
    assert ok(elsewhere.order(symbol, "1", "buy", 100, "9.90")) == first
    assert refused(elsewhere.order(symbol, "1", "buy", 101, "9.9")) == (409, "duplicate_id")

    def modify(party, quantity, key):
        return party.patch(
            f"/v1/orders/1?symbol={symbol}", json={"quantity": quantity}, headers={"Idempotency-Key": key}
        )

    older = ok(modify(member, 80, "older"))
    ok(modify(member, 60, "newer"))
    assert ok(modify(elsewhere, 80, "older")) == older
    assert refused(modify(elsewhere, 50, "older")) == (409, "duplicate_id")
    assert [order["open"] for order in member.items("/v1/orders")] == [60]


def test_a_block_is_reported_and_confirmed(venue):
    symbol, reporter, other, stranger = venue.share(), venue.admit(), venue.admit(), venue.admit()
    block = {"symbol": symbol, "kind": "block", "side": "buy", "quantity": 2000, "price": "10", "single_client": True}
    for id in ("r1", "r2", "r3"):
        assert kinds(ok(reporter.post("/v1/reports", json=block | {"id": id, "counterparty": other.name}))) == [
            "reported"
        ]
    assert [waiting["id"] for waiting in ok(other.get("/v1/reports"))] == ["r1", "r2", "r3"]
    assert ok(stranger.get("/v1/reports")) == []
    step = {"symbol": symbol, "reporter": reporter.name}
    assert refused(stranger.post("/v1/reports/confirm", json=step | {"id": "c", "report": "r1"}))[0] == 404
    [fill] = ok(other.post("/v1/reports/confirm", json=step | {"id": "c", "report": "r1"}))["events"]
    assert (fill["kind"], fill["side"], fill["counterparty"]) == ("block", "sell", reporter.name)
    ok(other.post("/v1/reports/decline", json=step | {"report": "r2"}))
    ok(reporter.post("/v1/reports/withdraw", json={"symbol": symbol, "id": "r3"}))
    assert ok(reporter.get("/v1/reports")) == []


def test_a_manager_reaches_only_its_own_funds(venue):
    manager, rival, participant = venue.admit("fund_manager"), venue.admit("fund_manager"), venue.admit("participant")
    fund = venue.share(continuous=False, segment="funds", kind="hedge_fund", liquidity_band=1, manager=manager.name)
    ok(participant.order(fund, "n", "buy", 20_000, type="nav", client=5))
    assert refused(participant.order(venue.share(), "s", "buy", 1, "10")) == (409, "not_available")
    assert [(order["id"], "client" in order) for order in ok(manager.get("/v1/navs/orders"))] == [("n", False)]
    assert ok(rival.get("/v1/navs/orders")) == []
    nav, turn_down = {"symbol": fund, "date": "2024-03-01", "price": "10.5"}, {"symbol": fund, "id": "n"}
    assert refused(rival.post("/v1/navs", json=nav)) == (403, "forbidden")
    assert refused(rival.post("/v1/navs/refuse", json=turn_down | {"member": participant.name})) == (403, "forbidden")
    assert "nav" in kinds(ok(manager.post("/v1/navs", json=nav)))
    assert kinds(ok(manager.post("/v1/navs/refuse", json=turn_down | {"member": participant.name}))) == ["cancelled"]


def test_public_trades_candles_and_tickers(venue):
    symbol, member, anyone = venue.share("A/B ñ"), venue.admit(), venue.party()
    for id, (price, quantity) in enumerate([("10.1", 10), ("9.9", 20), ("10", 30)]):
        ok(member.order(symbol, f"b{id}", "buy", quantity, price))
        ok(member.order(symbol, f"s{id}", "sell", quantity, price))
    path = "/v1/instruments/A%2FB%20%C3%B1"
    assert [trade["price"] for trade in anyone.items(f"{path}/trades")] == ["10.1", "9.9", "10"]
    day = {"open": "10.1", "high": "10.1", "low": "9.9", "volume": 60, "turnover": "599", "trades": 3}
    assert ok(anyone.get(f"{path}/candles?minutes=1440")) == [{"at": "2024-03-04T00:00:00+01:00", "close": "10", **day}]
    instrument = ok(anyone.get(path))
    assert instrument["ticker"].items() >= {"last": "10", **day}.items()
    assert (instrument["dynamic_price"], instrument["ticks"][7]) == ("10", ["10", "0.02"])
    assert instrument["ticker"] in ok(anyone.get("/v1/instruments"))
    assert anyone.items(f"{path}/events", event="phase")[-1]["phase"] == "continuous"
    assert refused(anyone.get("/v1/instruments/NONE/book")) == (404, "unknown_symbol")


def test_an_auction_shows_its_indicative_price(venue):
    symbol, member = venue.share(continuous=False), venue.admit()
    ok(member.order(symbol, "b", "buy", 300, "10.1"))
    ok(member.order(symbol, "s", "sell", 200, type="market"))
    book = ok(member.get(f"/v1/instruments/{symbol}/book"))
    assert (book["phase"], book["asks"], book["indicative"]) == ("resumption_auction", [[None, 200]], ["10.1", 200])


def test_no_member_can_see_or_touch_the_orders_of_another(venue):
    symbol, owner, other = venue.share(), venue.admit(), venue.admit()
    ok(owner.order(symbol, "mine", "sell", 100, "10"))
    assert refused(other.delete(f"/v1/orders/mine?symbol={symbol}")) == (404, "unknown_order")
    assert refused(other.patch(f"/v1/orders/mine?symbol={symbol}", json={"quantity": 1})) == (404, "unknown_order")
    assert ok(other.delete("/v1/orders"))["events"] == []
    assert refused(other.order(symbol, "x", "buy", 1, "10", member=owner.name)) == (400, "invalid")
    for field, value in [("seq", 1), ("at", "2024-03-04T17:00"), ("origin", {"by": owner.name}), ("do", "cancel")]:
        assert refused(other.order(symbol, "x", "buy", 1, "10", **{field: value})) == (400, "invalid")
    as_owner = {"member": owner.name}
    assert refused(other.delete("/v1/orders", params=as_owner)) == (403, "forbidden")
    seen = other.order(symbol, "theirs", "buy", 40, "10").text
    for path in ("orders", "trades", "events", "reports", "figures", "keys"):
        assert refused(other.get(f"/v1/{path}", params=as_owner)) == (403, "forbidden")
        seen += other.get(f"/v1/{path}").text
    assert "theirs" in seen
    assert owner.name not in seen.replace(other.name, "")
    assert '"id":"mine","side"' not in seen
    assert [order["open"] for order in owner.items("/v1/orders")] == [60]


def test_a_supervisor_acts_for_a_member_who_is_cut_off(venue):
    symbol, member, supervisor = venue.share(), venue.admit(), venue.supervisor
    order = {"symbol": symbol, "id": "1", "side": "buy", "quantity": 1, "price": "10"}
    assert refused(supervisor.post("/v1/orders", json=order)) == (403, "forbidden")
    assert refused(supervisor.post("/v1/orders?member=NOBODY", json=order)) == (403, "forbidden")
    assert (
        ok(supervisor.post("/v1/orders", params={"member": member.name}, json=order))["order"]["member"] == member.name
    )
    assert member.items("/v1/orders") == venue.admit("auditor").items("/v1/orders", member=member.name)


def test_a_suspended_member_loses_its_orders_until_it_is_reinstated(venue):
    symbol, member = venue.share(), venue.admit()
    ok(member.order(symbol, "1", "buy", 1, "10"))
    venue.supervisor.supervise("suspend_member", member=member.name, note="unpaid fees")
    assert member.items("/v1/orders")[0]["cancel_reason"] == "member_suspended"
    assert refused(member.order(symbol, "2", "buy", 1, "10")) == (409, "member_suspended")
    venue.supervisor.supervise("reinstate_member", member=member.name)
    ok(member.order(symbol, "3", "buy", 1, "10"))


def test_an_lei_is_checked(venue):
    assert "no LEI" in venue.supervisor.post("/v1/supervision/admit", json={"member": "L", "lei": LEI[:-1] + "3"}).text
    venue.supervisor.supervise("admit", member="L", lei=LEI.lower())
    assert [each["lei"] for each in ok(venue.supervisor.get("/v1/members")) if each["member"] == "L"] == [LEI]


def test_keys_are_made_and_revoked_while_the_venue_runs(venue):
    member, other = venue.admit(), venue.admit()
    made = ok(member.post("/v1/keys", headers={"Idempotency-Key": "k"}))
    assert ok(member.post("/v1/keys", headers={"Idempotency-Key": "k"})) == made
    second = venue.party(member.name, made["key"])
    assert ok(second.get("/v1/me"))["member"] == member.name
    assert refused(other.post("/v1/keys", json={"member": member.name})) == (403, "forbidden")
    assert refused(other.delete(f"/v1/keys/{made['id']}")) == (404, "unknown_key")
    ok(member.delete(f"/v1/keys/{made['id']}"))
    assert refused(second.get("/v1/me")) == (401, "unauthorised")
    assert [key["revoked"] for key in ok(member.get("/v1/keys"))] == [False, True]
    assert refused(venue.party(key=member.key[:-1] + "g").get("/v1/me")) == (401, "unauthorised")


ROLES = {"member", "participant", "fund_manager", "supervisor", "auditor"}
DEALERS, OVERSEERS = {"member", "participant"}, {"supervisor", "auditor"}
ALLOWED = [
    (r"GET /(healthz|readyz|v1/(venue|demo|instruments.*|notices|corporate_actions|providers|bulletins.*))", None),
    (r"GET /v1/(holidays|fees)", None),
    (r"GET /v1/(me|keys|consents)", ROLES),
    (r"GET /v1/events", ROLES),
    (r"GET /v1/(orders|orders/{id}|trades|reports|figures|positions|invoices.*)", DEALERS | OVERSEERS),
    (r"GET /v1/navs/orders", {"fund_manager"} | OVERSEERS),
    (r"GET /v1/supervision/(regulator/orders|cases/{id}/report)", {"supervisor"}),
    (r"\w+ /v1/short_codes.*", DEALERS | {"supervisor"}),
    (r"GET /v1/(members|supervision/.*|audit/.*)", OVERSEERS),
    (r"\w+ /v1/keys.*", ROLES - {"auditor"}),
    (r"POST /v1/requests/consent", DEALERS | {"supervisor", "fund_manager"}),
    (r"\w+ /v1/(orders|quotes|batches|requests).*", DEALERS | {"supervisor"}),
    (r"POST /v1/reports.*", {"member", "supervisor"}),
    (r"POST /v1/navs.*", {"fund_manager", "supervisor"}),
    (r"POST /v1/supervision/.*", {"supervisor"}),
]


def test_every_route_refuses_each_wrong_role(venue):
    parties, anyone, tried = {role: venue.admit(role) for role in ROLES}, venue.party(), 0
    for path, methods in ok(anyone.get("/openapi.json"))["paths"].items():
        for method in map(str.upper, methods):
            allowed = next(roles for pattern, roles in ALLOWED if re.fullmatch(pattern, f"{method} {path}"))
            # An unknown parameter stops a right role with 400, so that nothing is done.
            address = re.sub(r"{\w+}", "x", path) + "?unknown=1"
            assert anyone.request(method, address).status_code == (400 if allowed is None else 401), path
            for role, party in parties.items() if allowed else ():
                assert party.request(method, address).status_code == (400 if role in allowed else 403), (path, role)
                tried += 1
    assert tried > 250


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"{", "not JSON"),
        (b"\xff\xfe", "not JSON"),
        (b"[]", "a JSON object"),
        (b'{"a":' * 17 + b"1" + b"}" * 17, "nested deeper than 16"),
        (b"[" * 60_000, "nested deeper than 16"),
        (b'{"price": 1e999999999999999999999}', "a huge number"),
        (b'{"symbol": "\\ud800"}', "not JSON"),
        (b'{"symbol":"A","id":"[[[[[[[[[[[[[[[[[[[[","side":"buy","quantity":1,"prize":1}', "did you mean `price`"),
        (b'{"symbol":"A","id":"1","side":"buy","quantity":1,"price":10.0000001}', "more than 6 decimals"),
    ],
    ids=range(9),
)
def test_a_bad_body_is_refused_with_its_cause(venue, body, words):
    answer = venue.admit().post("/v1/orders", content=body)
    assert refused(answer) == (400, "invalid")
    assert words in answer.json()["text"]


def test_a_market_wide_halt(venue):
    symbol, member = venue.share(), venue.admit()
    venue.supervisor.supervise("halt_market", note="a drill")
    try:
        assert refused(member.order(symbol, "1", "buy", 1, "10")) == (409, "wrong_phase")
    finally:
        venue.supervisor.supervise("resume_market")
    assert ok(member.get(f"/v1/instruments/{symbol}/book"))["phase"] == "resumption_auction"


@pytest.mark.parametrize(
    ("do", "fields"),
    [
        ("list", {"isin": "ES0105079001"}),
        ("list", {"name": "A \x01 B"}),
        ("list", {"symbol": " "}),
        ("list", {"manager": "A\nB"}),
        ("admit", {"member": "A\tB"}),
        ("admit", {"member": "NEW", "lei": "5493001KJTIIGC8Y1R13"}),
    ],
)
def test_what_a_file_cannot_hold_is_refused_here_too(venue, do, fields):
    listing = {"symbol": "ODD", "segment": "funds", "reference_price": "10"} if do == "list" else {}
    assert refused(venue.supervisor.post(f"/v1/supervision/{do}", json=listing | fields)) == (400, "invalid")


def test_admit_keeps_the_terms_that_it_omits(venue):
    name, lei = venue.admit("participant").name, "5493001KJTIIGC8Y1R12"
    for terms in ({"lei": lei}, {"max_daily_value": "5000"}):
        venue.supervisor.supervise("admit", member=name, **terms)
    (member,) = [each for each in ok(venue.supervisor.get("/v1/members")) if each["member"] == name]
    assert (member["role"], member["lei"], member["max_daily_value"]) == ("participant", lei, "5000")


def test_a_killed_key_makes_no_new_one(venue):
    member = venue.admit()
    venue.supervisor.supervise("kill", member=member.name, key=ok(member.get("/v1/keys"))[0]["id"])
    assert refused(member.post("/v1/keys", json={}))[1] == "killed"


def test_anyone_can_list_the_pending_corporate_actions(venue):
    symbol = venue.share()

    def pending():
        listed = ok(venue.party().get("/v1/corporate_actions"))
        return [(each["date"], each["amount"]) for each in listed if each["symbol"] == symbol]

    for date in ("2024-03-07", "2024-03-06"):
        venue.supervisor.supervise("corporate_action", symbol=symbol, kind="dividend", date=date, amount="0.5")
    assert pending() == [("2024-03-06", "0.5"), ("2024-03-07", "0.5")]
    venue.supervisor.supervise("withdraw_corporate_action", symbol=symbol, date="2024-03-06")
    assert pending() == [("2024-03-07", "0.5")]
