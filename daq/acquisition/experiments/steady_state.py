"""The steady-state criteria of a trial, after ISO 9806."""

import math
from statistics import fmean, linear_regression

from daq.config.columns import loop_collector
from daq.config.plan import Plan, Step
from daq.config.rig import Rig
from daq.core.reading import Flag, Reading
from daq.scan.irradiance import SOLAR_CONSTANT_W_M2
from daq.scan.sun import find_sun

_FLOW_TOLERANCE = 0.02
_NO_FAULT = (Flag.BETWEEN, Flag.SWEEP)


class MonitoredChannels:
    """The channels that the criteria use, each with its last good value."""

    def __init__(self, rig: Rig, plan: Plan, step: Step) -> None:
        collector = plan.collector
        self._stale_after_s = rig.stale_after_s
        self._plan = plan
        self._site = rig.site
        self._ghi = rig.channel_for("ghi") if plan.min_clearness else None
        self._flow = rig.channel_for("flow", loop_collector(rig)) if step.flow_l_h else None
        # Heat is proportional to the water's temperature rise, which can be steady as a tank warms.
        self._warm = rig.channel_for("water_out", collector)
        self._cool = rig.channel_for("water_in", collector)
        if not (step.pump_on and self._warm and self._cool):
            self._warm, self._cool = rig.channel_for("temp_back", collector), None
        results = (rig.channel_for(role, collector) for role in ("voltage", "current"))
        names = (plan.light, self._ghi, self._flow, self._warm, self._cool, *results)
        self._good_at = dict.fromkeys(filter(None, names), -math.inf)
        self._values: dict[str | None, float] = {}

    def update(self, readings: dict[str, Reading], now_s: float) -> str | None:
        """Take the next scan. Return the name of a channel whose value is stale, if any."""
        for name in self._good_at:
            if (value := readings[name].good) is not None:
                self._values[name], self._good_at[name] = value, now_s
            elif readings[name].flag in _NO_FAULT and name in self._values:
                self._good_at[name] = now_s
        oldest_s = now_s - self._stale_after_s
        return next((name for name, at_s in self._good_at.items() if at_s < oldest_s), None)

    def is_sunny(self, utc: float) -> bool:
        if self.irradiance < self._plan.min_irradiance:
            return False
        if self._ghi is None:
            return True
        sun = find_sun(self._site, utc)
        extraterrestrial = (
            SOLAR_CONSTANT_W_M2 / sun.distance_au**2 * math.sin(math.radians(sun.elevation))
        )
        return self._values.get(self._ghi, 0) >= self._plan.min_clearness * extraterrestrial

    @property
    def irradiance(self) -> float:
        return self._values.get(self._plan.light, 0)

    @property
    def flow_l_h(self) -> float:
        return self._values.get(self._flow, 0)

    @property
    def temperature(self) -> float:
        """The water's temperature rise if the step runs the pump, else the back temperature."""
        return self._values.get(self._warm, 0) - self._values.get(self._cool, 0)


class Measurement:
    """The values collected while a trial measures."""

    def __init__(self, plan: Plan, step: Step) -> None:
        self._plan = plan
        self._step = step
        self._flows: list[float] = []
        self._temperatures: list[float] = []
        self._lowest_w_m2, self._highest_w_m2 = math.inf, -math.inf

    def add(self, channels: MonitoredChannels) -> None:
        self._lowest_w_m2 = min(self._lowest_w_m2, channels.irradiance)
        self._highest_w_m2 = max(self._highest_w_m2, channels.irradiance)
        self._flows.append(channels.flow_l_h)
        self._temperatures.append(channels.temperature)

    @property
    def irradiance_has_changed(self) -> bool:
        return self._highest_w_m2 - self._lowest_w_m2 > 2 * self._plan.light_band_w_m2

    def fault(self) -> str | None:
        """Return why the finished measurement is invalid, or None if it is valid."""
        if len(self._temperatures) < 2:
            return "scans were missed"
        wanted_l_h, flow_l_h = self._step.flow_l_h, fmean(self._flows)
        if wanted_l_h and abs(flow_l_h / wanted_l_h - 1) > _FLOW_TOLERANCE:
            return f"the flow was {flow_l_h:.1f} l/h"
        scans = range(len(self._temperatures))
        drift_k = linear_regression(scans, self._temperatures).slope * len(scans)
        if abs(drift_k) > self._plan.max_drift_k:
            return f"the temperature drifted by {drift_k:+.2f} K"
        return None
