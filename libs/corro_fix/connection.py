"""An acceptor's side of one connection: the session protocol of FIXT.1.1 and FIX 4.4.

It has no socket and no clock. Its owner hands it bytes and the time (UTC nanoseconds), and empties its outbox.
"""

from collections.abc import Mapping
from enum import Enum
from typing import Final, Protocol

from corro_fix.codec import Field, Frame, Framer, Message, parse, render, whole_number
from corro_fix.dictionary import Dictionary
from corro_fix.errors import Fault, Garbled, Reason, TooLarge
from corro_fix.session import Outbox, Resend, Session
from corro_fix.text import with_encoded
from corro_fix.values import SECOND, read_timestamp

LOGON_WAIT: Final = 10 * SECOND
LOGOUT_WAIT: Final = 2 * SECOND
CLOCK_TOLERANCE: Final = 120 * SECOND
MAX_HEARTBEAT_SECONDS: Final = 3600
MAX_EARLY: Final = 1000
MAX_CHORES_A_SECOND: Final = 1000

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON = "0", "1", "2", "3", "4", "5", "A"
SESSION_TYPES: Final = frozenset("012345A")
REVERSE_ROUTE: Final = {115: 128, 116: 129, 144: 145, 128: 115, 129: 116, 145: 144}


class State(Enum):
    NEW = "waiting for a Logon"
    ADMITTING = "waiting for the application's word on a Logon"
    OPEN = "logged on"
    FINISHING = "waiting for the application's last answers, before answering a Logout"
    LEAVING = "waiting for the answer to a Logout"
    CLOSED = "closed, once the outbox is empty"


class Application(Protocol):
    def admit(self, logon: Message, now: int) -> None:
        """Answers, now or later, with `accept`, `refuse` or `close`. It resets the session if 141=Y asks for that."""

    def receive(self, message: Message, now: int) -> None:
        """Takes a valid application message, in sequence and once."""

    def refuses(self, message: Message, fault: Fault) -> bool:
        """Whether it would rather `receive` a message that its dictionary does not allow, to refuse it itself."""

    def knows(self, logon: Message) -> bool:
        """Whether the peer has shown who it is, and so is told what is wrong with its Logon."""

    def finish(self, now: int) -> None:
        """The peer has logged out. Sends what it still owes, now or soon, and then calls `part`."""


