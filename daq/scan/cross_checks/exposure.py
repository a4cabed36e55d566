"""What heats and cools one collector, as far as the rig's sensors tell."""

import math

from daq.config.columns import collector_probe
from daq.config.rig import Rig
from daq.scan.cross_checks.panel import Panel
from daq.scan.cross_checks.snapshot import Snapshot
from daq.scan.sun import Sun

STRONG_W_M2 = 500
_DIRECT_SUN_W_M2 = 600  # less than this on a pyranometer may all be diffuse
_FLAT_ACCEPTS_DEG = 50
_CONCENTRATOR_ACCEPTS_DEG = 10
_CONCENTRATOR_RATIO = 2  # below it, a panel with a reflector still works when it is badly aimed
_FLOW_SETTLES_S = 180
_SPRAY_DRIES_S = 900
_LEAST_FLOW_L_H = 1
_FROZEN_C, _THAWED_C = 2, 15


class Exposure:
    """Each temperature is None if it is not measured. The water's are known only while it runs."""

    def __init__(self, rig: Rig, name: str) -> None:
        self.collector = collector = rig.collectors[name]
        self.panel = Panel(rig, name) if collector.has_cells else None
        self.probe = collector_probe(rig, name)
        self.glass = rig.sensor_for("temp_glass", name)
        self.inlet = rig.sensor_for("water_in", name) if collector.cooled else None
        self.outlet = rig.sensor_for("water_out", name) if collector.cooled else None
        self.outputs = [each for each in rig.outputs if rig.collector_of(each) in (name, None)]
        self._meter = rig.sensor_for("flow", name)
        self._has_relay = rig.switched_pump is not None
        self._radiometer = (
            rig.sensor_for("dni", name)
            if collector.direct_only
            else rig.sensor_for("poa_global", name) or rig.sensor_for("ghi")
        )
        ratio = collector.collecting_m2 / collector.area_m2
        self._concentrates = collector.direct_only or ratio >= _CONCENTRATOR_RATIO
        # A thermal collector on a tracker is likely to be a trough, which a step would defocus.
        needs_aim = self._concentrates or not collector.has_cells
        self._is_aimed = not needs_aim or (rig.tracker is not None and rig.tracker.mode == "sun")
        azimuth = collector.azimuth_deg
        self._azimuth = rig.site.equator_azimuth if azimuth is None else azimuth
        self._still_at = self._output_on_at = -math.inf
        self.facing_w_m2 = 0.0  # by a radiometer, while the collector is known to face the sun
        self.sun_w_m2 = 0.0  # the least that the cells or the absorber get
        self.may_flow = self.has_steady_flow = self.is_sprayed_or_blown = self.may_thaw = False
        self.probe_c: float | None = None
        self.glass_c: float | None = None
        self.inlet_c: float | None = None
        self.outlet_c: float | None = None

    @property
    def is_sunny(self) -> bool:
        return self.sun_w_m2 >= STRONG_W_M2

    def update(self, scan: Snapshot) -> None:
        values, panel = scan.values, self.panel
        measured_w_m2 = values.get(self._radiometer, 0)
        is_facing = measured_w_m2 >= _DIRECT_SUN_W_M2 and self._faces_sun(scan)
        self.sun_w_m2 = self.facing_w_m2 = measured_w_m2 if is_facing else 0
        # The current knows of shade, dust and focus, unless the circuit is open.
        current = panel.current_share(scan) if panel else None
        if panel and current is not None and (panel.is_dark(scan) or not panel.is_idle(scan)):
            self.sun_w_m2 = 1000 * current
        if self.collector.cooled:
            self._follow_water(scan)
        if any(map(values.get, self.outputs)):
            self._output_on_at = scan.now_s
        self.is_sprayed_or_blown = scan.now_s - self._output_on_at < _SPRAY_DRIES_S
        self.probe_c, self.glass_c = values.get(self.probe), values.get(self.glass)
        # Melting ice keeps a flat collector cool for hours. A concentrator melts it in minutes.
        if self.collector.cooled and not self._concentrates and self.probe_c is not None:
            self.may_thaw = self.probe_c < (_THAWED_C if self.may_thaw else _FROZEN_C)

    def _follow_water(self, scan: Snapshot) -> None:
        flow_l_h = scan.values.get(self._meter)
        is_pumped = self._has_relay and scan.pump_share > 0
        if flow_l_h is None:
            flows = is_pumped or not self._has_relay
        else:
            flows = flow_l_h >= _LEAST_FLOW_L_H
        self.may_flow = flows or is_pumped  # the meter may be dead
        if not flows or self._still_at == -math.inf:
            self._still_at = scan.now_s
        self.has_steady_flow = scan.now_s - self._still_at >= _FLOW_SETTLES_S
        running = scan.values if self.has_steady_flow else {}
        self.inlet_c, self.outlet_c = running.get(self.inlet), running.get(self.outlet)

    def _faces_sun(self, scan: Snapshot) -> bool:
        if self.collector.tracked:
            return scan.is_tracking and self._is_aimed
        if scan.sun is None:
            return False
        accepts_deg = _CONCENTRATOR_ACCEPTS_DEG if self._concentrates else _FLAT_ACCEPTS_DEG
        cosine = _cos_incidence(scan.sun, self.collector.tilt_deg or 0, self._azimuth)
        return cosine >= math.cos(math.radians(accepts_deg))


def _cos_incidence(sun: Sun, tilt_deg: float, azimuth_deg: float) -> float:
    elevation, tilt = math.radians(sun.elevation), math.radians(tilt_deg)
    across = math.cos(math.radians(sun.azimuth - azimuth_deg))
    return math.sin(elevation) * math.cos(tilt) + math.cos(elevation) * math.sin(tilt) * across
