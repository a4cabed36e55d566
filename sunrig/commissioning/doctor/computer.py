"""Checks the computer's clock, power supply and storage, and its access to InfluxDB."""

import os
import re
import shutil
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from daq.config.loader import RigFile
from daq.config.rig import Rig
from daq.config.secrets import influx_secret
from daq.core.errors import SunrigError
from daq.hardware.board import MissingHardwareError
from daq.hardware.clock import Clock
from daq.hardware.pi import PiBoard
from daq.hardware.rtc import Rtc
from daq.service.boot_levels import installed_gpio_lines, stale_levels_warning
from daq.service.shared_state import SharedState
from daq.service.time_source import TimeSource
from daq.store.database import Store, is_corruption
from daq.store.schema import MIGRATIONS
from daq.stream.influx import Influx
from sunrig.commissioning.doctor import CheckResult
from sunrig.workspace.times import iso_time

_LOW_SINCE_BOOT = 1 << 16  # in the firmware's "throttled" word
_BETTER_SUPPLY = "Use a stronger supply and a shorter cable, and feed motor and pump separately."
_JOIN_GROUP = "Join group sunrig and log in again, or use sudo."
# Some versions answer 400 to an empty write, once they have accepted the login.
_EMPTY_WRITE_ERRORS = ("requires points", "write was empty")
_NO_SECRET = " No secret was found; `sudo sunrig doctor` reads /etc/sunrig/secrets.env."


class _ReadOnlyState(SharedState):
    def publish(self, name: str, message: object) -> None:
        """The doctor must not change the daemons' time source."""


def check_clock(rig: Rig, clock: Clock, runtime_dir: Path) -> CheckResult:
    now = TimeSource(clock, _ReadOnlyState(runtime_dir), has_rtc=rig.clock.has_rtc).now()
    shown = iso_time(round(now.utc), rig.site.zone)
    if now.trusted:
        return CheckResult("clock", "ok", f"{shown}, synchronised ({now.source}).")
    fix = "Connect the network, run `sunrig clock set`, or fit an RTC and set clock.rtc_chip."
    return CheckResult("clock", "failed", f"The clock is not synchronised: {shown}. {fix}")


def check_rtc(rig: Rig, rtcs: list[Rtc], utc: float) -> CheckResult:
    """Apart from NTP, which hides a missing clock on the bench."""
    chip = rig.clock.rtc_chip
    if not rig.clock.has_rtc:
        text = "The rig file names none, so a boot without a network has no time."
        return CheckResult("rtc", "skipped", text)
    rtcs = [rtc for rtc in rtcs if rtc.chip == chip or not chip]
    enable = ("" if chip else "set clock.rtc_chip, ") + "run the installer again, and reboot"
    right = next((rtc for rtc in rtcs if rtc.agrees_with(utc)), None)
    if not rtcs:
        text = f"The kernel has found no {chip or 'real-time clock'}. Check its wires, {enable}."
    elif (name := (right or rtcs[0]).name) != "rtc0":
        text = f"It is {name}, but the kernel reads and sets only rtc0. To change that, {enable}."
    elif right is None:
        fix = "Check its battery, and connect the network for a minute, which sets it."
        text = f"It has lost the time, or differs from the system's. {fix}"
    else:
        return CheckResult(
            "rtc", "ok", f"{right.chip or right.name} agrees with the system's time."
        )
    return CheckResult("rtc", "failed", text)


def check_boot_levels(rig: Rig) -> CheckResult:
    if installed_gpio_lines() is None:
        return CheckResult("boot levels", "skipped", "The installer has set none on this computer.")
    if warning := stale_levels_warning(rig):
        return CheckResult("boot levels", "failed", warning)
    return CheckResult("boot levels", "ok", "config.txt sets each output to its safe level.")


def check_supply(monitors: Path = Path("/sys/class/hwmon")) -> CheckResult:
    low_now, was_low = _is_low_now(monitors), _was_low_since_boot()
    if low_now or was_low:
        when = "now" if low_now else "since boot"
        return CheckResult("supply", "failed", f"Under-voltage {when}. {_BETTER_SUPPLY}")
    if low_now is None and was_low is None:
        return CheckResult("supply", "skipped", "This computer does not report under-voltage.")
    return CheckResult("supply", "ok", "No under-voltage is reported.")


