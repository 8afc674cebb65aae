"""A day's reference data, auth.017 (Regulation 2017/585)."""

import datetime as dt
from collections.abc import Iterator

from corro_audit.regulator.days import valid
from corro_audit.regulator.xml import Missing, leaf, node, opening
from corro_matching.stage import Matching
from corro_messages import events
from corro_messages.clock import Zone
from corro_messages.codes import check_cfi, check_isin, check_lei
from corro_messages.commands import Clock
from corro_messages.errors import CorroError
from corro_messages.native.base import NativeCommand
from corro_replay.stored_log import StoredLog, zone_of
from corro_rulebook.schema import Rulebook


class InstrumentReport:
    """All that were listed at some time of the day, with their terms as it ended. With a `mic`, only its own."""

    def __init__(self, log: StoredLog, date: dt.date, mic: str | None = None) -> None:
        self.log = log
        self.date = date
        self.mic = mic
        self.missing = Missing()
        self.utc = Zone("UTC")

    def parts(self) -> Iterator[bytes]:
        found = [(each[1].mic, self._describe(*each)) for each in self._listings() if self.mic in (None, each[1].mic)]
        found = [each for each in found if each[1]]
        if not found:
            raise CorroError(f"the log has no instrument to report for {self.date}", *self.missing.lines())
        self.missing.mics.update(mic for mic, _ in found)
        yield opening("auth.017.001.02", "FinInstrmRptgRefDataRpt", found[0][0], self.date).encode()
        yield from (f"{text}\n".encode() for _, text in found)
        yield f"</FinInstrmRptgRefDataRpt>\n{self.missing.comments()}</Document>\n".encode()

    def _listings(self) -> list[tuple[events.Listed, Rulebook, int | None, int | None]]:
        """Each with when it could first trade, and when it was delisted. Orders bear on neither."""
        zone, matching = zone_of(self.log), Matching()
        start, end = (zone.start_of(self.date + dt.timedelta(days)) for days in (0, 1))
        listed: dict[str | None, events.Listed] = {}
        first: dict[str | None, int] = {}
        ended, reached = [], 0
        for records in self.log.records():
            last = records[-1].command
            played = [record.command for record in records if not isinstance(record.command, NativeCommand)]
            for event in [each for each in matching.apply([*played, Clock(seq=last.seq, at=last.at)]) if each.at < end]:
                if type(event) is events.Listed:
                    listed[event.symbol] = event
                elif type(event) is events.Opened:
                    first.setdefault(event.symbol, event.at)
                elif type(event) is events.Delisted:
                    ended.append((listed.pop(event.symbol), first.pop(event.symbol, None), event.at))
            if (reached := last.at) >= end:
                break
        if reached < start:
            raise CorroError(f"the log ends at {zone.write(reached)}; ask for that day or an earlier one")
        every = [*[(each, first.get(symbol), None) for symbol, each in listed.items()], *ended]
        register = matching.register
        return [
            (each, register.state.rulebooks[register.rulebook_named(each.rulebook, each.terms.segment)], since, until)
            for each, since, until in every
            if until is None or until >= start
        ]

    def _describe(self, listed: events.Listed, rulebook: Rulebook, since: int | None, until: int | None) -> str:
        terms = listed.terms
        isin, cfi, lei = valid(check_isin, terms.isin), valid(check_cfi, terms.cfi), valid(check_lei, terms.issuer_lei)
        needed = {"isin": isin, "name": terms.name, "cfi": cfi, "issuer_lei": lei}
        if lacking := [f"`{name}`" for name, value in needed.items() if value is None]:
            self.missing.leave_out(f"{', '.join(lacking)} of {terms.symbol}")
            return ""
        if since is None:
            self.missing.note(f"the first trading date of {terms.symbol}, which has had no session")
        if terms.issuer_request is None:
            self.missing.note(f"`issuer_request` of {terms.symbol}, which the schema needs, so it is given as true")
        general = (leaf("Id", isin), leaf("FullNm", terms.name), leaf("ClssfctnTp", cfi))
        times = (
            leaf("FrstTradDt", since and self.utc.write(since)),
            leaf("TermntnDt", until and self.utc.write(until)),
        )
        return node(
            "RefData",
            node("FinInstrmGnlAttrbts", *general, leaf("NtnlCcy", rulebook.currency), leaf("CmmdtyDerivInd", False)),
            leaf("Issr", lei),
            node(
                "TradgVnRltdAttrbts",
                leaf("Id", rulebook.mic),
                leaf("IssrReq", terms.issuer_request is not False),
                *times,
            ),
        )
