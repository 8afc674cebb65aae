"""`make fuzz`: atheris looks for bytes on which the generated codecs crash, or disagree with msgspec.

It is guided by the coverage of their Python source, and tries each input on the compiled modules too.
"""

import os
import subprocess
import sys
from importlib.machinery import SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris


def source_only(path):
    if not any(part.startswith("corro_") for part in Path(path).parts):
        raise ImportError
    return FileFinder(path, (SourceFileLoader, SOURCE_SUFFIXES))


def serve():
    """The compiled side: an input's length, then its bytes, and a byte in answer."""
    from tests.core import codecs

    assert codecs.stored.IS_COMPILED
    while size := sys.stdin.buffer.read(4):
        os.write(1, bytes(codecs.check(sys.stdin.buffer.read(int.from_bytes(size)))))


def fuzz(seconds):
    compiled = subprocess.Popen([sys.executable, "-m", __spec__.name], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    sys.path_hooks.insert(0, source_only)
    sys.path_importer_cache.clear()
    with atheris.instrument_imports(
        include=["corro_messages.scanner", "corro_messages.printer", "corro_messages.native"]
    ):
        from tests.core import codecs
    assert not codecs.stored.IS_COMPILED

    def check(data):
        os.write(compiled.stdin.fileno(), len(data).to_bytes(4) + data)
        assert bytes(codecs.check(data)) == os.read(compiled.stdout.fileno(), 16)

    with TemporaryDirectory() as corpus:
        for place, sample in enumerate(codecs.samples()):
            Path(corpus, str(place)).write_bytes(sample)
        atheris.Setup(
            [sys.argv[0], corpus, f"-max_total_time={seconds}", "-max_len=2048", "-print_final_stats=1"], check
        )
        atheris.Fuzz()


if __name__ == "__main__":
    fuzz(sys.argv[1]) if sys.argv[1:] else serve()
