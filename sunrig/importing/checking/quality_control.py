"""The checks and computed channels of daq.scan.quality_control, on arrays.

The daemons may not load numpy, so there are two versions. tests/sunrig/importing/test_checks.py
checks that they give the same flags and values.
"""

import math
from collections.abc import Collection, Sequence
from functools import cache

import numpy as np

from daq.config.columns import PUMP, derived_channels, inputs_of, loop_collector
from daq.config.rig import Rig
from daq.config.water import Fluid
from daq.core.channel import WATER_ROLES
from daq.core.reading import Flag, Reading
from daq.scan.derived import Computation, flag_outliers, heat_capacity, liquid_of
from daq.scan.quality_control import DAYLIGHT_W_M2
from sunrig.importing.batch import CODES, ColumnValues
from sunrig.importing.checking.channel_check import ArrayChannelCheck
from sunrig.importing.checking.irradiance import ArraySkyCheck
from sunrig.importing.reading.numbers import rounded
from sunrig.importing.table import Bools, Floats

_FLUID_C = np.arange(-50, 120.01, 0.25)


class ArrayQualityControl:
    def __init__(
        self, rig: Rig, computed: Sequence[str], step_s: float, means: Collection[str],
        constants: Collection[str],
    ) -> None:  # fmt: skip
        """`rig` must have only the channels that are given or computed."""
        self._rig = rig
        self._checks = {
            name: ArrayChannelCheck(rig, name, step_s)
            for name in rig.channels
            if name not in constants
        }
        self._computations = [Computation(rig, name) for name in computed]
        self._derived = derived_channels(rig)
        self._was_daylight = False
        self.sky = ArraySkyCheck(rig, step_s, means)
        self._irradiance = list(self.sky.roles)

    def check(self, columns: dict[str, ColumnValues], time_s: Floats) -> None:
        """Flag the given columns, and add the computed ones."""
        rig = self._rig
        water_moves = np.zeros(len(time_s), bool)
        for name in columns.keys() & {PUMP, rig.channel_for("flow", loop_collector(rig))}:
            water_moves |= columns[name].good > 0

        def check_channel(name: str, daylight: Bools) -> None:
            is_water = rig.purpose(name).role in WATER_ROLES
            self._checks[name].check(columns[name], time_s, water_moves if is_water else daylight)

        # As in a live scan, daylight is decided from the good irradiance of the previous scan.
        for names in (self._irradiance, rig.measured.keys() - self._irradiance):
            was_daylight = np.r_[self._was_daylight, self._is_daylight(columns, len(time_s))]
            for name in self._checks.keys() & names:
                check_channel(name, was_daylight[:-1])
        is_daylight, self._was_daylight = was_daylight[1:], was_daylight[-1]
        self.sky.check(columns, time_s)
        for name, channel in rig.channels.items():
            if channel.average and channel.max_spread:
                probes = {probe: columns[probe] for probe in channel.average}
                _flag_outliers(probes, channel.max_spread, rig.is_direction(name))
        for computation in self._computations:
            columns[computation.name] = self._compute(computation, columns)
            if computation.name in self._checks:
                check_channel(computation.name, is_daylight)

    def _is_daylight(self, columns: dict[str, ColumnValues], rows: int) -> Bools:
        is_daylight = np.zeros(rows, bool)
        for name in self._irradiance:
            is_daylight |= columns[name].good > DAYLIGHT_W_M2
        return is_daylight

    def _compute(self, computation: Computation, columns: dict[str, ColumnValues]) -> ColumnValues:
        name, channel = computation.name, self._rig.channels.get(computation.name)
        inputs = {each: columns[each].good for each in inputs_of(self._rig, name)}
        if not channel and self._derived[name].quantity == "temp_cell":
            values, flags = columns[irradiance := self._derived[name].inputs[1]]
            inputs[irradiance][(flags == CODES[Flag.IMPOSSIBLE]) & (values < 0)] = 0  # it is night
        table = np.array(list(inputs.values()))
        needed = (channel and channel.at_least) or len(inputs)
        is_known = np.isfinite(table).sum(axis=0) >= needed
        result = np.full(len(is_known), np.nan)
        if not channel:
            result = self._built_in(name, *table)
        elif channel.average and not self._rig.is_direction(name):
            result[is_known] = np.nanmean(table[:, is_known], axis=0)
        else:
            rows = table.T[is_known].tolist()
            result[is_known] = [_evaluate(computation, inputs, row) for row in rows]
        is_number = np.abs(result) < 1e100
        flags = np.where(is_known, ~is_number * CODES[Flag.RANGE], CODES[Flag.INPUT])
        return ColumnValues(rounded(np.where(is_number, result, np.nan)), flags.astype(np.uint8))

    def _built_in(self, name: str, first: Floats, second: Floats, *third: Floats) -> Floats:
        collector, quantity, _ = self._derived[name]
        if quantity == "power":
            return first * second
        if quantity == "temp_cell":
            rise_k = self._rig.collectors[collector].cell_rise_k
            return first + rise_k * np.maximum(second, 0) / 1000
        j_per_l_k = np.interp((second + third[0]) / 2, _FLUID_C, _properties(self._rig.fluid)[0])
        return np.asarray(first / 3600 * j_per_l_k * (third[0] - second))


def density_kg_l(fluid: Fluid, celsius: Floats) -> Floats:
    return np.interp(celsius, _FLUID_C, _properties(fluid)[1])


@cache
def _properties(fluid: Fluid) -> tuple[Floats, Floats]:
    """Tables of its heat capacity in J/(l·K) and its density in kg/l."""
    liquid = liquid_of(fluid)
    celsius = _FLUID_C.clip(liquid.t_min, liquid.t_max).tolist()
    kg_m3 = np.array(list(map(liquid.density, celsius)))
    return np.array(list(map(heat_capacity(fluid), celsius))), kg_m3 / 1000


def _evaluate(computation: Computation, names: Collection[str], row: list[float]) -> float:
    known = {name: value for name, value in zip(names, row, strict=True) if not math.isnan(value)}
    try:
        return computation.evaluate(known)
    except (ArithmeticError, ValueError):
        return math.nan


def _flag_outliers(
    probes: dict[str, ColumnValues], max_spread: float, are_directions: bool
) -> None:
    table = np.array([readings.good for readings in probes.values()])
    for row in np.flatnonzero(np.fmax.reduce(table) - np.fmin.reduce(table) > max_spread):
        named = zip(probes, table[:, row].tolist(), strict=True)
        scan = {name: Reading(None if math.isnan(value) else value) for name, value in named}
        flag_outliers(scan, list(probes), max_spread, are_directions=are_directions)
        for name in (name for name, reading in scan.items() if reading.flag):
            probes[name].flags[row] = CODES[Flag.DISAGREE]
