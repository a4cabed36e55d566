"""From volts at an ADC to what an analog sensor measures, with its faults."""

import math

import thermocouple_its90

from daq.core.channel import Analog, CurrentLoop, Hall, Thermistor, Thermocouple, Vane
from daq.core.reading import Flag, Reading, gap

_KELVIN = 273.15
_RAIL_SHARE = 0.005
_HALL_DEAD_V = 0.1
# NAMUR NE 43: measurements lie from 3.8 to 20.5 mA, and a failure shows below 3.6 or above 21.
_LOOP_BROKEN_MA, _LOOP_LOW_MA, _LOOP_HIGH_MA, _LOOP_FAILED_MA = 3.6, 3.8, 20.5, 21


def convert(sensor: Analog, volts: float, cold_junction_c: float | None) -> Reading:
    match sensor:
        case Thermistor():
            return _thermistor(sensor, volts)
        case Hall():
            if volts < _HALL_DEAD_V < sensor.zero_v:
                return gap(Flag.OPEN, "the sensor gives no voltage; check its supply and wires")
            return Reading((volts - sensor.zero_v) / sensor.volts_per_amp)
        case CurrentLoop():
            return _current_loop(sensor, volts)
        case Vane():
            if not -0.02 <= volts / sensor.supply_v <= 1.02:
                return gap(Flag.RANGE, f"{volts:.2f} V is beyond the vane's supply; check supply_v")
            return Reading(volts / sensor.supply_v * sensor.span_deg)
        case Thermocouple():
            return _thermocouple(sensor, volts, cold_junction_c)


def _thermistor(sensor: Thermistor, volts: float) -> Reading:
    share = volts / sensor.supply_v
    if share > 1 - _RAIL_SHARE:
        return gap(Flag.OPEN, "the thermistor is open; check its wires")
    if share < _RAIL_SHARE:
        return gap(Flag.SHORT, "the thermistor is shorted; check its wires")
    ohms = sensor.series_ohm * share / (1 - share)
    per_kelvin = 1 / (25 + _KELVIN) + math.log(ohms / sensor.r25_ohm) / sensor.beta_k
    return Reading(1 / max(per_kelvin, 1e-6) - _KELVIN)


def _current_loop(sensor: CurrentLoop, volts: float) -> Reading:
    milliamps = 1000 * volts / sensor.shunt_ohm
    if milliamps <= _LOOP_BROKEN_MA:
        return gap(Flag.OPEN, f"only {milliamps:.1f} mA flows; check the loop and its transmitter")
    if milliamps >= _LOOP_FAILED_MA:
        return gap(Flag.FAULT, f"the transmitter signals a failure with {milliamps:.1f} mA")
    value = sensor.at_4_ma + (sensor.at_20_ma - sensor.at_4_ma) * (milliamps - 4) / 16
    if not _LOOP_LOW_MA < milliamps < _LOOP_HIGH_MA:
        return Reading(value, Flag.CLIPPED, "beyond the transmitter's range")
    return Reading(value)


def _thermocouple(sensor: Thermocouple, volts: float, cold_junction_c: float | None) -> Reading:
    if cold_junction_c is None:
        return gap(Flag.INPUT, f"its cold junction, {sensor.cold_junction}, is flagged")
    try:
        return Reading(
            thermocouple_its90.get(sensor.type).temperature(volts * 1000, cold_junction_c)
        )
    except thermocouple_its90.RangeError:
        return gap(
            Flag.RANGE, f"{volts * 1000:.3f} mV is beyond type {sensor.type}; check its wires"
        )
