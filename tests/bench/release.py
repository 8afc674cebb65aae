"""Release 1, built from its commit, and measures taken of it and of this checkout in turn."""

import os
import subprocess
from functools import cache, partial
from pathlib import Path

from tests.bench.figures import alternate
from tests.support import ROOT

COMMIT = "f6c5f83"
MEASURES = Path(__file__).with_name("measures.py")


def source(name="release-1"):
    path = ROOT / ".tools" / name
    if not path.exists():
        files = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        path.mkdir(parents=True)
        subprocess.run(["tar", "-x"], cwd=path, input=files, check=True)
    return path


@cache
def folder():
    subprocess.run(["make", "-s", "dev"], cwd=source(), check=True)
    return source()


@cache
def plain_folder():
    """Not compiled, which takes seconds and not minutes."""
    path = source("release-1-plain")
    command = ["make", "-s", "install", f"UV={ROOT / '.tools/uv/bin/uv'}"]
    subprocess.run(command, cwd=path, env=os.environ | {"CC": "/no/compiler", "CORRO_PLAIN": "1"}, check=True)
    return path


def corro():
    return folder() / ".venv" / "bin" / "corro"


def _measure(checkout, name):
    command = [checkout / ".venv" / "bin" / "python", "-c", MEASURES.read_text(), name]
    figure, outcome = subprocess.run(command, cwd=checkout, stdout=subprocess.PIPE, check=True).stdout.split()
    return float(figure), outcome


def beside(name):
    """Our figures and release 1's, for a function in `measures`. Both must have come to the same outcome."""
    found = alternate(ours=partial(_measure, ROOT, name), theirs=partial(_measure, folder(), name))
    assert len({outcome for each in found.values() for _, outcome in each}) == 1
    return [[figure for figure, _ in each] for each in found.values()]
