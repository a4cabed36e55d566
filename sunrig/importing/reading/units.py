"""Units as files state them, and their conversion to a channel's."""

import math
import re
from typing import NamedTuple

from sunrig.importing.reading.numbers import normalised

MASS_FLOW = "kg/h"
IRRADIATION = "J/m²"
INDIRECT = ((MASS_FLOW, "l/h"), (IRRADIATION, "W/m²"))  # by the density, and by the step


class Unit(NamedTuple):
    """A value in this unit, times the scale, plus the offset, is in the base unit."""

    base: str
    scale: float = 1
    offset: float = 0


_SPELLINGS = {
    Unit("W/m²"): "w/m2 wm2 wm-2 w/sqm",
    Unit("W/m²", 1000): "kw/m2 kwm-2",
    Unit("W/m²", 10): "mw/cm2",
    Unit(IRRADIATION): "j/m2",
    Unit(IRRADIATION, 1e3): "kj/m2",
    Unit(IRRADIATION, 1e4): "j/cm2",
    Unit(IRRADIATION, 1e6): "mj/m2",
    Unit(IRRADIATION, 3600): "wh/m2 whr/m2",
    Unit(IRRADIATION, 3.6e6): "kwh/m2 kwhr/m2",
    Unit("°C"): "c °c oc 0c degc degreec degreesc celsius degreescelsius centigrade",
    Unit("°C", 1 / 1.8, -32 / 1.8): "f °f of degf degreef degreesf fahrenheit",
    Unit("°C", 1, -273.15): "k °k kelvin",
    Unit("m/s"): "m/s ms-1 mps m/sec meters/second metres/second",
    Unit("m/s", 1 / 3.6): "km/h km/hr kmh kph",
    Unit("m/s", 0.44704): "mph miles/hour",
    Unit("m/s", 1852 / 3600): "kn kt kts knots",
    Unit("°"): "° o deg degree degrees",
    Unit("°", 180 / math.pi): "rad radians",
    Unit("V"): "v vdc volt volts",
    Unit("V", 1e-3): "mv millivolts",
    Unit("A"): "a adc amp amps ampere amperes",
    Unit("A", 1e-3): "ma milliamps",
    Unit("W"): "w watt watts wdc",
    Unit("W", 1e3): "kw",
    Unit("W", 1e-3): "mw",
    Unit("l/h"): "l/h l/hr lph lh-1 litres/hour liters/hour",
    Unit("l/h", 60): "l/min lpm lmin-1",
    Unit("l/h", 3600): "l/s",
    Unit("l/h", 0.06): "ml/min",
    Unit("l/h", 3.6): "ml/s",
    Unit("l/h", 1000): "m3/h m3/hr",
    Unit("l/h", 3.6e6): "m3/s",
    Unit(MASS_FLOW): "kg/h kg/hr",
    Unit(MASS_FLOW, 60): "kg/min",
    Unit(MASS_FLOW, 3600): "kg/s kgs-1",
    Unit(MASS_FLOW, 3.6): "g/s",
    Unit("ms", 1): "ms milliseconds millis",
    Unit("ms", 1000): "s sec secs seconds",
    Unit("ms", 60_000): "min mins minutes",
    Unit("ms", 3_600_000): "h hr hrs hour hours",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
# What ° and ² turn into in Korean, Chinese, Mac and DOS text, and in UTF-8 that was saved twice.
_MISREAD = {"¡Æ": "°", "¡ã": "°", "¡": "°", "ø": "°", "˚": "°", "©÷": "²", "ý": "²", "Â": ""}
_NO_UNIT = ("", "-", "unit", "units", "none", "n/a", "unitless")


def _spelling(text: str) -> str:
    for foreign, sign in _MISREAD.items():
        text = text.replace(foreign, sign)
    return re.sub(r"[\s^*·._()\[\]]", "", normalised(text)).replace("per", "/")


def find_unit(text: str) -> Unit | None:
    return _UNITS.get(_spelling(text)) or _UNITS.get(normalised(text))


def is_stated(text: str) -> bool:
    return _spelling(text) not in _NO_UNIT


def conversion(stated: str, wanted: str) -> Unit | None:
    """Return None if the units are incompatible. An indirect conversion keeps the stated base."""
    if not is_stated(stated) or not wanted or _spelling(stated) == _spelling(wanted):
        return Unit(wanted)
    given, goal = find_unit(stated), find_unit(wanted)
    if given is None or goal is None:
        return None
    if (given, goal) == (Unit("°"), Unit("°C")):
        return goal
    if given.base != goal.base and (given.base, goal.base) not in INDIRECT:
        return None
    return Unit(given.base, given.scale / goal.scale, (given.offset - goal.offset) / goal.scale)
