"""History's side of the routes for members' short codes."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager

import msgspec

from corro_api import queries
from corro_api.answers import Answer, invalid
from corro_history.answering import Topic
from corro_history.short_codes import ShortCodeTable
from corro_messages import api
from corro_messages.stored import encode


def topics(open_table: Callable[[], AbstractContextManager[ShortCodeTable]]) -> dict[str, Topic]:
    def page(query: queries.ShortCodes, member: str) -> Answer:
        with open_table() as table:
            return Answer(200, encode(table.page(member, query.after, query.limit, query.newest_first)))

    def put(query: queries.ForMember, member: str, body: str) -> Answer:
        try:
            given = msgspec.json.decode(body, type=api.ShortCodes)
        except (msgspec.DecodeError, RecursionError) as error:
            raise invalid(f"the body: {str(error)[:200].replace('$.', '')}") from None
        with open_table() as table:
            return Answer(200, encode(api.Count(table.put(member, given.codes))))

    def erase(query: queries.ForMember, member: str, code: str) -> Answer:
        if not re.fullmatch("[0-9]{1,19}", code) or int(code) >= 2**63:
            raise invalid("a short code is a whole number from 0 to 2^63 - 1")
        with open_table() as table:
            table.erase(member, int(code))
        return Answer(200, encode(api.Count(1)))

    return {
        "short_codes": Topic(queries.ShortCodes, None, page),
        "put_short_codes": Topic(queries.ForMember, None, put),
        "erase_short_code": Topic(queries.ForMember, None, erase),
    }
