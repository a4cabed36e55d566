"""Each metric's label, unit and definition, and the measurements that it needs."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from daq.config.collector import Collector
from sunrig.analysis.metrics import Metrics
from sunrig.analysis.output import has_optical_gain


class Quantity(NamedTuple):
    label: str
    unit: str  # a value in % is stored as a fraction
    definition: str
    needs: str = ""
    applies: Callable[[Collector], object] = lambda _: True


def _is_glazed(collector: Collector) -> bool:
    return not collector.direct_only


_is_cooled = attrgetter("cooled")
_is_compared = attrgetter("reference")
_POA = "irradiance (poa_global, or ghi at least every 2 h and the collector's angle)"
_POWER = "voltage and current"
_HEAT = "flow with inlet and outlet temperatures, or a tank temperature with fluid.tank_l"
_BACK = "a back temperature"
_SKY = "ghi, or dni with dhi, and the collector's angle"
_BOTH = "irradiance, back temperatures and power on both collectors"
_BY_DATA_SHEET = (
    "performance_ratio", "performance_ratio_25c", "gain_concentration", "gain_cooling", "gain_other"
)  # fmt: skip

WEATHER = {
    "ghi_wh_m2": Quantity("Global irradiation", "Wh/m²", "∫ GHI dt, with negative readings as 0"),
    "dhi_wh_m2": Quantity("Diffuse irradiation", "Wh/m²", "∫ DHI dt, likewise"),
    "dni_wh_m2": Quantity("Direct irradiation", "Wh/m²", "∫ DNI dt, likewise"),
    "clearness_index": Quantity(
        "Clearness index", "", "∫ GHI dt / ∫ extraterrestrial horizontal irradiance dt", "ghi"
    ),
}

COLLECTOR = {
    "irradiation_wh_m2": Quantity(
        "Plane irradiation", "Wh/m²",
        "H = ∫ G dt, with G the irradiance on the collector's plane, before any concentrator", _POA,
    ),
    "glazing_wh_m2": Quantity(
        "Through the glazing", "Wh/m²",
        "The part of H that passes 2 mm of glass, by Fresnel's laws at each part's angle", _SKY,
        _is_glazed,
    ),
    "electric_wh": Quantity("Electric energy", "Wh", "E = ∫ V·I dt", _POWER),
    "mean_power_w": Quantity(
        "Mean power", "W", "The arithmetic mean of the readings of V·I, including those at night",
        _POWER,
    ),
    "thermal_wh": Quantity(
        "Heat", "Wh", "Q = ∫ ṁ·c·(Tout − Tin) dt; without a flow, the tank's m·c·ΔT", _HEAT,
        _is_cooled,
    ),
    "electric_efficiency": Quantity(
        "Electric efficiency", "%", "E / (A·H), with A the aperture", f"{_POA}, {_POWER}"
    ),
    "thermal_efficiency": Quantity(
        "Thermal efficiency", "%", "Q / (A·H)", "irradiance and heat", _is_cooled
    ),
    "net_thermal_efficiency": Quantity(
        "Net thermal efficiency", "%", "Q / (A·H − E)", "irradiance, heat and power", _is_cooled
    ),
    "total_efficiency": Quantity(
        "Total efficiency", "%", "(E + Q) / (A·H)", "irradiance, heat and power", _is_cooled
    ),
    "optical_efficiency": Quantity(
        "Modelled optical efficiency", "%",
        "Irradiation through the glazing / (A·H). Under a concentrator, it is scaled by the"
        " measured gain from concentration",
        _SKY, _is_glazed,
    ),
    "performance_ratio": Quantity(
        "Performance ratio", "",
        "E / ∫ P₀·C·G/1000 dt, with P₀ the rated power and C the aperture over the panel's area."
        " For a module that is rated under its lens, C is 1",
        f"{_POA}, {_POWER}",
    ),
    "performance_ratio_25c": Quantity(
        "Performance ratio at 25 °C", "",
        "The same, with P₀ scaled by 1 + γ·(Tcell − 25 °C)", f"irradiance, power and {_BACK}",
    ),
    "mean_cell_c": Quantity(
        "Mean cell temperature", "°C",
        "Tcell = Tback + ΔT·G/1000 (King), weighted by G", f"irradiance and {_BACK}",
    ),
    "max_cell_c": Quantity(
        "Highest cell temperature", "°C", "The highest of the records, or of the imported readings",
        f"irradiance and {_BACK}",
    ),
    "gain": Quantity(
        "Gain over the reference", "%",
        "E / (k·Eref) − 1, with k the matching factor. Its parts multiply, as 1 + gain",
        "power from both collectors at the same times, in daylight", _is_compared,
    ),
    "gain_tracking": Quantity(
        "Gain from tracking and tilt", "%",
        "H / Href − 1. If H is direct irradiation only, this includes the loss of the diffuse part",
        "irradiance and power on both collectors", _is_compared,
    ),
    "gain_concentration": Quantity(
        "Gain from concentration", "%",
        "What remains after tracking and cooling. It includes any difference between the loads",
        _BOTH, lambda collector: collector.reference and has_optical_gain(collector),
    ),
    "gain_cooling": Quantity(
        "Gain from cooling", "%",
        "E / (E corrected by γ to the reference's cell temperature) − 1. It is valid for"
        " a panel at its maximum power point",
        _BOTH, _is_compared,
    ),
    "gain_other": Quantity(
        "Gain from other causes", "%", "What remains after tracking and cooling, such as dust",
        _BOTH, lambda collector: collector.reference and not has_optical_gain(collector),
    ),
    "soiling_ratio": Quantity(
        "Soiling ratio", "",
        "Dusty current / clean current, within 2 h of noon and above 200 W/m², divided by the same"
        " ratio when matched. Without currents, the power at 25 °C is used",
        "a reference, and both currents around noon", lambda collector: collector.left_dusty,
    ),
}  # fmt: skip

_MODELLED = "The simulator's plant, in the measured weather and with the measured water and angle"
EXPECTED = {
    "expected_electric_wh": Quantity("Expected electric energy", "Wh", _MODELLED),
    "electric_vs_expected": Quantity(
        "Electricity, measured / expected", "%", "Over the same times"
    ),
    "expected_thermal_wh": Quantity("Expected heat in steady flow", "Wh", _MODELLED),
    "thermal_vs_expected": Quantity("Heat, measured / expected", "%", "Over the same times"),
}

FITS = {
    "thermal_curve": "Thermal efficiency curve",
    "temperature_coefficient": "Temperature coefficient",
    "cell_model": "Regression of cell temperature",
}


def missing_from(metrics: Metrics, collector: Collector) -> dict[str, str]:
    needs = {key: each.needs for key, each in COLLECTOR.items() if each.applies(collector)}
    if "glazing_wh_m2" in metrics and has_optical_gain(collector):
        needs["optical_efficiency"] = "the gain from concentration"
    if not collector.module:
        ratings = "the data sheet's ratings, as the collector's “module” in the rig file"
        needs |= {key: ratings for key in _BY_DATA_SHEET if key in needs}
    return {key: f"needs {what}" for key, what in needs.items() if key not in metrics}
