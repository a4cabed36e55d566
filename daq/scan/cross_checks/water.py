"""The probes of the water loop, against each other."""

import math

from daq.config.rig import Rig
from daq.scan.cross_checks.exposure import Exposure
from daq.scan.cross_checks.snapshot import Snapshot
from daq.scan.cross_checks.suspicion import Suspicion, Timer

_WATER_COOLS_K = 1.5
_WARMER_THAN_WATER_K = 2
_SURE_TO_GAIN_BELOW_K = 15  # over the air
_PIPES_SETTLE_S = 7200
_UNMATCHED_K = 4

_SWAPPED_TANK_K = 6
_MATCHES_INLET_K = 2
_TANK_LOW_K = 10  # a coil in the tank returns its water somewhat warmer than the tank
_TANK_HIGH_K = 25  # the top of a tank can be much warmer than the water that leaves its bottom
_TANK_AGREES_K = 4
_TANK_MOVES_K = 0.5
_INLET_WARMS_K = 8

# 300 litres that lose only 2 W/K cool by 0.7 K in this time.
_HOT_TANK_K, _TANK_COOLS_K, _TANK_COOLS_WITHIN_S = 20, 0.25, 6 * 3600
_FOLLOWS_SUN_K = 5


class InletOutletCheck:
    """A collector that is warmer than its water cannot cool it."""

    def __init__(self, exposure: Exposure, inlet: str, outlet: str, rig: Rig) -> None:
        are_matched = rig.channels[outlet].calibration.pair_uncertainty is not None
        self._exposure = exposure
        self._suspicion = Suspicion((inlet, outlet), ends_at_dawn=True)
        self.suspicions = [self._suspicion]
        self._wrong_timer, self._right_timer = Timer(600), Timer(600)
        self._settled_timer = Timer(_PIPES_SETTLE_S)
        self._mismatch_k = 0.0 if are_matched else -_UNMATCHED_K  # until a night has shown it

    def update(self, scan: Snapshot, air_c: float | None, *, is_dark: bool) -> None:
        now = self._exposure
        inlet_c, outlet_c = scan.values.get(now.inlet), scan.values.get(now.outlet)
        if inlet_c is None or outlet_c is None:
            return
        if self._settled_timer.has_held(is_dark and not now.may_flow, scan.now_s):
            self._mismatch_k = min(outlet_c - inlet_c, 0)  # both pipes are as warm as the air
        rise_k = outlet_c - inlet_c - self._mismatch_k
        if now.probe != now.outlet and now.probe_c is not None:
            must_gain = now.probe_c - max(inlet_c, outlet_c) >= _WARMER_THAN_WATER_K
        else:
            must_gain = air_c is not None and outlet_c - air_c < _SURE_TO_GAIN_BELOW_K
        must_gain = must_gain and now.is_sunny and now.has_steady_flow
        self._suspicion.update(
            "the water seems to cool in a collector that heats it; the two probes may be swapped,"
            " or one may be out of the water",
            is_wrong=self._wrong_timer.has_held(
                must_gain and rise_k <= -_WATER_COOLS_K, scan.now_s
            ),
            is_right=self._right_timer.has_held(must_gain and rise_k > 0, scan.now_s),
        )


class TankCheck:
    """The water that reaches the collector comes from the tank, and shows the heat put into it."""

    def __init__(self, exposure: Exposure, tank: str, air: str | None) -> None:
        self._exposure, self._tank, self._air = exposure, tank, air
        self._wrong = Suspicion((tank,), ends_at_dawn=True)
        self._swapped = Suspicion((tank, air) if air else (), ends_at_dawn=True)
        self.suspicions = [self._wrong, self._swapped]
        self._apart_timer, self._swapped_timer = Timer(600), Timer(300)
        self._right_timer = Timer(600)
        self._last_move: tuple[float, float] | None = None  # the tank and the inlet, at that time

    def update(self, scan: Snapshot) -> None:
        tank_c, inlet_c = scan.values.get(self._tank), self._exposure.inlet_c
        if tank_c is None:
            return
        if inlet_c is None:
            for timer in self._apart_timer, self._swapped_timer, self._right_timer:
                timer.has_held(False, scan.now_s)
            return
        low_k, inlet = inlet_c - tank_c, self._exposure.inlet
        air_c = scan.values.get(self._air)
        air_follows = air_c is not None and abs(air_c - inlet_c) <= _MATCHES_INLET_K
        is_swapped = air_follows and low_k >= _SWAPPED_TANK_K
        is_still = self._stays_while_heated(tank_c, inlet_c)
        agrees = abs(low_k) <= _TANK_AGREES_K and not is_still
        is_right = self._right_timer.has_held(agrees, scan.now_s)
        self._swapped.update(
            f"{self._air} follows {inlet}, and {self._tank} does not; the two may be swapped",
            is_wrong=self._swapped_timer.has_held(is_swapped, scan.now_s),
            is_right=is_right,
        )
        is_apart = self._apart_timer.has_held(not -_TANK_HIGH_K < low_k < _TANK_LOW_K, scan.now_s)
        symptom = f"it does not move while {inlet} warms" if is_still else f"it is far from {inlet}"
        self._wrong.update(
            f"{symptom}; one of the two probes may be out of the water",
            is_wrong=(is_apart or is_still) and not self._swapped.why,
            is_right=is_right,
        )

    def _stays_while_heated(self, tank_c: float, inlet_c: float) -> bool:
        if self._last_move is None or abs(tank_c - self._last_move[0]) >= _TANK_MOVES_K:
            self._last_move = (tank_c, inlet_c)
        return inlet_c - self._last_move[1] >= _INLET_WARMS_K


class StillTankCheck:
    """While no water runs, a hot tank must cool, and a tank cannot follow the sun."""

    def __init__(self, exposure: Exposure, tank: str, air: str | None) -> None:
        self._exposure, self._tank, self._air = exposure, tank, air
        self._stuck = Suspicion((tank,))
        self._swapped = Suspicion(tuple(filter(None, (tank, exposure.probe))), ends_at_dawn=True)
        self.suspicions = [self._stuck, self._swapped]
        self._level_c, self._level_timer = math.inf, Timer(_TANK_COOLS_WITHIN_S)
        self._at_start: tuple[float, float] | None = None  # the tank and the collector

    def update(self, scan: Snapshot) -> None:
        now, tank_c, air_c = self._exposure, scan.values.get(self._tank), scan.values.get(self._air)
        if tank_c is None:
            return
        has_moved = abs(tank_c - self._level_c) >= _TANK_COOLS_K
        if has_moved:
            self._level_c = tank_c
        must_cool = air_c is not None and tank_c - air_c >= _HOT_TANK_K and not now.may_flow
        self._stuck.update(
            "it stays hot for hours with no heat put in; the probe may be stuck",
            is_wrong=self._level_timer.has_held(must_cool and not has_moved, scan.now_s),
            is_right=has_moved,
        )
        if now.may_flow or not now.is_sunny or now.probe_c is None:
            self._at_start = None
            return
        tank_was_c, probe_was_c = self._at_start = self._at_start or (tank_c, now.probe_c)
        probe_is_flat = abs(now.probe_c - probe_was_c) < _TANK_MOVES_K
        self._swapped.update(
            f"{self._tank} follows the sun with no water running, and {now.probe} does not;"
            " the two may be swapped",
            is_wrong=probe_is_flat and tank_c - tank_was_c >= _FOLLOWS_SUN_K,
            is_right=False,
        )
