"""A panel as De Soto's single diode, and a battery for it to charge.

pvlib fits the parameters. Its solver is built for arrays and would take most of a simulation's
time, so one operating point is solved here; a test holds the two together.
"""

from math import exp, log, prod

import numpy as np
import pvlib
from scipy.optimize import brentq

from daq.config.collector import Module
from daq.config.simulator import Battery
from daq.core.errors import BadInputError

_REFERENCE_K = 298.15
_BOLTZMANN_EV_K = 8.617333e-5
_BAND_GAP_EV = 1.121
_BAND_GAP_PER_K = -0.0002677
_ISC_PER_K = 0.0005
_VOC_SHARE_OF_POWER_COEFFICIENT = 0.8
_DARK_W_M2 = 0.01
_RUINED_C = 300  # the solder has melted, and the model has no meaning


class Diode:
    def __init__(self, module: Module, series_ohm: float | None = None) -> None:
        voc_per_k = _VOC_SHARE_OF_POWER_COEFFICIENT * module.power_pct_per_k / 100
        if series_ohm is not None:
            self.parameters = _fit_around(module, series_ohm)
            self._match_temperature_coefficient(module)
            return
        fit = pvlib.ivtools.sdm.fit_desoto_batzelis(
            module.vmp_v, module.imp_a, module.voc_v, module.isc_a,
            _ISC_PER_K * module.isc_a, voc_per_k * module.voc_v,
        )  # fmt: skip
        self.parameters = {name: float(value) for name, value in fit.items()}
        self.parameters["EgRef"] = _BAND_GAP_EV
        # A data sheet with an unlikely fill factor fits to a resistor that would make power.
        self.parameters["R_s"] = max(self.parameters["R_s"], 0)

    def operate(
        self, irradiance: float, cell_c: float, load_v: float, load_ohm: float
    ) -> tuple[float, float]:
        """Volts and amps into a voltage behind a resistance and a blocking diode."""
        if irradiance < _DARK_W_M2 or cell_c > _RUINED_C:
            return 0, 0
        photo_a, dark_a, thermal_v, shunt_s = self._circuit(irradiance, cell_c)
        series_ohm = self.parameters["R_s"]
        load_s = 1 / max(series_ohm + load_ohm, 1e-3)

        # Newton's method on the junction's voltage, from above, where it cannot overshoot.
        junction_v = thermal_v * log(photo_a / dark_a + 1)
        for _ in range(50):
            diode_a = dark_a * exp(junction_v / thermal_v)
            amps = max((junction_v - load_v) * load_s, 0)
            surplus_a = photo_a - (diode_a - dark_a) - junction_v * shunt_s - amps
            step_v = surplus_a / (diode_a / thermal_v + shunt_s + (load_s if amps else 0))
            junction_v += step_v
            if abs(step_v) < 1e-6:
                break
        amps = max((junction_v - load_v) * load_s, 0)
        return junction_v - amps * series_ohm, amps

    def at_max_power(self, irradiance: float, cell_c: float) -> tuple[float, float]:
        if irradiance < _DARK_W_M2 or cell_c > _RUINED_C:
            return 0, 0
        photo_a, dark_a, thermal_v, shunt_s = self._circuit(irradiance, cell_c)
        series_ohm = self.parameters["R_s"]

        # Newton's method on the power's slope, from open circuit.
        junction_v = thermal_v * log(photo_a / dark_a + 1)
        for _ in range(50):
            diode_a = dark_a * exp(junction_v / thermal_v)
            amps = photo_a - (diode_a - dark_a) - junction_v * shunt_s
            siemens = diode_a / thermal_v + shunt_s
            lever_v = junction_v - 2 * amps * series_ohm
            bend = 2 * siemens * (1 + series_ohm * siemens) + lever_v * diode_a / thermal_v**2
            step_v = (amps - siemens * lever_v) / bend
            if abs(step_v) < 1e-6:
                break
            junction_v += step_v
        return junction_v - amps * series_ohm, amps

    def _match_temperature_coefficient(self, module: Module) -> None:
        """Find the effective band gap that gives the data sheet's loss of power at 50 °C."""
        wanted_w = module.vmp_v * module.imp_a * (1 + 25 * module.power_pct_per_k / 100)

        def surplus_w(gap_ev: float) -> float:
            self.parameters["EgRef"] = gap_ev
            return prod(self.at_max_power(1000, 50)) - wanted_w

        self.parameters["EgRef"] = brentq(surplus_w, -1, 6)

    def _circuit(self, irradiance: float, cell_c: float) -> tuple[float, float, float, float]:
        """The photocurrent, the dark current, the thermal voltage and the shunt's siemens."""
        fit, kelvin = self.parameters, cell_c + 273.15
        warmer_k, ratio = kelvin - _REFERENCE_K, kelvin / _REFERENCE_K
        gap_ev = fit["EgRef"] * (1 + _BAND_GAP_PER_K * warmer_k)
        gaps = (fit["EgRef"] / _REFERENCE_K - gap_ev / kelvin) / _BOLTZMANN_EV_K
        return (
            irradiance / 1000 * (fit["I_L_ref"] + fit["alpha_sc"] * warmer_k),
            fit["I_o_ref"] * ratio**3 * exp(gaps),
            fit["a_ref"] * ratio,
            irradiance / 1000 / fit["R_sh_ref"],
        )


