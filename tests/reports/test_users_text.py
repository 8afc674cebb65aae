"""Names and ids stay text in a spreadsheet, a browser and a terminal."""

import csv
import io
from html.parser import HTMLParser

import pytest

from corro_audit import book
from corro_audit.orders import OrderRecord, order_records
from corro_reports.bulletin import FORMS
from corro_reports.clearing import ClearedTrade
from corro_reports.sheets import as_text, csv_of
from tests.reports.venue import cross
from tests.support import line

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", "'=1", "＝1"]
TAGS = {"html", "meta", "title", "style", "h1", "p", "table", "caption", "thead", "tbody", "tr", "th", "td"}
OTHERS = ['a",=1', "a;=1", "a\n=1", "<script>alert(1)</script>", "</title><b>", "\x1b[2J", "{0}"]


@pytest.fixture(params=FORMULAS + OTHERS, ids=ascii)
def text(request, venue, monkeypatch):
    """The name of a segment, a share, its company, its ISIN, a member and an order."""
    text = request.param
    monkeypatch.setattr(
        "corro_replay.play._tidy", str
    )  # a scenario trims names, but the API keeps them as they were sent
    terms = {"role": "market_maker", "max_spread": "2", "min_value": "1", "min_presence": "50"}
    venue.play(
        line("08:00:00", "rulebook", rulebook={"name": "Mine", "extends": "5/2020", "segment": text}),
        line("08:00:00", "list", symbol=text, segment=text, name=text, isin=text, reference_price="10"),
        line("08:00:00", "agreement", symbol=text, member=text, **terms),
        line("10:00:00", "order", symbol=text, member=text, id=text, side="buy", quantity=900, price="10.1"),
        cross("10:00:00", 500, "10.1", text),
        line("20:00:00", "clock"),
    )
    return text


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html.decode())

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_users_text_stays_text(venue, text):
    bulletin, trades, _ = venue.session()
    with venue.open() as log:
        orders = [record for batch in order_records(log) for record in batch]
    for data in (FORMS["csv"](bulletin), csv_of(ClearedTrade, trades), csv_of(OrderRecord, orders)):
        rows = list(csv.reader(io.StringIO(data.decode(), newline="")))
        assert {len(row) for row in rows} == {len(rows[0])}
        assert rows[1][rows[0].index("symbol")] == (f"'{text}" if text in FORMULAS or text == "\x1b[2J" else text)
        assert [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@＝"))] == []

    page = Page(FORMS["html"](bulletin))
    assert page.tags == TAGS
    assert page.texts.count(text if text.isprintable() else repr(text)[1:-1]) >= 5

    for shown in (FORMS["txt"](bulletin), as_text(book.page(venue.book("2024-03-04T11:00", text)))):
        assert all(row.isprintable() for row in shown.decode().split("\n"))
        assert repr(text)[1:-1].strip().replace("\\'", "'") in shown.decode()
