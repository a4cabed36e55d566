"""The inputs of control: only good readings, and none older than the stale limit.

An implausible reading is used only where that makes the rig safer.
"""

from collections.abc import Iterable

from msgspec import Struct

from daq.config.columns import (
    collector_probe,
    columns,
    derived_channels,
    loop_collector,
    threshold_channel,
)
from daq.config.rig import Rig
from daq.cooling.settings import Settings
from daq.cooling.supply import Supply, SupplyEstimator
from daq.core.reading import Flag, Reading

_NIGHT_SKY_COOLS_K = 5  # how far below the air a panel may be
_ABOVE_INLET_K = 25  # more than the top of a tank is above the water that leaves its bottom

_Values = dict[str | None, float]
_Names = set[str | None]


class ControlInputs(Struct, frozen=True, kw_only=True):
    """None means unknown: the sensor has failed, or the rig has none.

    A collector's temperature is that of its cells, or of the absorber if it has none.
    """

    hottest_c: float | None = None  # of the collectors that could overheat
    cooled_c: float | None = None  # the hottest that the pump cools
    coldest_c: float | None = None  # of those that hold water
    is_collector_unknown: bool = False  # a cooled one's probe is lost or implausible
    supply_c: float | None = None  # the tank, or the water from the mains
    is_tank_assumed: bool = False
    is_tank_implausible: bool = False
    least_supply_c: float | None = None  # if the tank's probe is wrong, and the inlet's is right
    inlet_c: float | None = None  # when the water last ran, if that was lately
    warming_k: float | None = None  # from the inlet to the outlet
    outlet_c: float | None = None
    flow_l_h: float | None = None
    air_c: float | None = None
    wind_m_s: float | None = None
    is_wind_implausible: bool = False
    is_daylight: bool | None = None
    lost: tuple[str, ...] = ()  # channels without which the collectors cannot be kept safe
    good: _Values = {}

    @property
    def over_supply_k(self) -> float | None:
        return _difference(self.cooled_c, self.supply_c)

    @property
    def may_be_day(self) -> bool:
        return self.is_daylight is not False

    @property
    def may_be_hot_unseen(self) -> bool:
        return self.is_collector_unknown and self.may_be_day


class _Probes:
    """The channels that give one collector's temperature."""

    def __init__(self, rig: Rig, name: str, back: str) -> None:
        self.collector = collector = rig.collectors[name]
        self.is_pumped = collector.cooled and rig.switched_pump is not None
        self.back = back
        self._glass = rig.sensor_for("temp_glass", name)
        self._cell = f"{name}_temp_cell"
        derived = derived_channels(rig).get(self._cell)
        self._irradiance = derived.inputs[1] if derived else None
        self.channels = (back, self._glass, self._cell, self._irradiance)

    def hottest_c(self, good: _Values, plausible: _Names) -> float | None:
        """Without a pyranometer, assume full sun. The glass probe covers a back one that is low."""
        cell_c = good.get(self.back)
        if cell_c is not None and self.collector.has_cells:
            is_known = self._cell in good and self._irradiance in plausible
            cell_c = good[self._cell] if is_known else cell_c + self.collector.cell_rise_k
        return max(known([cell_c, good.get(self._glass)]), default=None)

    def coldest_c(self, good: _Values, plausible: _Names, air_c: float | None) -> float | None:
        """The air counts only if neither probe can be believed."""
        is_measured = self.back in plausible or self._glass in plausible
        by_air_c = None if is_measured or air_c is None else air_c - _NIGHT_SKY_COOLS_K
        return min(known([good.get(self.back), good.get(self._glass), by_air_c]), default=None)


