"""A snapshot is taken in a fork, and the venue goes on meanwhile."""

import math
import os
import signal
import socket
import threading
from functools import partial

import pytest

from corro.cluster import nodes
from corro.cluster.checkpoints import Checkpoints
from corro.cluster.layout import Layout
from corro.live.snapshots import Snapshots
from corro_gateway.live_state import LiveState
from corro_gateway.topic_link import TopicLink
from corro_log.embedded import EmbeddedLog
from corro_log.topics import LOG
from corro_messages.clock import Zone
from corro_runner import fork
from corro_runner.fork import ForkFailed, in_a_fork
from corro_runner.runner import Runner, SnapshotSchedule
from corro_runner.snapshot_store import SnapshotStore
from tests.bench import workload
from tests.cluster.in_memory import commands_of, pipeline, play, runner_of, settle
from tests.faults.memory import MemoryBroker, MemoryKafka
from tests.live.support import PATIENCE, until

LAYOUT = Layout("growth")
MATCHING = partial(nodes.matching, LAYOUT, *LAYOUT.shards[0])


class Gate:
    """Holds some work in a fork until it is opened."""

    def __init__(self, folder):
        self.entered, self.opened = folder / "entered", folder / "opened"

    def before(self, work):
        def held():
            self.entered.write_text(str(os.getpid()))
            until(self.opened.exists)
            return work()

        return held

    def pid(self):
        return int(until(lambda: self.entered.exists() and self.entered.read_text()))

    def open(self):
        self.opened.touch()


def is_gone(pid):
    return not os.path.exists(f"/proc/{pid}")


@pytest.fixture
def gate(tmp_path):
    gate = Gate(tmp_path)
    yield gate
    gate.open()


def test_the_work_sees_memory_as_it_was_and_leaves_no_process(gate):
    trades = [b"x" * 3_000_000]
    taken = in_a_fork(gate.before(lambda: trades))
    trades.append(b"later")
    pid = gate.pid()
    assert not taken.done()
    gate.open()
    assert taken.result(PATIENCE) == trades[:1]
    with pytest.raises(ChildProcessError):
        os.waitpid(pid, os.WNOHANG)


def test_a_fork_holds_none_of_its_parents_ports(gate):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = server.getsockname()
        in_a_fork(gate.before(int))
        gate.pid()
    with socket.create_server(address) as again:
        assert again.getsockname() == address


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_stops_the_service_lets_its_last_snapshot_finish(gate, sign):
    taken = in_a_fork(gate.before(lambda: "whole"))
    os.kill(gate.pid(), sign)
    gate.open()
    assert taken.result(PATIENCE) == "whole"


