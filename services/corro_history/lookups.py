"""Answers what a gateway asks for its own sessions: reports that it no longer holds, and resends' first answers."""

from msgspec import msgpack

from corro_api import queries
from corro_api.answers import Answer
from corro_api.reports import ReportWriter
from corro_history import requests, rows
from corro_history.database import Damaged, Database
from corro_history.schema import IS_FILL
from corro_messages.feed import MemberReport
from corro_messages.resends import read_resend_notice
from corro_messages.stored import encode

NEAR_REPORTS = 20


class Lookups:
    def __init__(self, db: Database, writer: ReportWriter) -> None:
        self.db = db
        self.writer = writer

    def stored_reports(self, query: queries.Query, member: str, after: str, limit: str) -> Answer:
        return Answer(200, encode(self._reports_from(member, int(after) + 1, int(limit))))

    def stored_fills(self, query: queries.Query, member: str, before: str) -> Answer:
        """The newest first."""
        chosen = f"SELECT * FROM reports WHERE member = ? AND {IS_FILL} AND number < ? ORDER BY number DESC LIMIT 500"
        statement = f"SELECT {rows.REPORT_COLUMNS} FROM ({chosen}) r {rows.REPORT_JOINS} ORDER BY r.number DESC"
        return Answer(200, encode([rows.report_from(row) for row in self.db.select(statement, member, int(before))]))

    def _reports_from(self, member: str, first: int, count: int) -> list[MemberReport]:
        where = "r.member = ? AND r.number >= ? AND r.number < ?"
        query = f"SELECT {rows.REPORT_COLUMNS} FROM reports r {rows.REPORT_JOINS} WHERE {where} ORDER BY r.number"
        found = self.db.select(query, member, first, first + count)
        if not found or found[-1][0] != first + len(found) - 1:
            raise Damaged("the table reports has lost rows")
        return [rows.report_from(row) for row in found]

    def first_answers(self, query: queries.Query, notices: str) -> Answer:
        """By request, for those resend notices that it has one for. The notices come one a line."""
        places: dict[tuple[int, int], list[str]] = {}
        for request, first, last in map(read_resend_notice, notices.split("\n")):
            places.setdefault((first, last), []).append(request)
        kept = [each for place, asked in places.items() for each in requests.find(self.db, asked, *place).items()]
        reports = self._reports_in([each for _, each in kept if isinstance(each, requests.Reported)])

        def whole(found: Answer | requests.Reported) -> Answer:
            if isinstance(found, Answer):
                return found
            own = [reports[found.member, found.first + place] for place in range(found.reports)]
            return Answer(200, self.writer.outcome(found.seq, found.at, own, found.id), found.digest, True)

        return Answer(200, msgpack.encode({request: whole(found) for request, found in kept}))

    def _reports_in(self, answers: list[requests.Reported]) -> dict[tuple[str, int], MemberReport]:
        """By member and number. Those that lie close together are read at once."""
        runs: list[tuple[str, int, int]] = []
        for member, first, end in sorted((each.member, each.first, each.first + each.reports) for each in answers):
            if runs and runs[-1][0] == member and first <= runs[-1][2] + NEAR_REPORTS:
                first = runs.pop()[1]
            runs.append((member, first, end))
        found = (report for member, first, end in runs for report in self._reports_from(member, first, end - first))
        return {(report.member, report.number): report for report in found}