class InputValidator:
    def __init__(self, rig: Rig) -> None:
        self._stale_after_s = rig.stale_after_s
        self._all = [
            _Probes(rig, name, back)
            for name in rig.protected
            if (back := collector_probe(rig, name))
        ]
        loop, has_pump = loop_collector(rig), rig.switched_pump is not None
        has_tank = has_pump and rig.has_tank
        self._tank = rig.sensor_for("tank_temp") if has_tank else None
        self._flow = rig.sensor_for("flow", loop) if has_pump else None
        self._inlet = rig.sensor_for("water_in", loop)
        self._outlet = rig.sensor_for("water_out", loop)
        self._air = rig.sensor_for("temp_air")
        self._wind = rig.channel_for("wind_speed")
        self._of_tank = (self._tank or self._inlet) if has_tank else None
        used = {
            *(name for probes in self._all for name in probes.channels),
            *(self._tank, self._flow, self._inlet, self._outlet, self._air, self._wind),
            *(threshold_channel(rig, name) for name in rig.outputs),
        }
        self._used = [name for name in columns(rig) if name in used]
        self._last_good: dict[str, tuple[float, Flag | None, float]] = {}
        self._supply = SupplyEstimator()

    def update(
        self, settings: Settings, readings: dict[str, Reading], now_s: float,
        *, pump_on: bool, is_daylight: bool | None,
    ) -> ControlInputs:  # fmt: skip
        good, plausible = self._fresh(readings, now_s)
        air_c = good.get(self._air)
        hottest = {each: each.hottest_c(good, plausible) for each in self._all}
        pumped = [each for each in self._all if each.is_pumped]
        # A fixed thermal collector is built to stagnate, and nothing could prevent it.
        at_risk = (each for each in self._all if each.collector.has_cells or each.collector.tracked)
        with_water = (each for each in self._all if each.collector.cooled)
        coldest = (each.coldest_c(good, plausible, air_c) for each in with_water)
        supply, by_inlet = self._estimate_supply(settings, good, now_s, pump_on)
        inlet_c = self._supply.latest_c(settings) if settings.has_tank else None
        is_far_above_inlet = (_difference(supply.celsius, inlet_c) or 0) >= _ABOVE_INLET_K
        return ControlInputs(
            hottest_c=max(known(hottest[each] for each in at_risk), default=None),
            cooled_c=max(known(hottest[each] for each in pumped), default=None),
            coldest_c=min(known(coldest), default=None),
            is_collector_unknown=any(each.back not in plausible for each in pumped),
            supply_c=supply.celsius,
            is_tank_assumed=supply.is_assumed,
            is_tank_implausible=is_far_above_inlet or self._tank in good.keys() - plausible,
            least_supply_c=min(known([supply.celsius, by_inlet.celsius]), default=None),
            inlet_c=inlet_c,
            warming_k=_difference(good.get(self._outlet), good.get(self._inlet)),
            outlet_c=good.get(self._outlet),
            flow_l_h=good.get(self._flow),
            air_c=air_c,
            wind_m_s=good.get(self._wind),
            is_wind_implausible=self._wind in good and self._wind not in plausible,
            is_daylight=is_daylight,
            lost=self._lost(good, plausible),
            good=good,
        )

    def _fresh(self, readings: dict[str, Reading], now_s: float) -> tuple[_Values, _Names]:
        """The good values, and the names of those that are also plausible."""
        for name in self._used:
            if (value := readings[name].good) is not None:
                self._last_good[name] = (value, readings[name].flag, now_s)
        good: _Values = {}
        plausible: _Names = set()
        for name, (value, flag, at_s) in self._last_good.items():
            if now_s - at_s <= self._stale_after_s:
                good[name] = value
                if flag != Flag.IMPLAUSIBLE:
                    plausible.add(name)
        return good, plausible

    def _lost(self, good: _Values, plausible: _Names) -> tuple[str, ...]:
        """Water answers an implausible probe. A concentrator without a pump has no such answer."""
        lost = [
            each.back
            for each in self._all
            if each.back
            not in (plausible if each.collector.concentrates and not each.is_pumped else good)
        ]
        return (*lost, *(name for name in (self._of_tank, self._flow) if name and name not in good))

    def _estimate_supply(
        self, settings: Settings, good: _Values, now_s: float, pump_on: bool
    ) -> tuple[Supply, Supply]:
        """The temperature to control by, and what the inlet alone says of a tank."""
        flow_l_h, tank_c, inlet_c = (good.get(n) for n in (self._flow, self._tank, self._inlet))
        is_flowing = pump_on if flow_l_h is None else flow_l_h >= settings.pump.min_flow_l_h
        if inlet_c is None and self._inlet and settings.has_tank and tank_c is None:
            inlet_c = good.get(self._outlet)
        self._supply.watch_inlet(inlet_c, now_s, is_flowing=is_flowing)
        if not settings.has_tank:
            return self._supply.of_mains(inlet_c), Supply(None)
        estimate = self._supply.by_inlet(settings, good.get(self._air))
        by_inlet = Supply(None) if inlet_c is None else estimate
        if self._tank is None:
            return estimate, by_inlet
        if tank_c is not None:
            return self._supply.by_probe(settings, tank_c), by_inlet
        # A tracker can wait off the sun for its tank's probe. Any other collector needs water.
        return by_inlet if settings.cannot_defocus else Supply(None), by_inlet


def _difference(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one - other


def known(temperatures: Iterable[float | None]) -> list[float]:
    return [celsius for celsius in temperatures if celsius is not None]
