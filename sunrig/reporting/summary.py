"""The findings in a few sentences, for the page and the terminal alike."""

from collections import defaultdict
from collections.abc import Iterator

from sunrig.analysis.light import MODELLED
from sunrig.analysis.output import aperture_m2
from sunrig.analysis.quantities import COLLECTOR, FITS
from sunrig.reporting.parts import ABSENT, percent, written
from sunrig.results.findings import Findings

_NEARLY_ALL = 0.99
# What each total rests on.
MEASURE_OF = {"irradiation_wh_m2": "light", "electric_wh": "power", "thermal_wh": "heat"}
_MOST_BELIEVABLE = {
    "electric_efficiency": 0.5, "thermal_efficiency": 1, "performance_ratio": 1.2,
}  # fmt: skip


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
            factor = matching_factor(findings, name)
            yield (
                f"Its electric gain over “{reference}” was {written(gain, '%', signed=True)} %"
                + ("." if factor == "1" else f", after a matching factor of {factor}.")
            )
        partial = defaultdict(list)
        for key, kind in kinds.items():
            if 0 < (share := study.covered((name, MEASURE_OF[key]), study.days) or 0) < _NEARLY_ALL:
                partial[percent(share)].append(kind)
        for shown, alike in partial.items():
            yield f"The readings of its {' and '.join(alike)} cover {shown} % of the daylight."


def matching_factor(findings: Findings, name: str) -> str:
    found = findings.collectors[name]
    if "gain" not in found.period:
        return ABSENT
    factor = findings.study.collectors[name].matching.power
    return written(found.matching) if found.matching else f"{factor:.4g}"


def basis(findings: Findings) -> Iterator[list[str]]:
    """The last rows of the results: what the figures rest on, for each collector."""
    study, found = findings.study, findings.collectors
    if any("gain" in each.period for each in found.values()):
        yield ["Matching factor of the gain", *(matching_factor(findings, name) for name in found)]
    areas = (f"{aperture_m2(collector):g}" for collector in study.rig.collectors.values())
    yield ["Area of the efficiencies, m²", *areas]
    for key, measure in MEASURE_OF.items():
        shares = [
            percent(study.covered((name, measure), study.days)) if key in each.period else ABSENT
            for name, each in found.items()
        ]
        if set(shares) != {ABSENT}:
            yield [f"Daylight with {measure} known, %", *shares]


def model_note(findings: Findings) -> str:
    """A modelled light can err by more than its sensors do, so the reader must be told."""
    names = [
        f"“{name}”"
        for name, kept in findings.study.collectors.items()
        if any(method.startswith(MODELLED) for method in kept.methods.get("light", ()))
    ]
    if not names:
        return ""
    return (
        f"The light on {' and '.join(names)} is modelled, not measured in the plane. The model's"
        " own error, often several percent, is not in the ± of any figure that rests on that light."
    )


def cautions(findings: Findings) -> Iterator[str]:
    yield from findings.cautions
    for name, found in findings.collectors.items():
        for key, most in _MOST_BELIEVABLE.items():
            if key in found.period and found.period[key].value > most:
                yield (
                    f"The {COLLECTOR[key].label.lower()} of “{name}” is too high to believe. Check"
                    " the rig file's areas and ratings, the units, and the light sensor."
                )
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