def _fit_around(module: Module, series_ohm: float) -> dict[str, float]:
    """With the resistance known, the diode's ideality must explain the rest of the fill factor."""
    amps = np.array([module.isc_a, module.imp_a, 0])
    junction_v = np.array([0, module.vmp_v, module.voc_v]) + amps * series_ohm

    def through_the_points(thermal_v: float) -> list[float]:
        diode = np.exp((junction_v - module.voc_v) / thermal_v)
        photo_a, open_a, shunt_s = np.linalg.solve(np.c_[np.ones(3), -diode, -junction_v], amps)
        return [photo_a, open_a * exp(-module.voc_v / thermal_v), shunt_s]

    def slope_of_power(thermal_v: float) -> float:
        _, dark_a, shunt_s = through_the_points(thermal_v)
        siemens = dark_a * exp(junction_v[1] / thermal_v) / thermal_v + shunt_s
        return module.imp_a - siemens * (module.vmp_v - module.imp_a * series_ohm)

    try:
        thermal_v = brentq(slope_of_power, module.voc_v / 100, module.voc_v / 4)
        photo_a, dark_a, shunt_s = map(float, through_the_points(thermal_v))
        if min(dark_a, shunt_s) <= 0:
            raise ValueError
    except (ValueError, OverflowError):
        fix = "Try another value, or remove it."
        raise BadInputError(
            f"No diode with series_ohm = {series_ohm:g} fits its module. {fix}"
        ) from None
    return {
        "alpha_sc": _ISC_PER_K * module.isc_a, "a_ref": thermal_v, "I_L_ref": photo_a - dark_a,
        "I_o_ref": dark_a, "R_sh_ref": 1 / shunt_s, "R_s": series_ohm,
    }  # fmt: skip


class BatteryLoad:
    """Lead-acid, behind a controller without MPPT, with a lamp that is cut off when it runs low."""

    def __init__(self, battery: Battery) -> None:
        self._battery = battery
        self._charge = battery.charge
        self._lamp_is_on = True

    @property
    def volts(self) -> float:
        return 11.8 + self._charge

    @property
    def ohms(self) -> float:
        # As the battery fills, the controller chokes the current and the panel's voltage climbs.
        return self._battery.wiring_ohm + 0.02 / max(1 - self._charge, 1e-3)

    def step(self, amps: float, step_s: float) -> None:
        self._lamp_is_on = self._charge > (0.3 if self._lamp_is_on else 0.6)
        lamp_a = self._battery.lamp_w / self.volts if self._lamp_is_on else 0
        self._charge += (amps - lamp_a) * step_s / 3600 / self._battery.capacity_ah
        self._charge = min(max(self._charge, 0), 1)
