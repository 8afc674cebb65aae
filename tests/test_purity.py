"""What import-linter cannot see: floats, clocks and I/O that need no import."""

import ast
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from msgspec import Struct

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


def test_no_compiled_module_defines_a_struct_or_an_exception():
    patterns = re.findall(r'"((?:libs|services|tools)/.*)"', (ROOT / "setup.py").read_text())
    paths = [path for each in patterns for path in ROOT.glob(each) if path.stem not in ("__init__", "state")]
    modules = [import_module(".".join(path.relative_to(ROOT).with_suffix("").parts[1:])) for path in paths]
    classes = [each for module in modules for each in vars(module).values() if isinstance(each, type)]
    own = [each for each in classes if sys.modules[each.__module__] in modules]
    assert len(own) > 30
    assert [each for each in own if issubclass(each, BaseException | Struct)] == []
