"""The invariant that no bad value is stored as good, beyond the time that detection needs."""

from collections import Counter

from daq.core.channel import WATER_ROLES
from firmware_sim.run.fault_parser import channels_of
from tests.campaign.means import LIES
from tests.campaign.scans import times_in_doubt

_TOLERANCE = {"W/m²": 6, "°C": 1, "V": 0.05, "A": 0.03}
# A sensor that lies can be caught only by a large error, in strong sun, while the others work.
_LARGE_ERROR = {"W/m²": 200, "°C": 15, "V": 5, "A": 1}
_STRONG_SUN_W_M2 = 500
_CAUGHT_WITHIN_S = 5400
# An open circuit also gives no current, and a tank may really be as warm as the air.
_ROLES_CAUGHT = {"zero": ("ghi", "dni", "poa_global", "voltage"), "detached": ("temp_back",)}


class Readings:
    def __init__(self, rig, simulation, findings, period_s, end_utc):
        self._end_utc = end_utc
        self._rig, self._findings, self._period_s = rig, findings, period_s
        self._simulation, self._plant = simulation, simulation.world.plant
        sensors = simulation.world.backend.sensors
        self._sensors = {n: each for n, each in sensors.items() if rig.unit_of(n) in _TOLERANCE}
        self._truths = {}

    def look(self, utc):
        """Keeps the truth from a step before the next scan until two steps after it."""
        if utc + self._period_s < self._end_utc:
            self._simulation.time.spawn(lambda: self._keep_truth(utc + self._period_s))

    def judge(self, scans):
        rig, planned = self._rig, self._simulation.world.faults.planned
        margin_s = 2 * rig.scan.interval + 10
        doubts = [
            (first + min(step_s, 0), last + max(step_s, 0))
            for first, last, step_s in times_in_doubt(planned, margin_s)
        ]
        of_sensors = [(fault, names) for fault in planned if (names := channels_of(fault, rig))]
        unflagged_s, judged = Counter(), 0
        for scan in scans:
            utc = scan.time_ms / 1000
            if utc not in self._truths or any(first <= utc <= last for first, last in doubts):
                continue
            near = [(f, n) for f, n in of_sensors if f.start_utc - 10 <= utc < f.end_utc + margin_s]
            ghi, flow_l_h, rows = self._truths[utc]
            for name, true in zip(self._sensors, zip(*rows, strict=True), strict=True):
                if name in scan.flags or (value := scan.values[name]) is None:
                    unflagged_s.pop((name, utc // 86400), None)
                    continue
                judged += 1
                error, unit = max(min(true) - value, value - max(true)), rig.unit_of(name)
                if error <= _TOLERANCE[unit]:
                    continue
                text = f"{name} was stored as a good {value:g} {unit}, and was {true[1]:.4g}"
                lies = [lie for f, names in near if name in names and (lie := self._lie(f, name))]
                if not lies:
                    self._findings.breach("readings", utc, text)
                elif not self._can_be_caught(lies[0], name):
                    self._findings.excuse("readings", f"{lies[0]} may be beyond any check")
                elif len(near) == 1 and error > _LARGE_ERROR[unit] and ghi > _STRONG_SUN_W_M2:
                    is_still = rig.purpose(name).role in WATER_ROLES and not flow_l_h
                    unflagged_s[name, utc // 86400] += 0 if is_still else self._period_s
                    if unflagged_s[name, utc // 86400] > _CAUGHT_WITHIN_S:
                        self._findings.breach("readings", utc, f"{text}, after 90 minutes of sun")
        self._findings.outcome.readings_judged = judged

    def _keep_truth(self, scan_utc):
        time, plant, rows = self._simulation.time, self._plant, []
        for steps in (-1, 0, 1, 2):
            time.sleep(scan_utc + steps * plant.step_s - self._simulation.utc)
            rows.append([sensor.true_value for sensor in self._sensors.values()])
        self._truths[scan_utc] = (plant.sky.ghi, plant.flow_l_h, rows)

    def _lie(self, fault, name):
        """A divider or a shunt that is unplugged reads a plausible zero."""
        if fault.kind == "unplug" and self._rig.purpose(name).role in ("voltage", "current"):
            return "zero"
        return fault.kind if fault.kind in LIES else None

    def _can_be_caught(self, lie, name):
        return lie == "stuck" or self._rig.purpose(name).role in _ROLES_CAUGHT.get(lie, ())
