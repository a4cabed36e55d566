"""From sums to energies, efficiencies and gains."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from daq.config.collector import Collector
from sunrig.analysis.output import aperture_m2, multiplies_light, rated_w
from sunrig.analysis.stretches import Floats
from sunrig.analysis.sums import Sums
from sunrig.analysis.uncertainty import Estimate, Sensors

Figures = dict[str, Estimate]


class Matching(NamedTuple):
    """What a collector gives beside its reference when the two are set up alike."""

    power: Floats | float
    soiling: Floats | float = 1
    scatter: float = 0  # as a share of the factor, at 95 %


def match_by_rating(own: Collector, reference: Collector) -> Matching:
    """Without both data sheets, a square metre of one is taken to match one of the other."""
    if own.module and reference.module:
        return Matching(rated_w(own.module) / rated_w(reference.module))
    own_m2, other_m2 = (aperture_m2(c) if c.direct_only else c.area_m2 for c in (own, reference))
    return Matching(own_m2 / other_m2)


def match_side_by_side(sums: Sums, hourly_wh: Floats) -> Matching:
    """The sensors' errors are in the factor too, so they cancel from the gain. Scatter remains."""
    ratios = quotients(sums)
    own, other = hourly_wh
    hours, misses = len(own), own - ratios["gain"][0] * other
    spread = np.sqrt(misses @ misses * hours / (hours - 1)) / own.sum()
    scatter = float(stats.t.ppf(0.975, hours - 1) * spread)
    return Matching(ratios["gain"], ratios.get("soiling_ratio", 1), scatter)


def quotients(sums: Sums) -> dict[str, Floats]:
    """A ratio to nothing, as on a day without light, is left out."""
    return {
        key: parts[0] / parts[1] if len(parts) == 2 else parts[0]
        for key, parts in sums.items()
        if len(parts) == 1 or (parts[1] > 1e-9).all()
    }


def weather_figures(sensors: Sensors, sums: Sums) -> Figures:
    return {key: sensors.estimate(rows) for key, rows in quotients(sums).items()}


def collector_figures(
    sensors: Sensors, collector: Collector, matching: Matching, sums: Sums
) -> Figures:
    rows = quotients(sums)
    glazing_share, whole = rows.pop("glazing_share", None), rows.pop("split_gain", None)
    remainder = "gain_concentration" if multiplies_light(collector) else "gain_other"
    explained = rows.get("gain_tracking", 0) * rows.get("gain_cooling", 0)
    if whole is not None and np.all(explained > 0):
        rows[remainder] = whole / explained
    matched = {"gain": matching.power, remainder: matching.power, "soiling_ratio": matching.soiling}
    rows |= {key: rows[key] / factor for key, factor in matched.items() if key in rows}
    concentration = rows.get(remainder) if collector.aperture_m2 else 1
    if glazing_share is not None and concentration is not None:
        reached = concentration * collector.area_m2 / aperture_m2(collector)
        rows["optical_efficiency"] = glazing_share * reached
    figures = {}
    for key, each in rows.items():
        estimate = sensors.estimate(each, matching.scatter * each[0] if key in matched else 0)
        is_gain = key.startswith("gain")
        figures[key] = estimate._replace(value=estimate.value - 1) if is_gain else estimate
    return figures
