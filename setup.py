"""Compiles the hot path with mypyc. Where no C compiler works, the same modules install as plain Python."""

import os
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, setup

# Modules that define a Struct or an exception stay out: mypyc erases the first's annotations, and a compiled
# subclass of a Python exception crashes the garbage collector.
COMPILED = [
    "libs/corro_book/*.py",
    "libs/corro_reference/*.py",
    "libs/corro_log/codec.py",
    "libs/corro_messages/kinds.py",
    "libs/corro_messages/units.py",
    "libs/corro_messages/clock.py",
    "libs/corro_messages/reading.py",
    "libs/corro_messages/writing.py",
    "services/corro_gateway/script.py",
    "services/corro_*/stage.py",
    "services/corro_matching/*.py",
    "services/corro_market_data/*.py",
    "services/corro_supervision/*.py",
]
NEVER = {"__init__.py", "state.py"}


def compiler_works() -> bool:
    from distutils import ccompiler, sysconfig

    compiler = ccompiler.new_compiler()
    sysconfig.customize_compiler(compiler)
    with tempfile.TemporaryDirectory() as folder:
        probe = Path(folder, "probe.c")
        probe.write_text("#include <Python.h>\n")
        try:
            compiler.compile([str(probe)], output_dir=folder, include_dirs=[sysconfig.get_python_inc()])
        except Exception:  # each platform's compiler has its own way to be missing
            return False
    return True


def extensions() -> list[Extension]:
    if os.environ.get("CORRO_PLAIN"):
        return []
    if not compiler_works():
        print("corro: no working C compiler, so it installs as plain Python, which is slower", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    paths = sorted({str(path) for pattern in COMPILED for path in Path().glob(pattern) if path.name not in NEVER})
    built = mypycify(paths, opt_level="2", debug_level="0", group_name="corro_core")
    if sys.platform == "linux":
        for extension in built:  # or no function of a shared library is inlined into another
            extension.extra_compile_args = [*extension.extra_compile_args, "-fno-semantic-interposition", "-fno-plt"]
    return built


setup(ext_modules=extensions())
