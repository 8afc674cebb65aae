"""The session layer, with the faults that other acceptors have had."""

import pytest

from corro_fix.connection import MAX_CHORES_A_SECOND, MAX_EARLY, State
from corro_fix.session import RESENT_AT_ONCE
from corro_fix.values import SECOND
from corro_gateway.fix.dictionary import dictionaries
from tests.fix import acceptance
from tests.fix.echo import Echo
from tests.fix.wire import framed, pick, stamp

START = 1_709_542_800 * SECOND
TIME = stamp(START)
ORDER = f"11=a|55=ACME|54=1|60={TIME}|38=5|40=1|"
AGAIN = f"43=Y|122={TIME}|"
LOGON = "98=0|108=30|1137=9|"


class Talk:
    def __init__(self, echo=None):
        self.echo = echo or Echo(dictionaries()["FIXT.1.1"], {"A"}, "CORRO", reset_at_logon=False)
        self.now = START
        self.peer = self.echo.connect(self.now)
        self.connection = self.peer.connection

    def frame(self, type, number, rest="", time=None):
        return framed(f"35={type}|34={number}|49=A|56=CORRO|52={time or stamp(self.now)}|{rest}")

    def feed(self, data):
        self.connection.feed(data, self.now)
        return list(iter(lambda: self.peer.read(self.now), None))

    def say(self, *parts, **options):
        return self.feed(self.frame(*parts, **options))

    def wait(self, seconds):
        self.now += seconds * SECOND
        self.connection.tick(self.now)
        return self.feed(b"")


def each(messages, *tags):
    return [pick(message, *tags) for message in messages]


@pytest.fixture
def talk():
    talk = Talk()
    assert each(talk.say("A", 1, LOGON), 35, 34) == [("A", "1")]
    return talk


def test_a_resend_fills_the_gaps_that_session_messages_leave(talk):
    for number in range(2, 28):
        talk.say(*(("1", number, "112=x|") if number in (24, 27) else ("D", number, ORDER)))
    talk.wait(3)
    resent = talk.say("2", 28, "7=23|16=27|")
    assert each(resent, 35, 34, 36, 123) == [
        ("D", "23", None, None),
        ("4", "24", "25", "Y"),
        ("D", "25", None, None),
        ("D", "26", None, None),
        ("4", "27", "28", "Y"),
    ]
    assert all(message[43] == "Y" and message[122] <= message[52] for message in resent)
    assert pick(resent[0], 122, 52) == ("20240304-09:00:00.000", "20240304-09:00:03.000")


def test_a_gap_fill_uses_up_no_number(talk):
    assert each(talk.say("2", 2, "7=1|16=0|"), 35, 34, 36) == [("4", "1", "2")]
    assert each(talk.say("1", 3, "112=x|"), 35, 34) == [("0", "2")]


def test_a_resend_request_that_is_too_high_is_served_before_the_gap_is_asked_for_once(talk):
    talk.say("D", 2, ORDER)
    assert each(talk.say("2", 6, "7=2|16=0|"), 35, 34, 7) == [("D", "2", None), ("2", "3", "3")]
    assert talk.say("0", 7) == []
    assert talk.say("4", 3, AGAIN + "123=Y|36=6|") == []
    assert each(talk.say("1", 8, "112=x|"), 35, 34) == [("0", "4")]


def test_a_resent_body_is_the_first_one_byte_for_byte(talk):
    body = f"40=1|453=2|448=7|447=P|452=3|448=año|447=P|452=12|2376=22|11=a|55=X|54=1|60={TIME}|38=05.0|354=4|355=|52=|"
    (first,) = talk.say("D", 2, body)
    (second,) = talk.say("2", 3, "7=2|16=2|")
    for message in (first, second):
        fields = acceptance.pairs(message)[message.tags.index(40) :]
        assert "".join(f"{tag}={value}\x01" for tag, value in fields) == body.replace("|", "\x01")


def test_an_old_gap_fill_marked_as_a_duplicate_is_ignored(talk):
    talk.say("0", 2)
    assert talk.say("4", 1, AGAIN + "123=Y|36=9|") == []
    assert each(talk.say("1", 3, "112=x|"), 35) == [("0",)]


def test_a_refused_logon_resets_nothing(talk):
    talk.say("D", 2, ORDER)
    talk.say("5", 3)
    intruder = Talk(talk.echo)
    intruder.peer.admit = lambda logon, now: intruder.connection.refuse("wrong password", now)
    assert each(intruder.say("A", 1, LOGON + "141=Y|554=guess|"), 35, 34, 58) == [("5", "1", "wrong password")]
    assert each(Talk(talk.echo).say("A", 4, LOGON), 35, 34) == [("A", "4")]


