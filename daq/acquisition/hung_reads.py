"""Restarts the daemon when a driver's call never returns, at a time when that does no harm.

Nothing can interrupt such a thread, and it keeps its bus locked and its port open. Only the end
of the process frees them.
"""

from collections.abc import Callable, Mapping

from msgspec.structs import replace

from daq.acquisition.poller import Poller
from daq.acquisition.recorder import Recorder
from daq.config.loader import load_rig
from daq.core.errors import BadInputError
from daq.hardware.pins import Output
from daq.service.interlocks import BackOff
from daq.service.messages import (
    ExperimentState,
    LatestScan,
    Position,
    TrackerActivity,
    TrackerCommand,
)
from daq.service.service import Service

_NAME = "hung-device"
_BACK_OFF = BackOff(300, 3600)
_RECOVERED_AFTER_S = 360  # longer than a new daemon takes to find that the device hangs again
_CONCENTRATES_FROM = 2  # times the collector's own area
# How much longer the tracker obeys the last command. A daemon that lacks a reading which
# protection needs is slow to send its first, but the tracker is then parked already.
_TRACKING_GRACE_S = 30
_PARKED_GRACE_S = 120


class HungReads:
    def __init__(
        self, service: Service, pollers: Mapping[str, Poller], recorder: Recorder,
        pump: Output | None, *, is_supervised: bool,
    ) -> None:  # fmt: skip
        """`is_supervised` says that something will start the daemon again when it has ended."""
        self._service = service
        self._pollers = pollers
        self._recorder = recorder
        self._pump = pump
        self._is_supervised = is_supervised
        self._interlock = service.interlocks.add(_NAME, "an answer, or a safe time to restart")
        self._hung_at_s = service.clock.monotonic()

    def after_scan(self, scan: LatestScan, is_daylight: Callable[[], bool | None]) -> None:
        interlock, events, now_s = self._interlock, self._service.events, scan.monotonic
        hung = [name for name, poller in self._pollers.items() if poller.hung_at_s < now_s]
        if hung:
            self._hung_at_s = now_s
            reason = f"{', '.join(hung)} does not answer, and blocks its bus"
            if not interlock.is_active:
                interlock.fail(reason, now_s, _BACK_OFF)  # it may yet answer by itself
            elif interlock.is_due(now_s) or interlock.is_tripped:
                if obstacle := self._obstacle(scan, is_daylight()):
                    interlock.follow(f"{reason}; no restart while {obstacle}", now_s, _BACK_OFF)
                else:
                    interlock.fail(reason, now_s, _BACK_OFF)
                    self._restart(reason)
        elif interlock.is_active and now_s - self._hung_at_s >= _RECOVERED_AFTER_S:
            interlock.clear()
        if interlock.is_active:
            fix = "Check its supply and wires. If that does not help, switch the Pi off and on."
            events.raise_alarm(_NAME, f"The device {interlock.status.reason}. {fix}")
        else:
            events.clear_alarm(_NAME)

    def _obstacle(self, scan: LatestScan, is_daylight: bool | None) -> str | None:
        service = self._service
        if not self._is_supervised:
            return "neither systemd nor `sunrig run` would start the daemon again"
        if is_daylight is not False and self._would_stop_cooling():
            return "the collector needs its water"
        if scan.pump_is_manual:
            return "the pump is under manual control"
        experiment = service.shared_state.read("experiment", ExperimentState)
        if experiment and not experiment.doing.startswith(("waiting", "finished")):
            return "a trial is running"
        if not self._recorder.is_failing:
            self._recorder.save()
        if self._recorder.is_failing:
            return "scans wait in memory"
        try:
            load_rig(service.rig_file.path, service.rig_file.settings)
        except BadInputError:
            return "the rig file does not load"
        return None

    def _would_stop_cooling(self) -> bool:
        """A flat collector that can defocus bears a short pause. Others may not."""
        service, rig = self._service, self._service.rig
        if not (self._pump and self._pump.is_on and rig.pump and rig.pump.safe == "off"):
            return False
        cooled = {name: each for name, each in rig.collectors.items() if each.cooled}
        if not all(map(rig.can_defocus, cooled)):
            return True
        at = service.shared_state.read_fresh("position", Position, service.clock, rig.stale_after_s)
        if at and at.activity is TrackerActivity.PARKED and not at.moving:
            return False
        return any(
            each.direct_only or each.collecting_m2 >= _CONCENTRATES_FROM * each.area_m2
            for each in cooled.values()
        )

    def _restart(self, reason: str) -> None:
        service = self._service
        service.events.log(_NAME, f"restarting, since {reason}", "warning")
        # The tracker would take the pause for a failure, and leave the sun or stow.
        command = service.shared_state.read("tracker-command", TrackerCommand)
        if command and command.boot_id == service.clock.boot_id:
            grace_s = _TRACKING_GRACE_S if command.action == "track" else _PARKED_GRACE_S
            extended = replace(command, monotonic=command.monotonic + grace_s)
            service.shared_state.publish("tracker-command", extended)
        service.restart()
