"""Checks real days against their vendors' own books: python -m tests.files.real_days LOBSTER_DIR DATABENTO_DIR"""

import csv
import gzip
import re
import sys
from decimal import Decimal
from itertools import groupby
from pathlib import Path

from corro.sources import outputs_of
from corro_files import Options
from corro_messages.clock import Zone
from corro_messages.feed import Depth
from corro_replay.play import Companions
from corro_replay.settings import Settings
from tests.support import ROOT, corro

LEAST_SAME_ORDER = 3989
MOST_BETWEEN = 10


def read(path):
    with gzip.open(path, "rt") as file:
        return list(csv.reader(file))


def books(path, levels, notes):
    """The time and the best levels of each side, after every change to the public depth."""
    depth, companions = {"bids": {}, "asks": {}}, Companions({}, lambda own: Options(rulebooks=own, note=notes.append))
    with outputs_of(str(path), Settings(), companions) as (_, outputs):
        for event in (update.event for output in outputs for update in output.updates if type(update.event) is Depth):
            for side, price, size in event.changes:
                depth[side][price] = size
                if not size:
                    del depth[side][price]
            yield event.at, [sorted(depth[side].items(), reverse=side == "bids")[:levels] for side in depth]


def check_databento(folder):
    (names, *rows), utc = read(folder / "mbp-10.csv.gz"), Zone("UTC")
    theirs = []
    for row in (dict(zip(names, row, strict=True)) for row in rows):
        sides = [[(row[f"{side}_px_0{n}"], row[f"{side}_sz_0{n}"]) for n in range(10)] for side in ("bid", "ask")]
        book = [[(int(Decimal(price) * 10**6), int(size)) for price, size in side if price] for side in sides]
        theirs.append((utc.read(row["ts_event"]), row["sequence"], book))
    ours, book, points = list(books(folder / "mbo.csv.gz", 10, [])), [[], []], 0
    place = 0
    for (at, sequence), group in groupby(theirs, lambda each: each[:2]):
        wanted = list(group)[-1][2]
        while place < len(ours) and (ours[place][0] < at or (ours[place][0] == at and book != wanted)):
            book, place = ours[place][1], place + 1
        assert book == wanted, f"at sequence {sequence}: {book} is not {wanted}"
        points += 1
    assert points > 1000
    print(f"Databento: ten levels are equal at all {points:,} points")


def check_lobster(folder):
    """Every one of LOBSTER's best quotes must be ours, in turn. Ours has a few more, where a miss is put right."""
    (messages,), (quotes,), notes = folder.glob("*message*"), folder.glob("*orderbook*"), []
    ours = [best for best, _ in groupby([*bids, *asks] for _, (bids, asks) in books(messages, 1, notes))]
    same = int(re.search(r"([\d,]+) of", notes[-1].partition(": ")[2])[1].replace(",", ""))
    assert same >= LEAST_SAME_ORDER, notes
    theirs = [[(int(row[2]) * 100, int(row[3])), (int(row[0]) * 100, int(row[1]))] for row in read(quotes)[1:]]
    theirs = [quote for quote, _ in groupby(theirs)]
    place = first = ours.index(theirs[0])
    for quote in theirs:
        place = ours.index(quote, place, place + MOST_BETWEEN) + 1
    more = place - first - len(theirs)
    assert more < len(theirs) / 100, more
    print(f"LOBSTER: {same:,} executions met the same order; all {len(theirs):,} quotes are ours, with {more} more")


def check_batches(folder):
    """The same flow trades under both, a little less of it in batches."""
    (messages,), batch = folder.glob("*message*"), ROOT / "examples/rulebooks/batch.toml"
    shown = corro("compare", messages, "--left", "plain", "--right", batch).stdout
    left, right = (int(each.replace(",", "")) for each in re.search(r"volume +([\d,]+) +([\d,]+)", shown).groups())
    assert left / 2 < right < left, shown
    print(f"LOBSTER: {left:,} shares trade continuously, and {right:,} in batches")


if __name__ == "__main__":
    check_lobster(Path(sys.argv[1]))
    check_databento(Path(sys.argv[2]))
    check_batches(Path(sys.argv[1]))
