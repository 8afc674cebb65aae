"""Generates the native messages, and compiles the hot path with mypyc. With no C compiler it stays plain Python."""

import gc
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, setup

# Modules that define a Struct or an exception stay out: mypyc erases the first's annotations, and a compiled
# subclass of a Python exception crashes the garbage collector.
COMPILED = [
    "libs/corro_api/reports.py",
    "libs/corro_api/tracker.py",
    "libs/corro_book/*.py",
    "libs/corro_fix/codec.py",
    "libs/corro_fix/connection.py",
    "libs/corro_fix/dictionary.py",
    "libs/corro_fix/session.py",
    "libs/corro_fix/transcript.py",
    "libs/corro_fix/values.py",
    "libs/corro_log/codec.py",
    "libs/corro_log/sqlite_rows.py",
    "libs/corro_messages/native/*.py",
    "libs/corro_messages/clock.py",
    "libs/corro_messages/feed.py",
    "libs/corro_messages/keywords.py",
    "libs/corro_messages/order_terms.py",
    "libs/corro_messages/printer.py",
    "libs/corro_messages/reading.py",
    "libs/corro_messages/scanner.py",
    "libs/corro_messages/stored.py",
    "libs/corro_messages/units.py",
    "libs/corro_messages/values.py",
    "libs/corro_messages/writing.py",
    "libs/corro_reference/*.py",
    "libs/corro_telemetry/timings.py",
    "services/corro/cluster/link.py",
    "services/corro/live/clock.py",
    "services/corro/live/link.py",
    "services/corro_*/stage.py",
    "services/corro_gateway/accounts.py",
    "services/corro_gateway/counts.py",
    "services/corro_gateway/fix/dispatch.py",
    "services/corro_gateway/fix/executions.py",
    "services/corro_gateway/fix/intake.py",
    "services/corro_gateway/fix/order_states.py",
    "services/corro_gateway/fix/orders.py",
    "services/corro_gateway/fix/protocol.py",
    "services/corro_gateway/fix/reading.py",
    "services/corro_gateway/fix/requests.py",
    "services/corro_gateway/fix/sender.py",
    "services/corro_gateway/fix/session.py",
    "services/corro_gateway/fix/symbols.py",
    "services/corro_gateway/http/frames.py",
    "services/corro_gateway/http/streaming.py",
    "services/corro_gateway/live_state.py",
    "services/corro_gateway/order_entry.py",
    "services/corro_gateway/public_market.py",
    "services/corro_gateway/rate_limiter.py",
    "services/corro_gateway/recent.py",
    "services/corro_gateway/requests.py",
    "services/corro_gateway/script.py",
    "services/corro_gateway/window.py",
    "services/corro_history/candles.py",
    "services/corro_history/recorder.py",
    "services/corro_history/requests.py",
    "services/corro_history/rows.py",
    "services/corro_market_data/*.py",
    "services/corro_matching/*.py",
    "services/corro_risk/backlog.py",
    "services/corro_risk/node.py",
    "services/corro_sequencer/idempotency.py",
    "services/corro_sequencer/scheduler.py",
    "services/corro_supervision/*.py",
    "services/corro_supervision/surveillance/*.py",
    "tools/corro_replay/pipeline.py",
]
NEVER = {"__init__.py", "state.py"}
# No order or trade passes through these, so compiling them would only make the build longer.
RARE = {
    *(f"libs/corro_reference/{name}.py" for name in ("actions", "corrections", "providers", "terms")),
    *(f"services/corro_matching/{name}.py" for name in ("acts", "corporate_actions", "corrections", "hours")),
    *(f"services/corro_matching/{name}.py" for name in ("listing", "market", "nav_corrections")),
    *(f"services/corro_supervision/{name}.py" for name in ("liquidity", "regulator")),
}

FLAGS = [
    "-Wno-misleading-indentation",  # in so long a file, this one check takes GCC nearly a minute
    "-fno-semantic-interposition",  # or no function of a shared library is inlined into another
    "-fno-plt",
]
GCC_FLAGS = [
    "-flto=auto",  # optimises on every core
    # With these parts of -O2, -O1 gives nearly its speed here, in two thirds of its time.
    *("-finline-functions", "-finline-small-functions", "-fipa-sra", "-fipa-ra", "-foptimize-sibling-calls"),
    *("-freorder-blocks-algorithm=stc", "-falign-functions", "-fcaller-saves", "-fpeephole2", "-fpartial-inlining"),
]


def compiles_with(flags: list[str]) -> bool:
    from distutils import ccompiler, sysconfig

    compiler = ccompiler.new_compiler()
    sysconfig.customize_compiler(compiler)
    with tempfile.TemporaryDirectory() as folder:
        probe = Path(folder, "probe.c")
        probe.write_text("#include <Python.h>\n")
        try:
            include = [sysconfig.get_python_inc()]
            objects = compiler.compile([str(probe)], output_dir=folder, include_dirs=include, extra_postargs=flags)
            if flags:
                compiler.link_shared_object(objects, "probe.so", output_dir=folder, extra_postargs=flags)
        except Exception:  # each platform's compiler has its own way to be missing
            return False
    return True


def extensions() -> list[Extension]:
    if os.environ.get("CORRO_PLAIN"):
        return []
    if not compiles_with([]):
        print("corro: no working C compiler, so it installs as plain Python, which is slower", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    found = {path.as_posix() for pattern in COMPILED for path in Path().glob(pattern) if path.name not in NEVER}
    paths = sorted(found - RARE)
    # A build has neither libraries nor stubs.
    unchecked = ["--ignore-missing-imports", "--follow-imports=silent", "--no-warn-unused-ignores"]
    has_gcc = sys.platform == "linux" and compiles_with(GCC_FLAGS)
    level = os.environ.get("MYPYC_OPT_LEVEL", "1" if has_gcc else "2")
    gc.disable()
    built = mypycify([*unchecked, *paths], opt_level=level, debug_level="0", group_name="corro_core")
    gc.freeze()  # or this process would spend a quarter of a minute on freeing mypy's objects as it ends
    if sys.platform == "linux":
        flags = FLAGS + GCC_FLAGS if has_gcc else FLAGS
        core = built[0]  # the others only lead to it
        core.extra_compile_args = [*core.extra_compile_args, *flags]
        core.extra_link_args = [*core.extra_link_args, *flags]
    return built


GENERATE = """
import os, sys
from importlib.machinery import FileFinder, SourceFileLoader

def sources_only(folder):
    if not os.path.abspath(folder).startswith(os.path.abspath("corro_")):
        raise ImportError
    return FileFinder(folder, (SourceFileLoader, [".py"]))

sys.path_hooks.insert(0, sources_only)
from corro_messages.generator import generate
generate()
"""


def generate() -> None:
    """In a process of its own, which leaves nothing imported here, and passes over an earlier build's modules."""
    subprocess.run([sys.executable, "-c", GENERATE], cwd="libs", check=True)


generate()
setup(ext_modules=extensions(), options={"build_ext": {"parallel": os.cpu_count()}})
