"""The embedded log's main file says that it needs its WAL for just as long as it does."""

import shutil
import subprocess
import sys

import pytest

from corro_log import wal
from corro_log.embedded import FILE, DamagedFile, EmbeddedLog
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings
from tests.cluster.in_memory import commands_of
from tests.support import LISTING, line

DIES_WHILE_MARKED = """
import os, sys
from pathlib import Path
from corro_log import embedded, wal
log = embedded.EmbeddedLog(Path(sys.argv[1]), write=True)
print(flush=True)
input()
log._db.executescript(wal.MARK)
os._exit(1)
"""


def played(log):
    pipeline = Pipeline(Settings(seed=1).scheduler(), log)
    pipeline.submit(commands_of(LISTING))
    return pipeline


def test_the_main_file_alone_is_never_whole_whatever_a_checkpoint_is_doing(tmp_path, monkeypatch):
    monkeypatch.setattr(wal, "CHECKPOINT_PAGES", 0)
    folder, sizes = tmp_path / "venue", set()
    with EmbeddedLog(folder, write=True) as log:
        pipeline = played(log)
        for turn in range(20):
            pipeline.submit(commands_of(line("08:00:00", "clock") * 100))
            if log._checkpointer.copying is not None:
                log._checkpointer.copying.result()
            (copy := tmp_path / str(turn)).mkdir()
            shutil.copy(folder / FILE, copy)
            sizes.add((copy / FILE).stat().st_size)
            with pytest.raises(DamagedFile, match="was copied without"):
                EmbeddedLog(copy, write=False)
    assert len(sizes) > 10
    with EmbeddedLog(folder, write=False) as log:
        assert log.head()[0] == pipeline.sequencer.seq == sum(map(len, log.records()))


def test_a_reader_that_outlives_a_writer_killed_in_a_checkpoint_leaves_a_whole_log(tmp_path):
    with EmbeddedLog(tmp_path, write=True) as log:
        seq = played(log).sequencer.seq
    command = [sys.executable, "-c", DIES_WHILE_MARKED, str(tmp_path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        with EmbeddedLog(tmp_path, write=False):
            writer.communicate(b"\n")
    assert not (tmp_path / f"{FILE}-wal").exists()
    with EmbeddedLog(tmp_path, write=True) as log:
        assert log.head()[0] == seq
