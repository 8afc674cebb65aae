"""A request acts on the order that it names, or on none, and no field that bears on it is ignored."""

import pytest

from tests.fix.client import FIXT, TIME, Client, cancel, line, lines, order
from tests.fix.wire import pick
from tests.live.support import ok

BUY, SELL = 1, 2


def statuses(party):
    return [each["status"] for each in party.items("/v1/orders")]


def test_a_request_whose_fields_disagree_acts_on_no_order(venue, join, version):
    symbol, elsewhere, party = venue.share(), venue.share(), venue.admit()
    one, two = join(version, party, "ONE"), join(version, party, "TWO")
    first = one.ask("D", order(symbol, "a", BUY, 100, "9.9", "1=ACC|"))[37]
    second = one.ask("D", order(symbol, "b", BUY, 100, "9.9"))[37]
    for client in (one, two):
        for body in (
            cancel(symbol, "c", "a", SELL),
            cancel(elsewhere, "c", "a", BUY),
            cancel(symbol, "c", "a", BUY) + f"37={second}|",
            cancel(symbol, "c", "a", BUY) + "37=999999999|",
            cancel(symbol, "c", "none", BUY) + f"37={first}|",
            cancel(symbol, "c", "a", BUY) + "1=OTHER|",
            cancel(symbol, "c", "a", BUY) + "15=USD|",
        ):
            assert client.ask("F", body).type == "9", body
    assert join(version).ask("F", f"11=c|37={first}|55={symbol}|54=1|{TIME}")[37] == "NONE"
    assert statuses(party) == ["open", "open"]


def test_any_session_names_any_of_its_members_orders(venue, join, version):
    symbol, party = venue.share(), venue.admit()
    one, two = join(version, party, "ONE"), join(version, party, "TWO")
    one.ask("D", order(symbol, "a", BUY, 100, "9.9"))
    one.ask("G", "41=a|" + order(symbol, "b", BUY, 200, "9.9"))
    number = one.ask("D", order(symbol, "other", BUY, 100, "9.9"))[37]
    assert line(two.ask("H", f"11=b|55={symbol}|54=1|"), 150, 11, 151) == "150=I 11=b 151=200"
    assert line(two.ask("G", "41=b|" + order(symbol, "c", BUY, 300, "9.9")), 150, 11, 41) == "150=5 11=c 41=b"
    assert two.ask("F", f"11=d|37={number}|55={symbol}|54=1|{TIME}")[150] == "4"
    assert lines(one.drain(), 150, 151) == ["150=D 151=300", "150=4 151=0"]
    assert one.ask("F", cancel(symbol, "e", "c", BUY))[150] == "4"


@pytest.mark.parametrize(
    "more",
    [
        "15=USD|",
        "167=OPT|",
        "207=XNYS|",
        "100=XNYS|",
        "120=GBP|",
        "63=1|",
        "75=20240305|",
        "211=1|",
        "202=10|",
        "18=G|",
        "1031=FOK|",
        "461=RSSXXX|",
    ],
)
def test_a_term_that_cannot_be_honoured_is_refused_with_its_id(venue, join, version, more):
    symbol, client = venue.share(), join(version)
    refusal = client.ask("D", order(symbol, "a", BUY, 100, "10", more))
    assert pick(refusal, 35, 150, 11) == ("8", "8", "a")
    assert more.partition("=")[0] in refusal[58]
    client.ask("D", order(symbol, "b", BUY, 100, "10"))
    assert pick(client.ask("G", "41=b|" + order(symbol, "c", BUY, 200, "10", more)), 35, 11) == ("9", "c")
    assert [each["quantity"] for each in client.party.items("/v1/orders")] == [100]


def test_true_and_idle_fields_are_taken_and_reports_describe_the_instrument(venue, join, version):
    code = "ES0105025003" if version == FIXT else "ES0105066007"
    symbol, client = venue.share(isin=code), join(version)
    ok(venue.admit().order(symbol, "s", "sell", 100, "10"))
    more = "21=1|18=1|12=5|13=3|528=I|386=1|336=1|15=EUR|167=CS|63=0|75=20240304|581=1|58=hello|"
    more += "453=2|448=ana|447=D|452=11|448=X|447=D|452=4|"
    client.send("D", "115=FUND|116=DESK|" + order(symbol, "a", BUY, 100, "10", more))
    accepted, fill = client.take(2)
    assert line(accepted, 128, 129, 150, 48, 22, 15) == f"128=FUND 129=DESK 150=0 48={code} 22=4 15=EUR"
    assert line(fill, 128, 75) == "128=FUND 75=20240304"
    assert client.ask("D", order(symbol, "b", BUY, 100, "9.9", f"207={fill[30]}|100={fill[30]}|"))[150] == "0"


def test_a_short_sale_is_a_sale_that_keeps_its_mark(venue, join, version):
    symbol, client = venue.share(), join(version)
    assert pick(client.ask("D", order(symbol, "a", 5, 100, "10")), 150, 54) == ("0", "5")
    assert client.party.items("/v1/orders")[0]["side"] == "sell"
    assert pick(client.ask("F", cancel(symbol, "b", "a", 5)), 150, 54) == ("4", "5")


