"""What an operator and a trader ask of a running venue, from the command line and over HTTP."""

import json

import pytest

from tests.live.support import AT, ok, refused, until
from tests.reports.venue import columns, read_csv
from tests.support import corro


@pytest.fixture
def running(stopped):
    return stopped.start("--at", AT, "--outage-seconds", 10**6)


def cli(venue, *words, key=None, status=0):
    done = corro(*words, env={"CORRO_URL": venue.url, "CORRO_KEY": key or venue.key})
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def shown(venue, *words):
    return [json.loads(row) for row in cli(venue, "show", *words, "--json").splitlines()]


def test_keys_are_made_listed_rotated_and_revoked(running):
    first, said = cli(running, "keys", "add", "FUNDS", "--role", "fund_manager", "--url", running.url).splitlines()
    assert said == "corro: FUNDS was not known, and is now admitted as fund_manager"
    second = cli(running, "keys", "add", "FUNDS").strip()
    assert ok(running.party(key=second).get("/v1/me"))["role"] == "fund_manager"
    third = cli(running, "keys", "rotate", first[6:18], key=first).strip()
    assert "not the key itself" in cli(running, "keys", "revoke", second, status=2)
    cli(running, "keys", "revoke", second[6:18])
    assert [running.party(key=key).get("/v1/me").status_code for key in (first, second, third)] == [401, 401, 200]
    assert [row.split()[-1] for row in cli(running, "keys", "list", "FUNDS").splitlines()[2:]] == ["yes", "yes", "no"]


def test_a_file_is_previewed_and_then_listed(running, tmp_path):
    (file := tmp_path / "valores.csv").write_bytes(
        "Símbolo;Nombre;Cierre\nAÑO;Año SA;1.234,5\nB;Be;2\n".encode("cp1252")
    )
    assert "1234.5" in cli(running, "upload", "instruments", file, "--preview")
    assert shown(running, "instruments") == []
    running.share("B")
    assert "B is already listed" in (said := cli(running, "upload", "instruments", file, status=1))
    assert "Listed 1 of 2." in said
    assert columns(shown(running, "instruments"), "symbol name")[0] in ("AÑO Año SA", "B -")
    file.write_text("member,max_daily_value\nBANK,lots\n")
    assert "row 2" in cli(running, "upload", "members", file, status=1)
    assert refused(running.supervisor.post("/v1/supervision/preview", json={"kind": "x"})) == (400, "invalid")


def test_positions_follow_fills_and_corrections_and_the_limit_what_was_accepted(running):
    symbol, member, other = running.share(), running.admit(), running.admit()

    def own():
        found = ok(member.get("/v1/positions"))
        return columns(found["positions"], "bought sold net average_price"), found["daily_value_left"]

    ok(member.order(symbol, "early", "buy", 100, "9"))
    assert own() == ([], None)
    running.supervisor.supervise("admit", member=member.name, max_daily_value="10000")
    assert own() == ([], "9100")
    for id, quantity, price in (("a", 100, "10"), ("b", 200, "10.06")):
        ok(other.order(symbol, id, "sell", quantity, price))
        trade = ok(member.order(symbol, id, "buy", quantity, price))["events"][-1]["trade_id"]
    assert member.order(symbol, "off", "buy", 1, "10.001").status_code == 409
    ok(member.patch("/v1/orders/early", json={"quantity": 200}))
    assert own() == (["300 0 300 10.04"], "3888")  # an order from before the limit counts anew, at the range's top
    assert "has 3888.00 left" in member.order(symbol, "big", "buy", 600, "9").json()["text"]

    which = {"symbol": symbol, "trade_id": trade}
    ok(member.post("/v1/requests/consent", json=which))
    assert columns(ok(other.get("/v1/consents")), "trade_id own quantity side old_quantity old_price") == [
        f"{trade} False 0 sell 200 10.06"
    ]
    assert ok(running.admit().get("/v1/consents")) == []
    ok(other.post("/v1/requests/consent", json=which | {"decline": True}))
    assert (ok(member.get("/v1/consents")), member.items("/v1/events")[-1]["event"]["declined"]) == ([], True)
    ok(other.post("/v1/requests/consent", json=which))
    assert refused(running.supervisor.post("/v1/supervision/cancel_trade", json=which)) == (409, "no_consent")
    ok(member.post("/v1/requests/consent", json=which))
    running.supervisor.supervise("cancel_trade", **which)
    assert [(each["quantity"], each.get("correction")) for each in shown(running, "trades")] == [
        (0, "cancelled"),
        (100, None),
    ]
    running.stop()
    running.start()
    assert own() == (["100 0 100 10"], "3888")
    running.stop()
    running.start("--at", "2024-03-05T08:00")
    assert own() == ([], "10000")


