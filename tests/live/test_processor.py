"""History's share of the processor."""

from corro_history import processor


def test_history_stands_aside_for_half_the_time_at_most_and_not_while_it_is_behind(monkeypatch):
    now, yields = [0], []

    def stand_aside():
        yields.append(now[0])
        now[0] += 10

    monkeypatch.setattr(processor.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(processor.os, "sched_yield", stand_aside)
    history = processor.Processor()
    while now[0] < 100:
        history.is_behind = now[0] > 50
        history.give_way()
        now[0] += 1
    assert yields == [0, 20, 40]
