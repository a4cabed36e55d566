"""The invariant of a run without faults: each alarm, warning and doubt is true."""

from collections import defaultdict

from daq.core.reading import Flag

_NEAR_S = 300
_NEAR_K = 3  # for a probe's error, and the controller's estimate of the cells
_DECISIONS = ("protection", "rig-file")  # these warnings accuse no sensor
_CAUSED_BY_ICE = ("no-flow", "no-cooling", "stated-flow")


class FalseAlarms:
    def __init__(self, rig, means, findings):
        self._rig, self._means, self._findings = rig, means, findings
        self._true_at = defaultdict(list)

    def look(self, utc):
        rig, means, plant = self._rig, self._means, self._means.plant
        watched = [name for name, each in rig.collectors.items() if each.cooled or each.tracked]
        celsius = [means.hottest_c(name) for name in watched]
        true = list(_CAUSED_BY_ICE) if plant.has_ice else []
        if rig.has_water and min(plant.sky.temp_air, *celsius) <= means.freezing_c + _NEAR_K:
            true.append("freezing")
        if watched and max(celsius) >= rig.protection.off_sun_c - _NEAR_K:
            true += ["too-hot", "overheat"]
        if rig.pump and plant.tank.celsius >= rig.pump.tank_max_c - 0.5:
            true.append("tank-hot")
        for alarm in true:
            self._true_at[alarm].append(utc)

    def judge(self, scans, events):
        for scan in scans:
            utc = scan.time_ms / 1000
            for name, flag in scan.flags.items():
                if flag == Flag.CLIPPED:  # a sensor really is at the end of its range
                    self._true_at["safety-input"].append(utc)
                elif flag in (Flag.IMPLAUSIBLE, Flag.IMPOSSIBLE):
                    self._findings.breach("false flag", utc, f"{name} was flagged {flag}")
        for event in events:
            utc = event.time_ms / 1000
            if event.level == "info" or (event.level == "warning" and event.kind in _DECISIONS):
                continue
            is_true = f"is flagged {Flag.CLIPPED}" in event.text or any(
                abs(utc - true_utc) <= _NEAR_S for true_utc in self._true_at[event.kind]
            )
            if not is_true:
                self._findings.breach(f"false {event.level}", utc, f"{event.kind}: {event.text}")
