"""The findings in a few sentences, for the page and the terminal alike."""

from collections import defaultdict
from collections.abc import Iterator

from sunrig.analysis.findings import Findings
from sunrig.analysis.quantities import COLLECTOR, FITS
from sunrig.reporting.parts import percent, written

_NEARLY_ALL = 0.99


def period_text(findings: Findings) -> str:
    days = findings.study.days
    first, last = (f"{day.day} {day:%B %Y}" for day in (days[0], days[-1]))
    return first if len(days) == 1 else f"{first} to {last}, {len(days)} days with data"


def headlines(findings: Findings) -> Iterator[str]:
    study = findings.study
    for name, found in findings.collectors.items():
        kinds = {"electric_wh": "electricity", "thermal_wh": "heat"}
        gave = [
            f"{written(found.period[key])} Wh of {kind}"
            for key, kind in kinds.items()
            if key in found.period
        ]
        if not gave:
            continue
        yield f"Collector “{name}” gave {' and '.join(gave)}."
        if gain := found.period.get("gain"):
            reference = study.rig.collectors[name].reference
            yield f"Its electric gain over “{reference}” was {written(gain, '%', signed=True)} %."
        for column, kind in zip((f"{name}_power", f"{name}_heat"), kinds.values(), strict=True):
            if 0 < (share := study.covered(column, study.days) or 0) < _NEARLY_ALL:
                yield f"Its {kind} was measured for {percent(share)} % of the daylight."


def cautions(findings: Findings) -> Iterator[str]:
    yield from findings.cautions
    for name, found in findings.collectors.items():
        for kind, share in found.shortfalls.items():
            yield (
                f"Collector “{name}” falls short: it gave {written(share, '%')} % of the {kind}"
                " energy that its model expects. Look for dust, shade or a fault, or fit the model."
            )


def unstated(findings: Findings) -> list[str]:
    groups = [found.period for found in findings.collectors.values()]
    groups.append(findings.study.weather_figures(findings.study.days))
    return sorted({name for figures in groups for f in figures.values() for name in f.unstated})


def missing(findings: Findings) -> Iterator[tuple[str, str, str]]:
    """The collector, the results that it lacks, and why."""
    labels = {key: quantity.label for key, quantity in COLLECTOR.items()} | FITS
    for name, found in findings.collectors.items():
        if not found.period:
            yield name, "All results", "none of its channels has readings"
            continue
        by_reason = defaultdict(list)
        for key, why in found.missing.items():
            by_reason[why].append(labels[key])
        for why, (first, *others) in by_reason.items():
            yield name, ", ".join([first, *(label[0].lower() + label[1:] for label in others)]), why
