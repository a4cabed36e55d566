"""What the campaign found, as text."""

from collections import Counter

from tests.campaign.plan import rig_days
from tests.campaign.recovery import compare, last_day_yield


def breaches(case, outcomes):
    """By invariant. A last day is compared once its reference has run too."""
    pair = _with_reference(case, outcomes)
    return outcomes[case.name].broken | (compare(*pair) if pair else {})


def describe_failure(case, broken):
    lines = [f"FAILED {case.name}", *(f"  {name}: {text}" for name, text in broken.items())]
    if case.streams:
        return "\n".join([*lines, f"  Repeat it: python -m tests.campaign {case.name}"])
    return "\n".join([*lines, f"  Repeat it: {case.command()}"])


def summarise(cases, outcomes, source):
    own = {case.name: outcomes[case.name] for case in cases}
    broken = [breaches(case, outcomes) for case in cases]
    kinds = Counter(kind for case in cases for kind in case.kinds)
    by_interval = Counter()
    for case in cases:
        by_interval[f"{case.interval_s} s"] += case.days
    excused = Counter(
        f"{limit}: {reason}"
        for outcome in own.values()
        for limit, reasons in outcome.excused.items()
        for reason in reasons
    )
    present = sum(outcome.source == source for outcome in own.values())
    return "\n".join([
        f"{len(cases)} runs, of which {present} are of the present code ({source})",
        f"{rig_days(cases)} rig-days, of which"
        f" {rig_days(case for case in cases if not case.faults)} are in runs without faults",
        f"Rig-days by scan interval: {_counts(by_interval)}",
        f"{kinds.total()} faults: {_counts(kinds)}",
        f"{sum(outcome.readings_judged for outcome in own.values()):,} readings judged",
        f"{sum(outcome.cpu_s for outcome in own.values()) / 60:.1f} minutes of CPU",
        "Runs that were excused from a limit:",
        *(f"  {runs:4} {reason}" for reason, runs in sorted(excused.items())),
        "Extremes:",
        *_extremes(cases, outcomes),
        f"{sum(map(bool, broken))} runs failed"
        + (f": {_counts(Counter(name for each in broken for name in each))}" * any(broken)),
    ])  # fmt: skip


def _extremes(cases, outcomes):
    found = {}
    for case in cases:
        figures, pair = dict(outcomes[case.name].extremes), _with_reference(case, outcomes)
        if pair and (share := last_day_yield(*pair)) is not None:
            figures["worst last day's yield, %"] = 100 * share
        for name, value in figures.items():
            found.setdefault(name, []).append((value, case.name))
    for name, values in sorted(found.items()):
        value, run = (min if name.startswith(("coldest", "worst")) else max)(values)
        yield f"  {name}: {value:.1f} ({run})"


def _with_reference(case, outcomes):
    pair = outcomes[case.name], outcomes.get(case.reference)
    return pair if all(each and "crash" not in each.broken for each in pair) else None


def _counts(counter):
    return ", ".join(f"{name} ({number})" for name, number in counter.most_common())
