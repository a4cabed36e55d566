"""A sensor between plant and chip: the true value, with the sensor's lag, noise and faults."""

import math
import random
from collections.abc import Callable
from itertools import combinations

import thermocouple_its90
from pvlib.atmosphere import alt2pres, rh_from_tdew

from daq.config.rig import Rig
from daq.config.simulator import SensorError
from daq.core.channel import WATER_ROLES, Analog, CurrentLoop, Hall, Thermistor, Thermocouple, Vane
from daq.scan.sun import noon_declination_deg, solar_day
from firmware_sim.faults import Fault, Faults
from firmware_sim.host.shade_ring import hidden_share
from firmware_sim.plant.plant import Plant

_NOISE = {"W/m²": 0.6, "°C": 0.03, "V": 0.003, "A": 0.002}  # one standard deviation
_PROBE_LAG_S = 6
_STILL_PIPE_LAG_S = 900
_LOOSE_PROBE_LAG_S = 40
_DAYLIGHT_LX_PER_W_M2 = 122
_PRESSURE_TIDE_HPA = 1


def sensors_of(rig: Rig, plant: Plant, faults: Faults, seed: int) -> dict[str, "Sensor"]:
    sensors = {name: Sensor(name, rig, plant, faults, seed) for name in rig.measured}
    for (a, first), (b, second) in combinations(sensors.items(), 2):
        first.partners[f"{a},{b}"], second.partners[f"{a},{b}"] = second, first
    return sensors


class Sensor:
    def __init__(self, name: str, rig: Rig, plant: Plant, faults: Faults, seed: int) -> None:
        self.channel = rig.channels[name]
        self._names = (name, self.channel.device)
        self._plant = plant
        self._site = rig.site
        self._faults = faults
        self._random = random.Random(f"{seed} {name}")
        seen = rig.simulator.sees.get(name, name)
        self.noise = _NOISE.get(rig.unit_of(seen), 0)
        self._error = rig.simulator.errors.get(name, SensorError())
        self._analog = next(iter(self.channel.analogs), None)
        self._role = rig.purpose(seen).role
        self._collector = model = plant.collector_of(rig.purpose(seen).collector)
        self.truth = _truth_of(rig, seen, plant)
        self.partners: dict[str, Sensor] = {}  # by the target of the fault that swaps the two
        self.forced: float | None = None  # in the channel's unit
        device = rig.devices[self.channel.device]
        self._gives_a_signal = device.reads_volts or device.driver in ("pulse", "bh1750")
        # A thermocouple's terminals are where its cold-junction probe is.
        couple = self.channel.thermocouple
        self._terminals_c = _truth_of(rig, couple.cold_junction, plant) if couple else float
        self.lags = self._role in WATER_ROLES
        is_in_absorber = self._role == "water_out" and model and not model.settings.has_cells
        self._is_in_pipe = self._role != "tank_temp" and not is_in_absorber
        self._lagged = self.truth()
        self._last = self._lagged

    @property
    def true_value(self) -> float:
        """After the sensor's lag, and before its noise and errors."""
        return self._lagged if self.lags else self.truth()

    def fault(self, kind: str) -> Fault | None:
        return self._faults.find(kind, *self._names) if kind in self._faults.active_kinds else None

    def follow_plant(self) -> None:
        """A probe in a pocket lags the water, and drifts to the air in a still pipe."""
        plant = self._plant
        is_still = self._is_in_pipe and not (self._collector or plant).flow_l_h
        goal, lag_s = (
            (plant.sky.temp_air, _STILL_PIPE_LAG_S) if is_still else (self.truth(), _PROBE_LAG_S)
        )
        self._lagged += (goal - self._lagged) * plant.step_s / (lag_s + plant.step_s)

    def signal(self) -> float:
        """In the device's own unit. It follows the calibration, apart from [simulator.errors]."""
        if self.forced is not None:
            if not self._gives_a_signal:
                return self.forced  # the chip reports the value itself, before any correction
            self._last = self.forced
        elif not self.fault("stuck"):
            seen = self._misplaced_value() if self._faults.active_kinds else self._seen_value()
            with_error = seen * self._error.gain + self._error.offset
            self._last = with_error + self._random.gauss(0, self.noise)
        raw = self.channel.calibration.invert(self._last) or 0
        return volts_of(self._analog, raw, self._terminals_c()) if self._analog else raw

    def _misplaced_value(self) -> float:
        """What it measures with the faults that leave the sensor itself working."""
        if self.fault("zero"):
            return 0
        swap = self._faults.find("swapped", *self.partners)
        value = (self.partners[swap.target] if swap else self)._seen_value()
        if loose := self.fault("detached"):
            air_c, since_s = self._plant.sky.temp_air, max(self._plant.utc - loose.start_utc, 0)
            return air_c + (value - air_c) * math.exp(-since_s / _LOOSE_PROBE_LAG_S)
        return value

    def _seen_value(self) -> float:
        if not (ring := self.channel.calibration.shade_ring):
            return self.true_value
        site = self._site
        declination_deg = noon_declination_deg(site, solar_day(site, self._plant.utc))
        return self.true_value * (1 - hidden_share(ring, site.latitude, declination_deg))