def test_a_fork_that_is_killed_or_fails_says_so(gate):
    taken = in_a_fork(gate.before(int))
    os.kill(gate.pid(), signal.SIGKILL)
    with pytest.raises(ForkFailed, match="ended early"):
        taken.result(PATIENCE)
    with pytest.raises(ForkFailed, match="ZeroDivisionError"):
        in_a_fork(lambda: 1 // 0).result(PATIENCE)


def test_a_frozen_fork_is_ended_when_it_is_cancelled_or_at_its_deadline(gate, monkeypatch):
    taken = in_a_fork(gate.before(int))
    os.kill(pid := gate.pid(), signal.SIGSTOP)
    taken.cancel()
    until(lambda: is_gone(pid))
    monkeypatch.setattr(fork, "HUNG_SECONDS", 1)
    with pytest.raises(ForkFailed, match="gave nothing for 1 seconds"):
        in_a_fork(lambda: os.kill(os.getpid(), signal.SIGSTOP)).result(PATIENCE)


@pytest.mark.parametrize(("owner", "name", "error"), [(os, "fork", OSError), (threading.Thread, "start", RuntimeError)])
def test_with_no_room_for_a_fork_the_work_is_done_at_once(monkeypatch, caplog, owner, name, error):
    def refuse(*_):
        raise error("no room")

    monkeypatch.setattr(owner, name, refuse)
    assert in_a_fork(os.getpid).result(0) == os.getpid()
    assert "allows no fork, so work waits for this snapshot: no room" in caplog.text


def test_a_gateway_takes_one_checkpoint_at_a_time_counts_only_those_kept_and_stops_without_waiting(gate, caplog):
    broker = MemoryBroker(MemoryKafka())
    link = TopicLink("G", Zone("Europe/Madrid"), broker, [], lambda: 10**18, lambda: 0, 4)
    link.checkpoint = gate.before(checkpoint := link.checkpoint)
    checkpoints = Checkpoints(link, store := SnapshotStore("gateway", broker, None), 0)
    started_at = checkpoints.kept_at
    checkpoints.take_if_due()
    first = checkpoints.taking
    checkpoints.take_if_due()
    assert checkpoints.taking is first
    os.kill(gate.pid(), signal.SIGKILL)
    until(lambda: "no checkpoint was written" in caplog.text and checkpoints.rested_at < math.inf)
    assert checkpoints.kept_at == started_at

    gate.entered.unlink()
    checkpoints.rested_at = 0
    checkpoints.take_if_due()
    os.kill(pid := gate.pid(), signal.SIGSTOP)
    link.checkpoint = checkpoint
    checkpoints.take_last()
    checkpoints.close()
    assert len(list(store.snapshots())) == 1
    assert checkpoints.kept_at > started_at
    until(lambda: is_gone(pid))


@pytest.fixture(scope="module")
def played():
    kafka, runners = play(b"\n".join(line.strip() for line in workload.scenario(600, 100)).decode(), size=50)
    return [message.value for message in kafka.topics[LOG]], runners[2].node


def half_way(entries, take):
    """Matching, as it begins a snapshot. It begins another when `clock` is moved on."""
    kafka, clock = MemoryKafka(), [0]
    broker = MemoryBroker(kafka)
    store = SnapshotStore(MATCHING().name, broker, None)
    runner = Runner(MATCHING, broker, store, SnapshotSchedule(lambda: clock[0], lambda: 0, 1, take))
    for value in entries[: len(entries) // 2]:
        kafka.append(LOG, value)
    settle(kafka, [runner])
    clock[0] += 1
    runner.turn()
    return kafka, runner, clock


def test_a_stage_goes_on_during_its_snapshot_and_recovers_from_it(played, gate):
    entries, whole = played
    kafka, runner, _ = half_way(entries, lambda work: in_a_fork(gate.before(work)))
    begun_at = runner.node.position()
    for value in entries[len(entries) // 2 :]:
        kafka.append(LOG, value)
    settle(kafka, [runner])
    assert 0 < begun_at < runner.node.position() == whole.position()
    assert not list(runner.snapshot_store.snapshots())
    gate.open()
    until(lambda: runner.turn() or list(runner.snapshot_store.snapshots()))
    again = runner_of(kafka, MATCHING)
    assert again.recovered_from == f"the snapshot in Kafka at command {begun_at}"
    settle(kafka, [again])
    assert again.node.stage.snapshot() == whole.stage.snapshot()


def test_a_stage_whose_snapshot_fails_says_so_and_takes_the_next(played, gate, caplog):
    _, runner, clock = half_way(played[0], lambda work: in_a_fork(gate.before(work)))
    os.kill(gate.pid(), signal.SIGKILL)
    until(lambda: runner.turn() or "no snapshot was taken" in caplog.text)
    assert runner.fault is None
    gate.open()
    clock[0] += 1
    until(lambda: runner.turn() or list(runner.snapshot_store.snapshots()))


def test_a_stage_that_stops_ends_its_fork_and_keeps_a_last_snapshot(played, gate):
    _, runner, _ = half_way(played[0], lambda work: in_a_fork(gate.before(work)))
    pid = gate.pid()
    assert runner.drain(1)
    assert len(list(runner.snapshot_store.snapshots())) == 1
    until(lambda: is_gone(pid))


def test_the_embedded_venue_tries_a_failed_snapshot_again(tmp_path, gate, monkeypatch, caplog):
    def step():
        if snapshots.has_work():
            snapshots.step()

    monkeypatch.setattr("corro.live.snapshots.RETRY_SECONDS", 0.1)
    with EmbeddedLog(tmp_path / "venue", write=True) as log:
        stages = pipeline(log=log)
        stages.submit(commands_of('{"at":"2024-03-04T10:00","do":"clock"}'))
        snapshots = Snapshots(log, LiveState(stages.scheduler.zone), stages, 0)
        snapshots._take = gate.before(snapshots._take)
        assert not snapshots.has_work()
        snapshots.ask()
        step()
        os.kill(gate.pid(), signal.SIGKILL)
        gate.open()
        until(lambda: step() or log.snapshots())
    assert "no snapshot was taken" in caplog.text
