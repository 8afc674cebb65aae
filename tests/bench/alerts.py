"""How much planted abuse the detectors find, and how often they suspect the honest. The labels are synthetic."""

from collections import Counter
from multiprocessing import Pool

from tests.surveillance.abuse import ALERTS, measure

SEEDS = range(1000, 1120)
"""The detectors were tuned on seeds below 100."""


def report():
    with Pool() as pool:
        counts = sum(pool.map(measure, SEEDS), Counter())
    for kind in ALERTS:
        found, planted = counts[kind, "found"], counts[kind, "planted"]
        verdict = "met" if found >= 0.9 * planted > 0 else "SHORT"
        print(f"recall, {kind:<44}{found} of {planted}: {found / planted:.0%}  ≥ 90%: {verdict}")
    false, days = counts["false"], counts["member-days"]
    verdict = "met" if false < 0.02 * days else "SHORT"
    print(
        f"false alerts: {false} in {days:,} honest member-days, {100 * false / days:.2f} for each 100  < 2: {verdict}"
    )