def test_a_type_that_is_not_offered_gets_a_business_reject(join, version):
    client = join(version)
    assert line(client.ask("E", "66=list|"), 35, 372, 380) == "35=j 372=E 380=3"
    assert line(client.ask("*", ""), 35, 373) == "35=3 373=11"


@pytest.mark.parametrize(("more", "type"), [("553=me|464=N|383=4096|", "A"), ("44=1|", "5"), ("789=9|", "5")])
def test_a_logon_with_the_right_key_is_always_answered(venue, version, more, type):
    client = Client(venue.admit(), venue.fix_port, version).connect()
    client.send("A", f"98=0|108=30|554={client.party.key}|{more}" + "1137=9|" * (version == FIXT))
    assert client.read(any_number=True).type == type
    client.close()


def test_next_expected_number_brings_what_was_missed(venue, join, version):
    symbol, client = venue.share(), join(version)
    client.ask("D", order(symbol, "a", BUY, 100, "10"))
    client.log_out()
    client.connect().send("A", f"98=0|108=30|789=2|554={client.party.key}|" + "1137=9|" * (version == FIXT))
    assert line(client.read(), 35, 789) == f"35=A 789={client.next_out}"
    assert lines(client.take(2), 35, 34, 43, 11) == ["35=8 34=2 43=Y 11=a", "35=4 34=3 43=Y"]


def test_base_sp2_has_nothing_from_the_extension_packs(venue):
    symbol, client = venue.share(), Client(venue.admit(), venue.fix_port).connect()
    client.send("A", f"98=0|108=30|554={client.party.key}|1137=9|1407=0|")
    client.read()
    assert client.ask("D", order(symbol, "a", BUY, 100, "10", "453=1|448=7|447=D|452=3|"))[447] == "D"
    assert client.party.items("/v1/orders")[0]["client"] == 7
    assert client.ask("V", f"262=a|263=0|264=0|267=1|269=0|146=1|55={symbol}|").get(779) is None
    client.close()


def test_a_mass_cancel_takes_only_what_it_means_to(venue, join, version):
    symbol, client = venue.share(), join(version)
    own = f"453=1|448={client.party.name}|447=D|452=1|"
    assert client.ask("q", f"11=first|530=7|{own}{TIME}")[531] == "7"
    client.ask("D", "115=TWO|" + order(symbol, "a", SELL, 100, "10"))
    for header, more in (
        ("97=Y|", "11=first|"),
        ("115=ONE|", "11=b|"),
        ("", "11=c|54=5|"),
        ("", "11=d|453=1|448=7|452=3|"),
    ):
        assert client.ask("q", f"{header}{more}530=7|{TIME}")[531] == "0", more
    for body in ("115=ONE|" + cancel(symbol, "e", "a", SELL), cancel(symbol, "e", "a", 5)):
        assert client.ask("F", body).type == "9"
    assert statuses(client.party) == ["open"]


def test_another_session_counts_a_bust_and_never_calls_a_live_order_rejected(venue, join):
    symbol, party, other = venue.share(), venue.admit(), venue.admit()
    one, two = join(FIXT, party, "ONE"), join(FIXT, party, "TWO")
    one.ask("D", order(symbol, "a", BUY, 400, "10"))
    ok(other.order(symbol, "s", "sell", 100, "10"))
    trade = {"symbol": symbol, "trade_id": one.read()[880]}
    for each in (party, other):
        ok(each.post("/v1/requests/consent", json=trade))
    venue.supervisor.supervise("cancel_trade", **trade)
    two.drain()
    for header, state in (("97=Y|", "150=I"), ("", "150=8")):
        assert line(two.ask("D", header + order(symbol, "a", BUY, 400, "10")), 150, 39, 14) == f"{state} 39=0 14=0"
    assert line(two.ask("G", "41=a|" + order(symbol, "b", BUY, 400, "10")), 38, 14, 151) == "38=400 14=0 151=400"


def test_a_trade_report_is_refused_if_its_fields_say_something_else(venue, join, version):
    symbol, client, other = venue.share(), join(version), venue.admit()

    def report(id, more="", side=1, quantity=2000):
        sides = f"552=1|54={side}|453=1|448={other.name}|447=D|452=17|"
        client.send("AE", f"571={id}|828=1|55={symbol}|32={quantity}|31=10|{more}{sides}")
        return next(each[939] for each in client.drain() if each.type == "AR")

    assert [report("a", more) for more in ("30=XNYS|", "150=H|880=T1|", "570=Y|")] == ["1"] * 3
    assert (report("a", side=5), report("a")) == ("1", "0")
    withdrawal = "856=6|572=a|"
    assert [report("w", withdrawal, 2), report("w", withdrawal, 1, 5), report("w", withdrawal)] == ["1", "1", "0"]