def _truth_of(rig: Rig, name: str, plant: Plant) -> Callable[[], float]:
    channel = rig.purpose(name)
    model = plant.collector_of(channel.collector)
    truths: dict[str | None, Callable[[], float]] = {
        "ghi": lambda: plant.sky.ghi,
        "dhi": lambda: plant.sky.dhi,
        "dni": lambda: plant.sky.dni,
        "poa_global": lambda: plant.sky.ghi,
        "wind_speed": lambda: plant.sky.wind_speed,
        "wind_direction": lambda: 25 * math.sin(plant.utc / 40) % 360,  # about north
        "relative_humidity": lambda: _humidity_pct(plant),
        "water_in": lambda: plant.inlet_c,
        "water_out": lambda: plant.inlet_c,
        "tank_temp": lambda: plant.tank.celsius,
        "flow": lambda: plant.flow_l_h,
    }
    if model:
        truths |= {
            "poa_global": lambda: model.irradiance.plane,
            "voltage": lambda: model.volts,
            "current": lambda: model.amps,
            "temp_back": lambda: model.back_c,
            "temp_glass": lambda: model.glass_c,
            "water_out": lambda: model.outlet_c,
            "flow": lambda: model.flow_l_h,
        }
    if model and channel.collector and model.settings.tracked:
        truths["dni"] = lambda: plant.sky.dni * _pyrheliometer_share(model.irradiance.error_deg)
    weather_by_input: dict[str, Callable[[], float]] = {
        "humidity": truths["relative_humidity"],
        "pressure": lambda: _pressure_hpa(rig, plant),
        "illuminance": lambda: plant.sky.ghi * _DAYLIGHT_LX_PER_W_M2,
    }
    if not channel.role and (raw := weather_by_input.get(channel.input)):
        return lambda: channel.calibration.apply(raw())
    # Any other channel without a role measures the air if it is a thermometer, or else nothing.
    measures_air = rig.unit_of(name) == "°C" or bool(channel.thermistor or channel.thermocouple)
    return truths.get(channel.role, lambda: plant.sky.temp_air if measures_air else 0)


def _humidity_pct(plant: Plant) -> float:
    return min(float(rh_from_tdew(plant.sky.temp_air, plant.sky.temp_dew)), 100)


def _pressure_hpa(rig: Rig, plant: Plant) -> float:
    """The standard atmosphere, with the tide that peaks at about 10:00 and 22:00, solar time."""
    solar_hour = plant.utc / 3600 + rig.site.longitude / 15
    tide_hpa = _PRESSURE_TIDE_HPA * math.cos(math.tau * (solar_hour - 10) / 12)
    return float(alt2pres(rig.site.altitude_m)) / 100 + tide_hpa


def _pyrheliometer_share(error_deg: float) -> float:
    """It sees the whole sun within 1° of its axis, and none beyond 4°."""
    return min(max((4 - error_deg) / 3, 0), 1)


def volts_of(sensor: Analog, value: float, terminals_c: float) -> float:
    """An analog sensor as a circuit: the volts that it gives for the value that it measures."""
    match sensor:
        case Thermistor():
            ohms = sensor.r25_ohm * math.exp(sensor.beta_k * (1 / (value + 273.15) - 1 / 298.15))
            return sensor.supply_v * ohms / (ohms + sensor.series_ohm)
        case Hall():
            return sensor.zero_v + value * sensor.volts_per_amp
        case CurrentLoop():
            milliamps = 4 + 16 * (value - sensor.at_4_ma) / (sensor.at_20_ma - sensor.at_4_ma)
            return min(max(milliamps, 3.79), 20.51) / 1000 * sensor.shunt_ohm
        case Vane():
            bearing = value % 360  # in the gap at the end of its track, a resistor pulls it to 0 V
            return sensor.supply_v * bearing / sensor.span_deg if bearing <= sensor.span_deg else 0
        case Thermocouple():
            couple = thermocouple_its90.get(sensor.type)
            hot_c, cold_c = (
                min(max(c, couple.range[0]), couple.range[1]) for c in (value, terminals_c)
            )
            return couple.emf(hot_c, cold_c) / 1000
