"""Whom the members' short codes stand for. It is personal data, so it is in no log, and can be erased."""

from corro_api.answers import Refused, invalid
from corro_history.database import Damaged, Database
from corro_messages.api import Page, ShortCode
from corro_messages.codes import check_identifier

FILE = "short_codes.sqlite"
SETTINGS = ("secure_delete = ON",)
MOST_CODES = 1_000_000
TABLE = """CREATE TABLE IF NOT EXISTS short_codes (
    member TEXT, code BIGINT, kind TEXT, identifier TEXT, PRIMARY KEY (member, code))"""
PUT = """INSERT INTO short_codes VALUES (?, ?, ?, ?)
    ON CONFLICT (member, code) DO UPDATE SET kind = excluded.kind, identifier = excluded.identifier"""


class ShortCodeTable:
    """It is no part of history: rebuilding that leaves it alone."""

    def __init__(self, db: Database) -> None:
        self.db = db

    def put(self, member: str, codes: list[ShortCode]) -> int:
        """All or none. Gives how many the member then has."""
        rows = []
        for each in codes:
            try:
                rows.append((member, each.code, each.kind, check_identifier(each.kind, each.identifier)))
            except ValueError as error:
                raise invalid(f"the `identifier` of the code {each.code} {error}") from None
        self.db.execute(TABLE)
        with self.db.transaction():
            self.db.execute_many(PUT, rows)
            count: int = self.db.select("SELECT count(*) FROM short_codes WHERE member = ?", member)[0][0]
            if count > MOST_CODES:
                raise invalid(f"a member may have {MOST_CODES:,} short codes; erase some")
        return count

    def erase(self, member: str, code: int) -> None:
        self.db.execute(TABLE)
        if not self.db.execute("DELETE FROM short_codes WHERE member = ? AND code = ?", member, code):
            raise Refused(404, "not_found", f"{member} has no short code {code}")

    def page(self, member: str, after: int | None, limit: int, newest_first: bool) -> Page[ShortCode]:
        self.db.execute(TABLE)
        sign, order, start = ("<=", "DESC", 2**63 - 1) if newest_first else (">=", "", 0)
        first = start if after is None else after - 1 if newest_first else after + 1
        query = (
            f"SELECT code, kind, identifier FROM short_codes WHERE member = ? AND code {sign} ? ORDER BY code {order}"
        )
        found = [ShortCode(*row) for row in self.db.select(f"{query} LIMIT {limit + 1}", member, first)]
        return Page(found[:limit], found[limit - 1].code if len(found) > limit else None)

    def every(self) -> dict[tuple[str, int], ShortCode]:
        try:
            rows = self.db.select("SELECT member, code, kind, identifier FROM short_codes")
        except Damaged as error:
            if not any(words in str(error) for words in ("no such table", "does not exist")):
                raise
            rows = []
        return {(row[0], row[1]): ShortCode(*row[1:]) for row in rows}
