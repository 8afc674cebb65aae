"""Alerts, findings and the regulator's notices, from when they are raised until supervision has dealt with them."""

from msgspec import structs

from corro_messages import commands, events
from corro_messages.commands import Command, Refusal
from corro_messages.events import Alert, Event, Finding, RegulatorNotice
from corro_messages.fields import AlertKind, FindingKind, ReportedAct
from corro_supervision.state import CasesState, Evidence


class Cases:
    """A case takes its moment and its instrument from the event that is its `cause`. `out` is the stage's output."""

    def __init__(self, state: CasesState) -> None:
        self.state = state
        self.out: list[Event] = []

    def alert(
        self,
        cause: Event,
        kind: AlertKind,
        member: str,
        text: str,
        evidence: Evidence,
        score: int | None = None,
        client: int | None = None,
    ) -> None:
        """While one is open, the same conduct that day raises no other."""
        if not self.is_raised(cause, kind, member, client):
            id = self.state.today[_key(kind, cause.symbol, _who(member, client))] = self._next("A")
            proof = (list(evidence.orders), list(evidence.trades))
            alert = Alert(cause.seq, cause.at, cause.symbol, id, kind, "open", cause.at, member, text, *proof)
            alert.score, alert.client = score, client
            self._open(id, alert)

    def is_raised(self, cause: Event, kind: AlertKind, member: str, client: int | None) -> bool:
        return self._is_echo(cause, kind, _who(member, client))

    def find(self, cause: Event, kind: FindingKind, member: str | None, text: str, rule: str | None) -> str:
        id = self._next("F")
        self._open(id, Finding(cause.seq, cause.at, cause.symbol, id, kind, "open", cause.at, member, text, rule))
        return id

    def find_once_today(self, cause: Event, kind: FindingKind, member: str, text: str, rule: str | None) -> None:
        if not self._is_echo(cause, kind, member):
            self.state.today[_key(kind, cause.symbol, member)] = self.find(cause, kind, member, text, rule)

    def stand(
        self, cause: Event, kind: FindingKind, text: str, rule: str | None, member: str | None = None, about: str = ""
    ) -> None:
        """A matter that lasts has one finding until it is mended, even if supervision closes that sooner."""
        key = _key(kind, cause.symbol, member or about)
        if key not in self.state.standing:
            self.state.standing[key] = self.find(cause, kind, member, text, rule)

    def mend(self, cause: Event, kind: FindingKind, about: str = "") -> None:
        case = self.state.open.pop(self.state.standing.pop(_key(kind, cause.symbol, about), ""), None)
        if case is not None:
            self.out.append(structs.replace(case, seq=cause.seq, at=cause.at, state="closed", by=None, note="mended"))

    def notify(
        self, cause: Event, kind: ReportedAct, member: str | None, text: str, rule: str | None, order: Command | None
    ) -> None:
        id, head = self._next("N"), (cause.seq, cause.at, cause.symbol)
        ordered = (None, None) if order is None else (_sender(order), getattr(order, "note", None))
        self._open(id, RegulatorNotice(*head, id, kind, "queued", cause.at, member, text, rule, *ordered))

    def decide(self, command: commands.AcknowledgeCase | commands.CloseCase | commands.NoticeSent) -> None:
        case, is_sending = self.state.open.get(command.id), isinstance(command, commands.NoticeSent)
        if case is None or is_sending != isinstance(case, RegulatorNotice):
            what = "queued notice" if is_sending else "open alert or finding"
            self.out.append(events.rejected(command, Refusal("unknown_case", None, f"there is no {what} {command.id}")))
            return
        state = "sent" if is_sending else "closed" if isinstance(command, commands.CloseCase) else "acknowledged"
        case = structs.replace(
            case, seq=command.seq, at=command.at, state=state, by=_sender(command), note=command.note
        )
        if state == "acknowledged":
            self.state.open[command.id] = case
        else:
            del self.state.open[command.id]
        self.out += [case, events.done(command)]

    def end_day(self) -> None:
        """Consents lapse with the day of their trade."""
        self.state.today = {}
        standing = self.state.standing.items()
        self.state.standing = {key: id for key, id in standing if not key.startswith("correction_agreed|")}

    def _is_echo(self, cause: Event, kind: str, member: str) -> bool:
        return self.state.today.get(_key(kind, cause.symbol, member), "") in self.state.open

    def _next(self, letter: str) -> str:
        count = self.state.counts[letter] = self.state.counts.get(letter, 0) + 1
        return f"{letter}{count}"

    def _open(self, id: str, case: events.Case) -> None:
        self.state.open[id] = case
        self.out.append(case)


def _key(kind: str, symbol: str | None, about: str) -> str:
    """The symbol's length keeps apart names that hold the separator."""
    return f"{kind}|{len(symbol or '')}|{symbol or ''}|{about}"


def _who(member: str, client: int | None) -> str:
    return member if client is None else f"{client}|{member}|"


def _sender(command: Command) -> str | None:
    return None if command.origin is None else command.origin.by
