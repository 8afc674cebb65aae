"""The table of ids agrees with a dict, and stays quick on ids that are chosen to collide."""

import random
import time
from itertools import permutations

import pytest

from corro_book.book import Order
from corro_book.id_table import IdTable

SPELLINGS = {
    "counted": str,
    "in steps": lambda number: str(number * 1024),
    "with one ending": lambda number: f"{number}-the-same-end",
    "not ASCII": lambda number: "\U0010ffff" * (number % 12) + chr(0x4E00 + number),
}


def order(id):
    return Order(1, "A", id, True, 1, 1)


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_it_holds_what_a_dict_does(spell):
    table, model, draw = IdTable(), {}, random.Random(1)
    for _ in range(20_000):
        id = spell(draw.randrange(1500))
        assert table.get(id) is model.get(id)
        if id in model:
            table.remove(model.pop(id))
        else:
            model[id] = order(id)
            table.add(model[id])
    assert table.count == len(model) > 500
    assert sorted(each.id for each in table.values()) == sorted(model)


def test_ids_that_share_a_slot_and_would_pack_alike_are_told_apart():
    alike = ["a", "\0a", "\0" * 7 + "a", "\0" * 8 + "a", "12345678", "a12345678", "b12345678", "\x7f" * 8]
    alike += [first + chr(code) for first in "\0\7" for code in range(1, 1000, 128)]
    for held, other in permutations(alike, 2):
        table, entry = IdTable(), order(held)
        table.add(entry)
        assert table.get(held) is entry
        assert table.get(other) is None, (held, other)


def test_an_entry_that_has_gone_cannot_take_another_with_it():
    table, first, second = IdTable(), order("a"), order("h")
    table.add(first)
    slot = first.slot
    table.remove(first)
    table.add(second)
    assert second.slot == slot
    with pytest.raises(KeyError):
        table.remove(first)
    assert table.get("h") is second


def test_colliding_ids_cost_about_as_much_as_others():
    def seconds(spell):
        table, orders = IdTable(), [order(spell(number)) for number in range(30_000)]
        began = time.process_time()
        for each in orders:
            table.add(each)
        assert all(table.get(each.id) is each for each in orders)
        return time.process_time() - began

    assert seconds(SPELLINGS["with one ending"]) < 50 * seconds(str)  # a chain would take thousands of times as long
