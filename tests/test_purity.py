"""What import-linter cannot see: floats, clocks and I/O that need no import."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

BANNED_CALLS = {"float", "open", "print", "input", "hash", "now", "today", "utcnow", "timestamp", "astimezone"}


def impurities(source):
    for node in ast.walk(ast.parse(source)):
        is_float = isinstance(node, ast.Constant) and isinstance(node.value, float)
        divides = isinstance(node, ast.BinOp | ast.AugAssign) and isinstance(node.op, ast.Div)
        called = isinstance(node, ast.Call) and (getattr(node.func, "id", None) or getattr(node.func, "attr", None))
        if is_float or divides or called in BANNED_CALLS:
            yield node.lineno


@pytest.mark.parametrize("source", ["x = 0.5", "x = a / b", "x = datetime.now()", "open(name)"])
def test_the_check_finds(source):
    assert list(impurities(source)) == [1]


def test_all_that_the_stages_import_is_pure():
    stages = [f"{path.parent.name}.stage" for path in ROOT.glob("services/*/stage.py")]
    program = f"import sys, {', '.join(stages)}; print(*[name for name in sys.modules if name.startswith('corro_')])"
    modules = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    paths = [path for name in modules for path in ROOT.glob(f"*/{Path(*name.split('.'))}.py")]
    assert len(stages) == 7
    assert len(paths) > 30
    assert [(path, line) for path in paths for line in impurities(path.read_text())] == []
