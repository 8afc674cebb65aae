"""How a service's process is set up for its work."""

import platform
import subprocess
import sys

FAULTS = """
import resource, sys
from corro_runner.memory import collect_seldom

if sys.argv[1] == "tuned":
    collect_seldom()
for turn in range(101):
    if turn == 1:
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    records = [b"x" * 500_000 for _ in range(6)]
    del records
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


def test_a_service_keeps_the_pages_of_its_large_buffers():
    plain, tuned = (int(subprocess.check_output([sys.executable, "-c", FAULTS, how])) for how in ("plain", "tuned"))
    assert tuned < plain / 20 if platform.libc_ver()[0] == "glibc" else tuned <= 2 * plain + 100
