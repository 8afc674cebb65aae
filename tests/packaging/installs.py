"""Slow, since each install compiles the core: `make test-install` runs these."""

import re
import subprocess
import sys

import pytest

from tests.console.browser import chromium, open_page, region
from tests.support import ROOT


def run(*command, cwd):
    result = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, timeout=1200)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_outside_the_checkout(tmp_path, source):
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    pip, corro = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/corro"
    if source == "wheel":
        run("git", "clone", "-q", ROOT, "clone", cwd=tmp_path)
        run(ROOT / ".tools/uv/bin/uv", "build", "-q", "-p", sys.executable, "-o", "dist", "clone", cwd=tmp_path)
    run(
        pip,
        "install",
        "-q",
        *(tmp_path.glob("dist/*.whl") if source == "wheel" else [f"git+{ROOT.as_uri()}"]),
        cwd=tmp_path,
    )
    assert "(compiled core)" in run(corro, "--version", cwd=tmp_path)
    assert "volatility auction" in run(corro, "demo", cwd=tmp_path)
    with subprocess.Popen(
        [corro, "up", "--demo", "--port", "0"], cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as up:
        try:
            url = next(found[0] for row in up.stdout if (found := re.search(r"http\S+", row)))
            with chromium() as browser:
                page = open_page(browser, url)
                page.get_by_role("link", name="ALBA").first.click()
                region(page, "Depth").wait_for()
                assert page.errors == []
        finally:
            up.terminate()
    assert up.returncode == 0
