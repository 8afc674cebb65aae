"""A live venue of this checkout or of release 1, started by the commands that both have."""

import os
import re
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from tests.cluster.support import remove, settings_of, variables
from tests.live.support import AT, PATIENCE, Venue

NO_LIMIT = 10**6


class Running(Venue):
    def __init__(self, process, folder):
        self.process, self.folder, banner = process, folder, ""
        while not banner.endswith("Ctrl-C stops it.\n"):
            line = process.stdout.readline()
            assert line, "the venue did not start"
            banner += line
        self.url, self.port = re.search(r"http://[\d.]+:(\d+)", banner).group(0, 1)
        self.port, self.fix_port = int(self.port), int(re.search(r"FIX is on port (\d+)", banner)[1])

    def cpu_seconds(self):
        return cpu_seconds(self.process.pid)

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        self.process.wait(PATIENCE)


def children(pid):
    return [int(each) for task in Path(f"/proc/{pid}/task").glob("*/children") for each in task.read_text().split()]


def cpu_seconds(pid):
    """With its children's. One that has ended counts in its parent's."""
    try:
        own = sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]))
        others = children(pid)
    except (FileNotFoundError, ProcessLookupError):
        return 0
    return own / os.sysconf("SC_CLK_TCK") + sum(map(cpu_seconds, others))


def _add_key(program, environment, *options):
    command = [program, "keys", "add", "WATCH", "--role", "supervisor", *options]
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


@contextmanager
def _running(folder, environment, *command):
    how = {"stdout": subprocess.PIPE, "text": True, "env": environment, "cwd": folder}
    with TemporaryFile() as errors, subprocess.Popen(list(map(str, command)), stderr=errors, **how) as process:
        try:
            venue = Running(process, Path(folder))
            yield venue
            venue.stop()
        except BaseException as error:
            errors.seek(0)
            error.add_note(errors.read()[-3000:].decode(errors="replace"))
            raise
        finally:
            process.kill()


@contextmanager
def one_process(program, **environment):
    with TemporaryDirectory() as folder:
        key = _add_key(program, {}, "--data", folder)
        options = ["--port", 0, "--fix-port", 0, "--at", AT, "--rate-limit", NO_LIMIT]
        with _running(folder, environment, program, "up", "--data", folder, *options) as venue:
            venue.key = key
            yield venue


@contextmanager
def on_kafka(program):
    with TemporaryDirectory() as folder:
        environment = variables(fix_port=0, rate_limit=NO_LIMIT, data=folder)
        try:
            with _running(folder, environment, program, "cluster", "--port", 0, "--at", AT) as venue:
                venue.key, venue.kafka = _add_key(program, environment), settings_of(environment).connection()
                yield venue
        finally:
            remove(settings_of(environment))
