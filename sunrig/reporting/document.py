"""The findings as JSON."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from msgspec.structs import asdict

from daq.core.reading import rounded
from sunrig.analysis.figures import Figures
from sunrig.analysis.output import aperture_m2, rated_w
from sunrig.analysis.quantities import COLLECTOR, EXPECTED, WEATHER
from sunrig.analysis.uncertainty import Estimate
from sunrig.reporting.summary import cautions
from sunrig.results.acceptance import Acceptance
from sunrig.results.findings import CollectorFindings, Findings
from sunrig.results.steps import OUTCOMES, Comparison
from sunrig.results.study import Study
from sunrig.workspace.times import iso_time

Json = dict[str, Any]
_FIGURES = COLLECTOR | EXPECTED


def as_document(findings: Findings) -> Json:
    study, zone = findings.study, findings.study.rig.site.zone
    collectors = findings.collectors.items()
    return {
        "rig": study.rig.name,
        "cautions": list(cautions(findings)),
        "days": [
            {"date": day}
            | _weather(study, [day])
            | {"collectors": {name: _flat(c.days[day], _FIGURES) for name, c in collectors}}
            for day in study.days
        ],
        "period": {"first": study.days[0], "last": study.days[-1]}
        | _weather(study, study.days)
        | {"collectors": {name: _over_period(study, name, c) for name, c in collectors}},
        "experiments": [_experiment(each) for each in findings.experiments],
        "definitions": {key: each.definition for key, each in (WEATHER | _FIGURES).items()},
        "iv_curves": {
            "total": findings.curves.total,
            "flagged": findings.curves.flagged,
            "examples": [
                {"time": iso_time(time_ms / 1000, zone)} | asdict(curve)
                for time_ms, curve in findings.curves.shown
            ],
        },
        "gaps": [
            {"from": iso_time(start, zone), "to": iso_time(end, zone)} for start, end in study.gaps
        ],
        "flags": findings.flags,
        "events": [
            {
                "time": iso_time(e.time_ms // 1000, zone),
                "level": e.level,
                "kind": e.kind,
                "text": e.text,
            }
            for e in findings.events
        ],
    }


def _weather(study: Study, days: list[date]) -> Json:
    coverage = {name: study.covered(name, days) for name in study.logbook.units}
    return _flat(study.weather_figures(days), WEATHER) | {"coverage": coverage}


def _over_period(study: Study, name: str, found: CollectorFindings) -> Json:
    collector = study.rig.collectors[name]
    curve, model, soiling = found.thermal_curve, found.cell_model, found.soiling
    single = {
        "matching_factor": found.matching,
        "temperature_coefficient_pct_per_k": found.coefficient and found.coefficient.pct_per_k,
        "soiling_rate_per_day": soiling and soiling.rate_per_day,
    }
    if collector.reference and not found.matching:
        single["matching_factor"] = Estimate(float(study.collectors[name].matching.power))
    figures = found.period | {key: estimate for key, estimate in single.items() if estimate}
    return _flat(figures, [*_FIGURES, *single]) | {
        "area_m2": collector.area_m2,
        "aperture_m2": aperture_m2(collector),
        "rated_w": collector.module and rounded(rated_w(collector.module)),
        "reference": collector.reference,
        "methods": {key: list(used) for key, used in study.collectors[name].methods.items()},
        "thermal_curve": curve
        and _flat(curve.terms, ("eta0", "a1", "a2", "a3", "a5"))
        | {"periods": len(curve.efficiency), "mean_wind_m_s": curve.mean_wind},
        "cell_model": model
        and _flat(
            {
                key: Estimate(v, model.fit.u95[key], "scatter")
                for key, v in model.fit.values.items()
            },
            ("constant", "light", "air", "wind", "elevation"),
        )
        | {"r_squared": model.fit.r_squared, "rms_error_k": model.fit.rms_error},
        "cleanings": soiling
        and [
            {"date": day, "before": before, "after": after}
            for day, before, after in soiling.cleanings
        ],
        "falls_short": list(found.shortfalls),
        "missing": found.missing,
    }


def _experiment(comparison: Comparison) -> Json:
    experiment, found = comparison.experiment, comparison.acceptance
    angle = {"half_angle_deg": found.half_angle_deg} if isinstance(found, Acceptance) else {}
    return _flat(angle, ["half_angle_deg"]) | {
        "name": experiment.name,
        "state": experiment.state,
        "collector": experiment.plan.collector,
        "steps": {
            name: {"trials": len(step.trials), "flow_l_h": step.mean("flow_l_h")}
            | _flat(step.levels, OUTCOMES)
            | {"change": _flat(step.changes, OUTCOMES)}
            for name, step in comparison.steps.items()
        },
    }


def _flat(figures: Figures, keys: Iterable[str]) -> Json:
    """Plain numbers, null where there is none, and their uncertainties beside them."""
    values: Json = {key: rounded(figures[key].value) if key in figures else None for key in keys}
    return values | {
        "uncertainty": {
            key: {"u95": u95 and rounded(u95), "largest": largest, "unstated": unstated}
            for key, (_, u95, largest, unstated) in figures.items()
            if u95 is not None or unstated
        }
    }
