"""The clock and the power supply."""

import re
import subprocess
from contextlib import suppress
from pathlib import Path

from daq.config.rig import Rig
from daq.hardware.clock import Clock
from daq.service.shared_state import SharedState
from daq.service.time_source import TimeSource
from sunrig.commissioning.doctor.finding import Finding
from sunrig.workspace.times import iso_time

_LOW_SINCE_BOOT = 1 << 16  # in the firmware's "throttled" word
_BETTER_SUPPLY = "Use a stronger supply and a shorter cable, and feed motor and pump separately."


class _ReadOnlyState(SharedState):
    def publish(self, name: str, message: object) -> None:
        """The doctor must not change the daemons' time source."""


def check_clock(rig: Rig, clock: Clock, runtime_dir: Path) -> Finding:
    now = TimeSource(clock, _ReadOnlyState(runtime_dir), has_rtc=rig.clock.rtc).now()
    shown = iso_time(round(now.utc), rig.site.zone)
    if now.trusted:
        return Finding("clock", "ok", f"{shown}, synchronised ({now.source}).")
    fix = "Connect the network, run `sunrig clock set`, or fit an RTC and set clock.rtc."
    return Finding("clock", "failed", f"The clock is not synchronised: {shown}. {fix}")


def check_supply(monitors: Path = Path("/sys/class/hwmon")) -> Finding:
    low_now, was_low = _is_low_now(monitors), _was_low_since_boot()
    if low_now or was_low:
        when = "now" if low_now else "since boot"
        return Finding("supply", "failed", f"Under-voltage {when}. {_BETTER_SUPPLY}")
    if low_now is None and was_low is None:
        return Finding("supply", "skipped", "This computer does not report under-voltage.")
    return Finding("supply", "ok", "No under-voltage is reported.")


def _is_low_now(monitors: Path) -> bool | None:
    for monitor in monitors.glob("hwmon*"):
        with suppress(OSError):
            if (monitor / "name").read_text().strip() == "rpi_volt":
                return (monitor / "in0_lcrit_alarm").read_text().strip() == "1"
    return None


def _was_low_since_boot() -> bool | None:
    try:
        answer = subprocess.run(["vcgencmd", "get_throttled"], capture_output=True, timeout=5)
    except (OSError, subprocess.TimeoutExpired):
        return None
    word = re.match(rb"throttled=(0x[0-9a-fA-F]+)", answer.stdout)
    return bool(int(word[1], 16) & _LOW_SINCE_BOOT) if word else None
