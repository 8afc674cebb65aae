"""Release 1, built from its commit, and measures taken of it and of this checkout in turn."""

import subprocess
from functools import cache, partial
from pathlib import Path

from tests.bench.figures import alternate
from tests.support import ROOT

COMMIT = "f6c5f83"
MEASURES = Path(__file__).with_name("measures.py")


@cache
def folder():
    path = ROOT / ".tools" / "release-1"
    if not path.exists():
        files = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        path.mkdir(parents=True)
        subprocess.run(["tar", "-x"], cwd=path, input=files, check=True)
    subprocess.run(["make", "-s", "dev"], cwd=path, check=True)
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