def test_no_heartbeat_takes_a_number_before_the_logon_reply():
    talk = Talk()
    talk.peer.admit = lambda logon, now: None
    assert talk.feed(talk.frame("A", 1, "98=0|108=1|1137=9|") + talk.frame("1", 2, "112=x|")) == []
    assert talk.wait(5) == []
    talk.connection.accept(talk.echo.session_for(talk.connection.logon), talk.now)
    assert each(talk.feed(b""), 35, 34) == [("A", "1"), ("0", "2")]


def test_a_logout_during_a_gap_leaves_the_expected_number(talk):
    talk.say("D", 5, ORDER)
    assert each(talk.say("5", 6), 35) == [("5",)]
    assert each(Talk(talk.echo).say("A", 7, LOGON), 35, 7) == [("A", None), ("2", "2")]


def test_frames_may_be_split_at_any_byte_or_come_together():
    data = "a|10=000|8=FIXT.1.1|9=5|"
    frames = Talk().frame
    stream = b"noise8=F" + frames("D", 2, f"{ORDER}354={len(data)}|355={data}|") + frames("1", 3, "112=x|")
    cuts = [[stream[:cut], stream[cut:]] for cut in range(len(stream))]
    for pieces in [*cuts, [bytes([byte]) for byte in stream]]:
        talk = Talk()
        talk.say("A", 1, LOGON)
        answers = [message for piece in pieces for message in talk.feed(piece)]
        assert each(answers, 35, 355) == [("D", data.replace("|", "\x01")), ("0", None)]


def test_length_and_checksum_are_over_bytes_and_the_checksum_has_three_digits(talk):
    checksums = set()
    for number in range(2, 300):
        text = "ñ" * number
        talk.connection.feed(talk.frame("1", number, f"112={text}|"), talk.now)
        talk.connection.outbox.released = talk.connection.outbox.count
        answer = talk.connection.outbox.take(talk.now)
        if number == 2:
            answer = answer[answer.rindex(b"8=FIXT") :]
        assert answer == framed(f"35=0|34={number}|49=CORRO|56=A|52={TIME}.000|112={text}|")
        checksums.add(answer[-4:-1])
    assert min(checksums) < b"010"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda frame: frame.replace(b"112=x", b"112=y"),
        lambda frame: frame[:-4] + b"7\x01",
        lambda frame: frame[:-1] + b"00\x01",
        lambda frame: frame.replace(b"\x019=", b"\x019=x"),
        lambda frame: frame.replace(b"112=x", b"112=xxxx"),
        lambda frame: framed(f"35=1|34=2|49=A|56=CORRO|52={TIME}|112|"),
        lambda frame: framed(f"35=1|34=2|49=A|56=CORRO|52={TIME}|112=x|354=9|355=x|"),
        lambda frame: framed(""),
    ],
)
def test_a_garbled_frame_is_dropped_and_the_session_goes_on(talk, spoil):
    assert talk.feed(spoil(talk.frame("1", 2, "112=x|"))) == []
    assert each(talk.say("1", 2, "112=z|"), 35, 112) == [("0", "z")]


@pytest.mark.parametrize("fraction", ["", ".123", ".123456", ".123456789"])
def test_timestamps_of_every_precision_are_accepted(talk, fraction):
    assert each(talk.say("D", 2, ORDER.replace(TIME, TIME + fraction), time=TIME + fraction), 35) == [("D",)]


@pytest.mark.parametrize("time", [TIME + ".1", "20240230-09:00:00", "20240304-24:00:00", "2024-03-04T09:00:00"])
def test_other_timestamps_are_rejected(talk, time):
    assert each(talk.say("0", 2, time=time), 35, 371, 373) == [("3", "52", "6")]


@pytest.mark.parametrize("price", ["002000.00", "2000.", ".5", "-1"])
def test_prices_that_fix_allows(talk, price):
    assert each(talk.say("D", 2, f"{ORDER}44={price}|"), 35, 44) == [("D", price)]


@pytest.mark.parametrize("price", ["+200", "1E+2", "NaN", "1_0", "1,5", " 1", ".", "٣", "1\n"])
def test_prices_that_fix_does_not_allow(talk, price):
    assert each(talk.say("D", 2, f"{ORDER}44={price}|"), 35, 371, 373) == [("3", "44", "6")]


@pytest.mark.parametrize(
    ("rest", "tag", "reason"),
    [
        (ORDER + "9999=x|", "9999", "0"),
        (ORDER.replace("54=1|", ""), "54", "1"),
        (ORDER + "112=x|", "112", "2"),
        (ORDER + "44=|", "44", "4"),
        (ORDER + "18=o z|", "18", "5"),
        (ORDER + "11=b|", "11", "13"),
        (ORDER + "9=5|", "9", "13"),
        (ORDER + "50=x|", "50", "14"),
        (ORDER + "453=1|447=P|448=1|", "447", "15"),
        (ORDER + "453=2|448=1|", "453", "16"),
        ("1128=7|" + ORDER, "1128", "18"),
    ],
)
def test_an_invalid_message_is_rejected_and_uses_its_number(talk, rest, tag, reason):
    assert each(talk.say("D", 2, rest), 35, 45, 371, 373) == [("3", "2", tag, reason)]
    assert each(talk.say("1", 3, "112=x|"), 35) == [("0",)]


