"""Analog sensors as circuits: from the value that they measure to the volts that they give."""

import math

import thermocouple_its90

from daq.core.channel import Analog, CurrentLoop, Hall, Thermistor, Thermocouple, Vane


def volts_of(sensor: Analog, value: float, terminals_c: float) -> float:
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
