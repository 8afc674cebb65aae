import sys
from statistics import median

from tests.bench import matching, workload

count = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
rates, trades = matching.measure(list(workload.scenario(count)), rounds=3)
print(f"{count:,} commands; all engines made the same {trades:,} trades")
for name, rounds in rates.items():
    ratios = [ours / theirs for ours, theirs in zip(rates["corro"], rounds, strict=True)]
    ratio = "" if name == "corro" else f"corro is {median(ratios):.2f}× ({min(ratios):.2f} to {max(ratios):.2f})"
    print(f"{name:22}{median(rounds):12,.0f} commands a CPU second  {ratio}")
