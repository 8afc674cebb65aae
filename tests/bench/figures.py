"""Measures things beside each other, and prints their ratios."""

from statistics import median

ROUNDS = 3


def alternate(rounds=ROUNDS, **contenders):
    """Each one's figures, by name, from rounds in which they take turns."""
    found = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            found[name].append(measure())
    return found


def tell(what, ours, theirs, unit, at_least=None, at_most=None):
    ratios = [one / other for one, other in zip(ours, theirs, strict=True)]
    ratio, aim = median(ratios), ""
    if at_least or at_most:
        is_met = ratio >= at_least if at_least else ratio <= at_most
        aim = f"  {'≥' if at_least else '≤'} {at_least or at_most}×: {'met' if is_met else 'SHORT'}"
    figures = f"{_figure(median(ours))} / {_figure(median(theirs))} {unit}"
    print(f"{what:<52}{figures:<42}{ratio:5.2f}× ({min(ratios):.2f} to {max(ratios):.2f}){aim}", flush=True)


def _figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def percentile(values, share):
    return sorted(values)[int(len(values) * share)]
