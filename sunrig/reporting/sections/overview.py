"""The results over the whole period, and how they were found."""

from collections.abc import Iterator

from daq.config.collector import Collector
from daq.config.rig import Rig
from daq.core.calibration import Calibration
from sunrig.analysis.output import aperture_m2, rated_w
from sunrig.analysis.quantities import COLLECTOR, WEATHER
from sunrig.reporting.parts import (
    ABSENT,
    UNSTATED_MARK,
    Cell,
    Part,
    Table,
    headed,
    percent,
    with_contributor,
    written,
)
from sunrig.reporting.summary import basis, headlines, missing, model_note, unstated
from sunrig.results.findings import Findings


def results(findings: Findings) -> Iterator[Part]:
    study, found = findings.study, findings.collectors
    yield " ".join(headlines(findings))
    rows: list[list[str | Cell]] = [
        [headed(quantity.label, quantity.unit)]
        + [
            with_contributor(each.period.get(key), quantity.unit, signed="gain" in key)
            for each in found.values()
        ]
        for key, quantity in COLLECTOR.items()
        if any(key in each.period for each in found.values())
    ]
    if rows:
        caption = "Results over the period, at 95 %. Beneath each is its largest source of error."
        yield Table(caption, ["", *found], [*rows, *basis(findings)])
        yield model_note(findings)
    if weather := study.weather_figures(study.days):
        skies = [
            [headed(*WEATHER[key][:2]), written(each), percent(study.sky_covered(key, study.days))]
            for key, each in weather.items()
        ]
        yield Table("The sky over the period.", ["", "At 95 %", "Daylight known, %"], skies)
    if names := unstated(findings):
        yield (
            f"{UNSTATED_MARK} The uncertainty is incomplete, because the rig file states none for"
            f" {', '.join(names)}."
        )
    if absent := list(missing(findings)):
        yield Table("What the data does not give.", ["Collector", "Result", "Why"], absent, 3)


def method(findings: Findings) -> Iterator[Part]:
    study, rig = findings.study, findings.study.rig
    if rig.collectors:
        head = ["Collector", "Set-up", "Area, m²", "Aperture A, m²", "P₀, W", "γ, %/K"]
        rows = [[name, _set_up(rig, c), *_sizes(c)] for name, c in rig.collectors.items()]
        yield Table("The collectors, as the rig file describes them.", head, rows, 2)
    for name, kept in study.collectors.items():
        ways = [
            f"its {quantity} is {way}" + f" (on {days} of the days)" * (days < len(study.days))
            for quantity, used in kept.methods.items()
            for way, days in used.items()
        ]
        if ways:
            yield f"Collector “{name}”: {'; '.join(ways)}."
    yield (
        "Each sensor's stated uncertainty is taken as systematic. Every sum is done again with that"
        " sensor wrong by that much, and the changes are added in quadrature. An error therefore"
        " never averages away, and a sensor that two quantities share cancels in their ratio."
        " The errors of the models, of the areas, and of sampling too seldom are not included."
    )
    stated = [
        [name, _stated(rig.channels[name].calibration, rig.unit_of(name))]
        for name in study.sensors.names
        if study.sensors.is_stated(name)
    ]
    if stated:
        yield Table("The sensors' stated uncertainties, at 95 %.", ["Channel", "±"], stated, 2)
    used = {key for each in findings.collectors.values() for key in each.period}
    used |= study.weather_figures(study.days).keys()
    yield Table(
        "Definitions. Each ratio covers only the times at which all of its parts were measured.",
        ["Quantity", "Definition"],
        [[q.label, q.definition] for key, q in (WEATHER | COLLECTOR).items() if key in used],
        2,
    )


def _sizes(collector: Collector) -> list[str]:
    module = collector.module
    ratings = (rated_w(module), module.power_pct_per_k) if module else (None, None)
    sizes = (collector.area_m2, aperture_m2(collector), *ratings)
    return [f"{size:.4g}".replace("-", "−") if size else ABSENT for size in sizes]


def _set_up(rig: Rig, collector: Collector) -> str:
    mount = f"tracked ({rig.tracker.mount})" if rig.tracker and collector.tracked else "fixed"
    words = [
        mount,
        collector.tilt_deg is not None and f"tilt {collector.tilt_deg:g}°",
        collector.aperture_m2 and "concentrating",
        collector.cooled and "cooled",
        collector.left_dusty and "left dusty",
    ]
    return ", ".join(word for word in words if isinstance(word, str))


def _stated(calibration: Calibration, unit: str) -> str:
    if calibration.pair_uncertainty is not None:
        return f"{calibration.pair_uncertainty:g} K from the inlet probe"
    parts = (
        calibration.uncertainty and f"{calibration.uncertainty:g} {unit}",
        calibration.uncertainty_pct and f"{calibration.uncertainty_pct:g} % of the reading",
    )
    return " + ".join(part for part in parts if isinstance(part, str)) or "0"