def test_a_holiday_closes_its_day_until_it_is_withdrawn(running):
    symbol = running.share()
    for day in ("2024-03-05", "2024-03-06"):
        cli(running, "supervise", "holiday", f"date={day}")
    cli(running, "supervise", "holiday", "date=2024-03-06", "withdraw=true")
    for day in ("2024-03-04", "2024-03-05", "2024-03-09"):
        cli(running, "supervise", "holiday", f"date={day}", status=1)
    assert columns(shown(running, "holidays")[:2], "date added") == ["2024-03-05 True", "2024-03-29 False"]
    for day, phase in (("2024-03-05", "closed"), ("2024-03-06", "continuous")):
        running.stop()
        running.start("--at", f"{day}T10:00", "--outage-seconds", 10**8)
        assert ok(running.party().get(f"/v1/instruments/{symbol}"))["ticker"]["phase"] == phase


def test_the_files_that_it_serves_are_those_that_the_log_gives(running):
    symbol, buyer, seller = running.share(), running.admit(), running.admit()
    cli(running, "supervise", "fee_schedule", "rate=0.1", "minimum=2")
    assert shown(running, "fees") == [{"rate": "0.1", "minimum": "2"}]
    for day in ("2024-03-05", "2024-04-02", "2024-04-03"):
        ok(buyer.order(symbol, "b", "buy", 300, "10"))
        ok(seller.order(symbol, "s", "sell", 300, "10"))
        running.stop()
        running.start("--at", f"{day}T10:00", "--outage-seconds", 10**8)
    until(lambda: "2024-04-02" in ok(running.party().get("/v1/bulletins")))
    day, folder = "2024-04-02", running.folder
    for file, command in (
        ("bulletin", ["bulletin", folder, "--csv"]),
        ("clearing", ["clearing", folder]),
        ("order_records", ["audit", "orders", folder]),
    ):
        assert cli(running, "download", file, day) == corro(*command, "--date", day).stdout
    whole = cli(running, "download", "invoices", "2024-04")
    assert whole == corro("invoices", folder, "--month", "2024-04", "--csv").stdout
    own = read_csv(cli(running, "download", "invoices", "2024-03", key=buyer.key))
    assert {row["member"] for row in own} == {buyer.name}
    assert columns(ok(buyer.get("/v1/invoices?month=2024-03")), "trades total final") == ["2 6.00 True"]
    assert refused(buyer.get("/v1/invoices", params={"month": "2024-03", "member": seller.name})) == (403, "forbidden")
    assert len(shown(running, "trades", f"member={seller.name}", "limit=2")) == 2
    assert shown(running, "trades", "member=NOBODY") == []
    with buyer.session():
        running.supervisor.supervise("kill", member=seller.name)
        assert columns(shown(running, "members")[1:], "connections kills") == [
            "1 []",
            "0 [{'key': None, 'own': False}]",
        ]


def test_a_number_that_could_be_thousands_is_read_aloud(running):
    said = cli(running, "supervise", "admit", "member=BIG", "max_daily_value=250.000")
    assert "max_daily_value=250.000 was read as 250; for thousands, write 250000" in said
    assert "was read as" not in cli(running, "supervise", "admit", "member=1.000", "max_daily_value=250.5")