def test_an_order_that_arrived_early_is_kept_when_a_gap_fill_covers_it(talk):
    talk.say("D", 4, ORDER)
    assert each(talk.say("4", 2, AGAIN + "123=Y|36=5|"), 35, 11) == [("D", "a")]
    assert each(talk.say("1", 5, "112=x|"), 35) == [("0",)]


def test_a_gap_is_asked_for_again_when_the_answer_stalls(talk):
    assert each(talk.say("0", 4), 35, 7) == [("2", "2")]
    talk.wait(29)
    assert talk.say("0", 5) == []
    talk.wait(1)
    assert each(talk.say("0", 6), 35, 7) == [("2", "2")]


def test_early_messages_past_the_limit_are_left_to_the_resend(talk):
    last = MAX_EARLY + 50
    talk.feed(b"".join(talk.frame("D", number, ORDER) for number in range(3, last + 1)))
    assert len(talk.connection.early) == MAX_EARLY
    answers = talk.feed(b"".join(talk.frame("D", number, AGAIN + ORDER) for number in range(2, last + 1)))
    assert each(answers, 35) == [("D",)] * (last - 1)


def test_a_long_resend_is_read_in_parts_and_new_messages_wait_behind_it(talk):
    last = 2 * RESENT_AT_ONCE + 1
    talk.feed(b"".join(talk.frame("D", number, ORDER) for number in range(2, last + 1)))
    answers = talk.feed(talk.frame("2", last + 1, "7=1|16=0|") + talk.frame("1", last + 2, "112=x|"))
    assert [int(message[34]) for message in answers] == list(range(1, last + 2))


def test_nothing_leaves_the_outbox_before_it_is_released(talk):
    talk.connection.feed(talk.frame("D", 2, ORDER), talk.now)
    assert talk.connection.outbox.take(talk.now) == b""


def test_a_connection_that_does_not_log_on_in_time_is_closed():
    talk = Talk()
    talk.wait(9)
    assert talk.connection.state is State.NEW
    talk.wait(1)
    assert talk.connection.state is State.CLOSED


def test_a_frame_past_the_limit_ends_the_session_before_it_is_read(talk):
    assert each(talk.feed(b"8=FIXT.1.1\x019=8193\x01"), 35, 58) == [
        ("5", "BodyLength is 8,193, past the limit of 8,192 bytes")
    ]
    assert talk.peer.is_closed


def test_a_flood_of_session_messages_ends_the_session(talk):
    answers = talk.feed(b"".join(talk.frame("0", number) for number in range(2, MAX_CHORES_A_SECOND + 3)))
    assert each(answers, 35) == [("5",)]
    assert talk.peer.is_closed


@pytest.mark.parametrize(
    ("number", "rest", "cause"),
    [
        (1, "98=1|108=30|1137=9|", "(98)"),
        (1, "98=0|108=0|1137=9|", "(108)"),
        (1, "98=0|108=30|1137=7|", "(1137)"),
        (2, LOGON + "141=Y|", "(141)"),
    ],
)
def test_a_logon_with_wrong_terms_is_told_why(number, rest, cause):
    (logout,) = Talk().say("A", number, rest)
    assert logout.type == "5"
    assert cause in logout[58]


@pytest.mark.parametrize(
    ("ending", "fault"),
    [
        ("E35=0|34=2|49=ISLD|52=0|56=A|112=x|", None),
        ("E35=0|34=2|49=ISLD|52=0|56=A|112=y|", "the acceptor sent"),
        ("E35=0|34=2|49=ISLD|52=0|56=A|", "the acceptor sent"),
        ("eDISCONNECT", "the acceptor sent"),
        ("E35=0|34=2|49=ISLD|52=0|56=A|112=x|\neDISCONNECT", "neither sent anything nor closed"),
    ],
)
def test_the_script_runner_fails_on_any_difference(ending, fault):
    script = (
        "iCONNECT\nI8=FIX.4.4|35=A|34=1|49=A|52=<TIME>|56=ISLD|98=0|108=30|\n"
        "E35=A|34=1|49=ISLD|52=0|56=A|98=0|108=30|\nI8=FIX.4.4|35=1|34=2|49=A|52=<TIME-1>|56=ISLD|112=x|\n" + ending
    )
    found = acceptance.run(script.replace("|", "\x01").encode(), dictionaries()["FIX.4.4"], {"A"})
    assert found is None if fault is None else fault in found