class Connection:
    dictionary: Dictionary
    session: Session
    logon: Message

    def __init__(self, own_id: str, dictionaries: Mapping[str, Dictionary], application: Application, now: int) -> None:
        self.own_id = own_id
        self.dictionaries = dictionaries
        self.application = application
        self.framer = Framer()
        self.outbox = Outbox()
        self.state = State.NEW
        self.reason = ""
        self.deadline = now + LOGON_WAIT
        self.interval = 0
        self.last_received = self.last_sent = now
        self.tested_at: int | None = None
        # Messages from beyond a gap. None stands for one that has been acted on, and only has its number to use up.
        self.early: dict[int, Message | None] = {}
        self.asked_until = 0
        self.asked_at = (0, 0)
        self.chores = (0, 0)

    # What the owner calls

    def feed(self, data: bytes, now: int) -> None:
        """Frames wait while a Logon is being admitted: after `accept`, feed it again, with no bytes if need be."""
        if self.state is State.CLOSED:
            return
        self.framer.feed(data)
        while len(self.framer) and self.state not in (State.ADMITTING, State.FINISHING, State.CLOSED):
            try:
                frame = self.framer.next()
                if frame is None:
                    return
                if self.state is State.NEW:
                    self._take_first(frame, now)
                else:
                    self._take(frame, now)
            except (Garbled, TooLarge) as error:
                if self.state is State.NEW:
                    self.close(f"the first message is unreadable: {error}")
                elif isinstance(error, TooLarge):
                    self._abandon(str(error), now)
                else:
                    self._count_chore(now)

    def tick(self, now: int) -> None:
        if self.state is not State.OPEN:
            if now >= self.deadline and self.state is State.FINISHING:
                self.part(now)
            elif now >= self.deadline and self.state is State.ADMITTING:
                self.refuse("the venue cannot take a Logon just now; try again", now)
            elif now >= self.deadline:
                self.close(f"timed out {self.state.value}")
        elif self.tested_at is not None:
            if now - self.tested_at >= self.interval:
                self.close("no answer to a TestRequest")
        elif now - self.last_received >= self.interval * 6 // 5:
            self.tested_at = now
            self._say(TEST_REQUEST, [(112, "TEST")], now)
        elif now - self.last_sent >= self.interval:
            self._say(HEARTBEAT, [], now)

    def accept(self, session: Session, now: int) -> None:
        logon, number = self.logon, int(self.logon[34])
        self.session, self.state = session, State.OPEN
        session.note(logon, b"")
        self.interval, self.last_received, self.tested_at = int(logon[108]) * SECOND, now, None
        self.early, self.asked_until = {}, 0
        if number < session.next_in:
            self._abandon(self._too_low(number), now)
            return
        expected, own = whole_number(logon.get(789)), session.next_out
        if expected is not None and expected > own:
            self._abandon(f"NextExpectedMsgSeqNum (789) is {expected}, and the venue's next number is {own}", now)
            return
        version = self.dictionary.appl_ver_id if self.dictionary.is_fixt else None
        reset = "Y" if logon.get(141) == "Y" else None
        following = None if expected is None else session.next_in + int(number == session.next_in)
        self._say(LOGON, [(98, 0), (108, int(logon[108])), (141, reset), (789, following), (1137, version)], now)
        if expected is not None and 0 < expected < own:
            self.outbox.put(Resend(session, expected, own))
        if expected is not None and number > session.next_in:  # the peer resends unasked
            self.asked_until, self.asked_at = number - 1, (session.next_in, now)
        self._use_up(number, now)

    def refuse(self, text: str, now: int) -> None:
        """Says why a Logon failed, outside any session: the peer has not shown that the numbers are its own."""
        logon = self.logon
        nobody = Session(
            self.dictionary.begin_string, self.own_id, logon[49], logon.get(50), lambda first, last, count: []
        )
        self.outbox.put(nobody.number(LOGOUT, render(with_encoded([(58, text)])), now, False))
        self.close(text)

    def send(self, type: str, fields: bytes, now: int, keep: bool = True) -> None:
        """`fields` come from `render`: any further header fields, then the body."""
        self.last_sent = now
        self.outbox.put(self.session.number(type, fields, now, keep))

    def log_out(self, text: str | None, now: int) -> None:
        if self.state is State.OPEN:
            self._say(LOGOUT, [(58, text)], now)
            self.state, self.deadline = State.LEAVING, now + LOGOUT_WAIT
            self.reason = text or self.reason

    def part(self, now: int) -> None:
        self._say(LOGOUT, [], now)
        self.close("logged out")

    def close(self, reason: str) -> None:
        if self.state is not State.CLOSED:
            self.state, self.reason = State.CLOSED, self.reason or reason

    # Logon

    def _take_first(self, frame: Frame, now: int) -> None:
        if frame.begin_string not in self.dictionaries:
            self.close(f"BeginString (8) must be {' or '.join(self.dictionaries)}")
            return
        self.dictionary = self.dictionaries[frame.begin_string]
        message = parse(frame.body, self.dictionary.data_tags)
        if message.type != LOGON:
            self.close("the first message must be a Logon")
        elif fault := self.dictionary.check(message) or self._check_time(message, now):
            self._turn_away(message, fault.text, now)
        elif message[56] != self.own_id:
            self._turn_away(message, f"TargetCompID (56) must be {self.own_id}", now)
        else:
            self._admit(message, now)

    def _turn_away(self, logon: Message, text: str, now: int) -> None:
        if self.application.knows(logon):
            self.logon = logon
            self.refuse(text, now)
        self.close(text)

    def _admit(self, logon: Message, now: int) -> None:
        self.logon, self.state, self.deadline = logon, State.ADMITTING, now + LOGON_WAIT
        if logon[98] != "0":
            self.refuse("EncryptMethod (98) must be 0", now)
        elif not 1 <= int(logon[108]) <= MAX_HEARTBEAT_SECONDS:
            self.refuse(f"HeartBtInt (108) must be from 1 to {MAX_HEARTBEAT_SECONDS} seconds", now)
        elif self.dictionary.is_fixt and logon[1137] != self.dictionary.appl_ver_id:
            self.refuse(f"DefaultApplVerID (1137) must be {self.dictionary.appl_ver_id}", now)
        elif logon.get(141) == "Y" and int(logon[34]) != 1:
            self.refuse("a Logon with ResetSeqNumFlag (141) must have MsgSeqNum 1", now)
        else:
            self.application.admit(logon, now)

    # Messages as they arrive

    def _take(self, frame: Frame, now: int) -> None:
        session = self.session
        message = parse(frame.body, self.dictionary.data_tags)
        session.note(message, frame.body)
        self.last_received, self.tested_at = now, None
        number = whole_number(message.get(34))
        if frame.begin_string != session.begin_string:
            self.log_out(f"BeginString (8) must be {session.begin_string}", now)
        elif number is None:
            self._abandon("MsgSeqNum (34) is missing, or is no number", now)
        elif fault := self._check_names(message) or self._check_time(message, now):
            self._reject(message, fault, now)
            if number == session.next_in:
                session.next_in += 1
            self.reason = self.reason or fault.text
            self.log_out(None, now)
        elif message.type in SESSION_TYPES and self._take_out_of_turn(message, number, now):
            self._catch_up(now)
        elif self.state is State.LEAVING:
            # Its number stays unused, so it is asked for after the next Logon.
            self._count_chore(now)
        elif number == session.next_in:
            self._take_in_turn(message, now)
            if self.early:
                self._catch_up(now)
        elif number > session.next_in:
            self._hold(number, message, now)
        elif message.get(43) != "Y":
            self._abandon(self._too_low(number), now)
        elif fault := _check_duplicate(message):
            self._reject(message, fault, now)

    def _check_names(self, message: Message) -> Fault | None:
        """A name that is absent or empty is left to the dictionary."""
        peer_id = self.session.peer_id
        if (message.get(49) or peer_id) != peer_id or (message.get(56) or self.own_id) != self.own_id:
            return Fault(Reason.COMPID_PROBLEM, None, f"this session is from {peer_id} to {self.own_id}")
        return None

    def _check_time(self, message: Message, now: int) -> Fault | None:
        sent = read_timestamp(message.get(52, ""))
        if sent is not None and abs(sent - now) > CLOCK_TOLERANCE:
            text = f"SendingTime (52) is more than {CLOCK_TOLERANCE // SECOND} seconds from UTC"
            return Fault(Reason.SENDINGTIME_ACCURACY_PROBLEM, None, text)
        if sent is not None and message.get(43) == "Y" and (read_timestamp(message.get(122, "")) or 0) > sent:
            return Fault(Reason.SENDINGTIME_ACCURACY_PROBLEM, None, "OrigSendingTime (122) is after SendingTime (52)")
        return None

    def _take_out_of_turn(self, message: Message, number: int, now: int) -> bool:
        """Acts on the messages that do not wait for their number, and says whether this was one."""
        session, type = self.session, message.type
        if type != SEQUENCE_RESET or message.get(43) != "Y":
            self._count_chore(now)
        if self.state is State.CLOSED:
            return True
        if self.dictionary.check(message) is not None:
            return False
        if type == LOGOUT:
            if number == session.next_in:
                session.next_in += 1
            if self.state is State.OPEN:
                self.state, self.deadline = State.FINISHING, now + LOGOUT_WAIT
                self.application.finish(now)
            else:
                self.close("logged out")
        elif type == RESEND_REQUEST:
            if number >= session.next_in or message.get(43) != "Y":
                self._resend(message, now)
            self._use_up(number, now)
        elif type == SEQUENCE_RESET and message.get(123) != "Y":
            self._skip(message, session.next_in, now)
        elif type == LOGON and message.get(141) == "Y" and self.state is State.OPEN:
            self._admit(message, now)
        else:
            return False
        return True

    def _take_in_turn(self, message: Message, now: int) -> None:
        self.session.next_in += 1
        type = message.type
        fault = self.dictionary.check(message)
        if fault is not None and type not in SESSION_TYPES and self.application.refuses(message, fault):
            message.fault, fault = fault, None
        if fault := fault or _check_duplicate(message) or self._check_version(message):
            self._reject(message, fault, now)
        elif type not in SESSION_TYPES:
            self.application.receive(message, now)
        elif type == TEST_REQUEST:
            self._say(HEARTBEAT, [(112, message[112])], now)
        elif type == SEQUENCE_RESET:
            self._skip(message, self.session.next_in, now)
        elif type == LOGON:
            self._abandon("the session is already logged on", now)

    def _check_version(self, message: Message) -> Fault | None:
        version = self.dictionary.appl_ver_id
        if message.get(1128) not in (None, version):
            return Fault(Reason.UNSUPPORTED_APPLICATION_VERSION, 1128, f"ApplVerID (1128) must be {version}")
        return None

    # Gaps

    def _use_up(self, number: int, now: int) -> None:
        if number == self.session.next_in:
            self.session.next_in += 1
        elif number > self.session.next_in:
            self._hold(number, None, now)

    def _hold(self, number: int, message: Message | None, now: int) -> None:
        """Keeps an early message, and asks for the gap: once, unless the answer stalls for a heartbeat interval."""
        expected = self.session.next_in
        if len(self.early) < MAX_EARLY:
            self.early.setdefault(number, message)
        if expected > self.asked_until or (expected == self.asked_at[0] and now - self.asked_at[1] >= self.interval):
            self.asked_until, self.asked_at = number - 1, (expected, now)
            self._say(RESEND_REQUEST, [(7, expected), (16, 0)], now)
        elif expected != self.asked_at[0]:
            self.asked_at = (expected, now)

    def _catch_up(self, now: int) -> None:
        session = self.session
        while self.state is State.OPEN and session.next_in in self.early:
            message = self.early.pop(session.next_in)
            if message is None:
                session.next_in += 1
            else:
                self._take_in_turn(message, now)

    def _skip(self, reset: Message, least: int, now: int) -> None:
        session, following = self.session, int(reset[36])
        if following < least:
            self._reject(reset, Fault(Reason.VALUE_IS_INCORRECT, None, f"NewSeqNo (36) must be at least {least}"), now)
            return
        # An order that did arrive is not lost because its sender will not send it again.
        for number in sorted(each for each in self.early if each < following):
            message = self.early.pop(number)
            if message is not None and message.type not in SESSION_TYPES and number >= session.next_in:
                session.next_in = number
                self._take_in_turn(message, now)
        session.next_in = following

    def _resend(self, request: Message, now: int) -> None:
        first, last, newest = int(request[7]), int(request[16]), self.session.next_out - 1
        if first < 1 or 0 < last < first:
            text = "BeginSeqNo (7) must be at least 1, and EndSeqNo (16) either 0 or no lower"
            self._reject(request, Fault(Reason.VALUE_IS_INCORRECT, 7, text), now)
        elif first <= newest:
            self.last_sent = now
            self.outbox.put(Resend(self.session, first, min(last or newest, newest)))

    # Answers

    def _say(self, type: str, fields: list[Field], now: int) -> None:
        if self.state is not State.CLOSED:
            self.send(type, render(with_encoded(fields)), now, keep=type == REJECT)

    def _reject(self, message: Message, fault: Fault, now: int) -> None:
        route: list[Field] = [(back, message.get(tag)) for tag, back in REVERSE_ROUTE.items()]
        about: list[Field] = [(45, int(message[34])), (371, fault.tag), (372, message.type), (373, fault.reason.value)]
        self._say(REJECT, [*route, *about, (58, fault.text)], now)
        self._count_chore(now)

    def _too_low(self, number: int) -> str:
        return f"MsgSeqNum too low, expecting {self.session.next_in} but received {number}"

    def _abandon(self, text: str, now: int) -> None:
        self.log_out(text, now)
        self.close(text)

    def _count_chore(self, now: int) -> None:
        """Limits what the application never sees, and so cannot limit."""
        second, count = self.chores
        self.chores = (second, count + 1) if second == now // SECOND else (now // SECOND, 1)
        if self.chores[1] > MAX_CHORES_A_SECOND:
            self._abandon(f"more than {MAX_CHORES_A_SECOND:,} session, garbled or invalid messages in a second", now)


def _check_duplicate(message: Message) -> Fault | None:
    # Many engines leave OrigSendingTime out of a gap fill, which has no original.
    if message.get(43) == "Y" and message.get(122) is None and message.type != SEQUENCE_RESET:
        return Fault(Reason.REQUIRED_TAG_MISSING, 122, "a message with PossDupFlag (43) needs OrigSendingTime (122)")
    return None