def _is_low_now(monitors: Path) -> bool | None:
    for monitor in monitors.glob("hwmon*"):
        with suppress(OSError):
            if (monitor / "name").read_text().strip() == "rpi_volt":
                return (monitor / "in0_lcrit_alarm").read_text().strip() == "1"
    return None


def _was_low_since_boot() -> bool | None:
    try:
        word = re.match(r"throttled=(0x[0-9a-fA-F]+)", PiBoard().get_throttled())
    except MissingHardwareError:
        return None
    return bool(int(word[1], 16) & _LOW_SINCE_BOOT) if word else None


def check_storage(rig: Rig, data_dir: Path, runtime_dir: Path) -> Iterator[CheckResult]:
    yield _check_folder("runtime folder", runtime_dir)
    yield (folder := _check_folder("data folder", data_dir))
    yield _check_disk(data_dir, rig.store.warn_free_mb)
    if folder.outcome == "ok":
        yield _check_store(Store(data_dir))


def _nearest_existing(path: Path) -> Path:
    return next(filter(os.path.exists, (path, *path.absolute().parents)))


def _check_folder(check: str, folder: Path) -> CheckResult:
    existing = _nearest_existing(folder)
    if not existing.is_dir():
        return CheckResult(check, "failed", f"{existing} is a file. Choose another folder.")
    if os.statvfs(existing).f_flag & os.ST_RDONLY:
        return CheckResult(check, "failed", f"{existing} is on a read-only disk. Check the card.")
    if not os.access(existing, os.W_OK | os.X_OK):
        return CheckResult(check, "failed", f"No right to write in {existing}. {_JOIN_GROUP}")
    return CheckResult(check, "ok", f"{folder} can be written.")


def _check_disk(data_dir: Path, least_mb: int) -> CheckResult:
    free_mb = shutil.disk_usage(_nearest_existing(data_dir)).free // 2**20
    if free_mb < least_mb:
        fix = "Free some, or shorten store.keep_scans."
        return CheckResult("disk", "failed", f"{free_mb} MB is free, under {least_mb} MB. {fix}")
    return CheckResult("disk", "ok", f"{free_mb} MB is free.")


def _check_store(store: Store) -> CheckResult:
    path = store.path
    if not path.exists():
        return CheckResult("store", "ok", "There is none yet; `sunrig acquire` will make it.")
    # In a shared folder a reader may own SQLite's -wal and -shm files, which get the store's mode.
    if path.parent.stat().st_mode & stat.S_ISGID and not path.stat().st_mode & stat.S_IWGRP:
        cause = f"Its group cannot write {path}, so a reader could shut the daemons out."
        return CheckResult("store", "failed", f"{cause} Run `sudo chmod g+w {path}*`.")
    if not os.access(path, os.R_OK | os.W_OK):
        return CheckResult("store", "failed", f"No right to write {path}. {_JOIN_GROUP}")
    try:
        version = store.version()
    except SunrigError as error:
        return CheckResult("store", "failed", str(error))
    except sqlite3.Error as error:
        fix = "`sunrig acquire` will set it aside. " * is_corruption(error) + "Check the card."
        return CheckResult("store", "failed", f"{path}: {error}. {fix}")
    if version < len(MIGRATIONS):
        return CheckResult("store", "ok", f"Format {version}, to be migrated on first use.")
    return CheckResult("store", "ok", f"Format {version}.")


def check_influx(rig_file: RigFile) -> CheckResult:
    """Try the address, the login and the bucket or database, with a write of no points."""
    settings = rig_file.rig.influxdb
    if not settings.url:
        return CheckResult("influxdb", "skipped", "None is configured.")
    try:
        secret = influx_secret(rig_file)
    except SunrigError as error:
        return CheckResult("influxdb", "failed", str(error))
    reply = Influx(settings, secret).post([])
    only_empty = reply.status == 400 and any(c in reply.text for c in _EMPTY_WRITE_ERRORS)
    if reply.status == 204 or only_empty:
        target = settings.bucket or settings.database
        return CheckResult("influxdb", "ok", f"It accepts this login for {target}.")
    if 200 <= reply.status < 300:
        cause = f"The server answered {reply.status}, where InfluxDB answers 204."
        return CheckResult("influxdb", "failed", f"{cause} Check influxdb.url, and any proxy.")
    hint = _NO_SECRET if reply.status == 401 and not secret else ""
    return CheckResult("influxdb", "failed", reply.explain() + hint)
