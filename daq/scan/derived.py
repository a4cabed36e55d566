"""Channels computed from others, such as averages. A flag on any input carries through."""

import math
from collections.abc import Callable, Sequence
from statistics import median
from typing import Any

from daq.config.columns import Derived, derived_channels, inputs_of, order_of_computing
from daq.config.rig import Rig
from daq.config.water import Fluid
from daq.core.formula import Formula
from daq.core.reading import Flag, Reading, gap, rejects, rounded
from daq.scan.irradiance import LOWEST_W_M2

Values = dict[str, float]


class Computation:
    def __init__(self, rig: Rig, name: str) -> None:
        self.name = name
        self.inputs = inputs_of(rig, name)
        channel = rig.channels.get(name)
        self._needs = (channel.at_least if channel else None) or len(set(self.inputs))
        self._latest: dict[str, Reading] = {}  # used while a slow device is between readings
        self._irradiance: str | None = None
        self.evaluate: Callable[[Values], float]
        if channel is None:
            derived = derived_channels(rig)[name]
            self._irradiance = derived.inputs[1] if derived.quantity == "temp_cell" else None
            self.evaluate = _built_in(rig, derived)
        elif (stated := channel.stated_value) is not None:
            self.evaluate = lambda _: stated
        elif channel.formula:
            self.evaluate = Formula(channel.formula).evaluate
        elif rig.is_direction(name):
            self.evaluate = lambda values: mean_direction(list(values.values()))[0]
        else:
            self.evaluate = lambda values: math.fsum(values.values()) / len(values)

    def compute(self, readings: dict[str, Reading]) -> Reading:
        values, flagged, unread = {}, [], []
        for name in self.inputs:
            value, flag, _ = reading = readings[name]
            if flag and flag == Flag.BETWEEN:
                unread.append(name)
                value, flag, _ = self._latest.get(name, reading)
            else:
                self._latest[name] = reading
            if value is not None and (not flag or self._may_use(name, value, flag)):
                values[name] = value
            else:
                flagged.append(name)
        if unread and (len(unread) == len(self.inputs) or set(unread) - self._latest.keys()):
            return readings[unread[0]]
        if len(values) < self._needs:
            return gap(Flag.INPUT, f"{flagged[0]} is flagged")
        try:
            result = self.evaluate(values)
        except (ArithmeticError, ValueError):
            result = math.nan
        if not abs(result) < 1e100:
            return gap(Flag.RANGE, "the formula has no value for these readings")
        return Reading(rounded(result) + 0.0)  # adding zero turns -0.0 into 0.0

    def _may_use(self, name: str, value: float, flag: Flag) -> bool:
        """A pyranometer's night offset is flagged, but does not hide that it is dark."""
        return not rejects(flag) or (
            name == self._irradiance and flag == Flag.IMPOSSIBLE and value <= LOWEST_W_M2
        )


def computations(rig: Rig) -> list[Computation]:
    """Each comes after those that it needs."""
    return [Computation(rig, name) for name in order_of_computing(rig)]


def liquid_of(fluid: Fluid) -> Any:
    """Melinder's data for glycol, as SecondaryCoolantProps fits them."""
    from scp.ethylene_glycol import EthyleneGlycol
    from scp.propylene_glycol import PropyleneGlycol
    from scp.water import Water

    glycols = {"ethylene-glycol": EthyleneGlycol, "propylene-glycol": PropyleneGlycol}
    return Water() if fluid.kind == "water" else glycols[fluid.kind](fluid.glycol_pct / 100)


def heat_capacity(fluid: Fluid) -> Callable[[float], float]:
    """J/(l·K) by temperature."""
    liquid = liquid_of(fluid)

    def at(celsius: float) -> float:
        celsius = min(max(celsius, liquid.t_min), liquid.t_max)
        return float(liquid.density(celsius) * liquid.specific_heat(celsius) / 1000)

    return at


def _built_in(rig: Rig, derived: Derived) -> Callable[[Values], float]:
    first, second, *third = derived.inputs
    if derived.quantity == "power":
        return lambda values: values[first] * values[second]
    if derived.quantity == "temp_cell":
        # King's model (Sandia): the cells are warmer than the back, in proportion to irradiance.
        rise_k = rig.collectors[derived.collector].cell_rise_k
        return lambda values: values[first] + rise_k * max(values[second], 0) / 1000
    j_per_l_k = heat_capacity(rig.fluid)

    def heat_w(values: Values) -> float:
        flow_l_h, inlet_c, outlet_c = values[first], values[second], values[third[0]]
        return flow_l_h / 3600 * j_per_l_k((inlet_c + outlet_c) / 2) * (outlet_c - inlet_c)

    return heat_w


def mean_direction(degrees: Sequence[float]) -> tuple[float, float]:
    """Return the vector mean, so that 350° and 10° give 0°, and Yamartino's standard deviation."""
    east = math.fsum(math.sin(math.radians(each)) for each in degrees) / len(degrees)
    north = math.fsum(math.cos(math.radians(each)) for each in degrees) / len(degrees)
    spread = math.sqrt(max(1 - east**2 - north**2, 0))
    deviation = math.asin(spread) * (1 + (2 / math.sqrt(3) - 1) * spread**3)
    return round(math.degrees(math.atan2(east, north)), 4) % 360, math.degrees(deviation)


def flag_outliers(
    readings: dict[str, Reading], names: Sequence[str], max_spread: float, *, are_directions: bool
) -> None:
    """Flag probes that are too far from the median. If there are only two, flag both."""
    good = {name: value for name in names if (value := readings[name].good) is not None}
    if len(good) < 2:
        return
    if are_directions:
        middle, _ = mean_direction(list(good.values()))
        good = {name: (value - middle + 180) % 360 for name, value in good.items()}
    centre = median(good.values())
    for name, value in good.items():
        apart = abs(value - centre) * (2 if len(good) == 2 else 1)
        if apart > max_spread:
            why = f"it is {apart:.3g} from the probes that it is averaged with"
            readings[name] = Reading(readings[name].value, Flag.DISAGREE, why)
