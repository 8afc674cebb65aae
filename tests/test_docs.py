"""The manual's examples run: each page's blocks in order, in a folder of its own."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def examples(page):
    """A block with a title is saved under it; `python` and `console` blocks run; `sh` blocks are only shown."""
    return [block for block in BLOCK.findall(page.read_text()) if block[1] or block[0] in ("python", "console")]


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, env=os.environ | {"PATH": path}, timeout=120
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(autouse=True)
def stop_what_is_left(tmp_path):
    """A page keeps the id of a server that it starts in a `.pid` file, and removes that when it stops it."""
    yield
    for file in tmp_path.glob("*.pid"):
        with suppress(ProcessLookupError):
            os.kill(int(file.read_text()), signal.SIGTERM)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples(page, tmp_path):
    program = ""
    for language, title, text in examples(page):
        if title:
            (tmp_path / title).write_text(text)
        elif language == "python":
            program += text
            run([sys.executable, "-c", program], tmp_path)
        else:
            for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, *shown = step.splitlines()
                output = " ".join(run(["bash", "-c", command], tmp_path).split())
                for part in (part for row in shown for part in row.split("…")):
                    assert " ".join(part.split()) in output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
