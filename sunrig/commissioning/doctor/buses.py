"""Checks the GPIO library, the buses, and this user's permission to use them."""

import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from daq.config.rig import Rig
from daq.drivers import ds18b20, pi
from daq.hardware.board import (
    Board,
    LineSettings,
    MissingGpioError,
    MissingHardwareError,
    SerialPort,
    SysfsPath,
)
from daq.hardware.pi import PiBoard, require_serial_port
from daq.service.hardware import missing_hardware
from sunrig.commissioning.doctor import CheckResult


class ReadOnlyPi(PiBoard):
    """Never opens a serial port: that would lock a daemon out, or discard its reply."""

    def serial(self, line: LineSettings) -> SerialPort:
        require_serial_port(line.port)
        return cast(SerialPort, io.BytesIO())  # the check only closes it


def check_buses(rig: Rig, board: Board) -> list[CheckResult]:
    missing = missing_hardware(rig, board)
    results = [_check_gpio(board)]
    for name, device in rig.devices.items():
        if isinstance(missing.get(name), MissingGpioError):
            results.append(CheckResult(name, "skipped", "It needs GPIO."))
        elif name in missing:
            results.append(CheckResult(name, "failed", str(missing[name])))
        elif isinstance(device, ds18b20.Settings):
            results += _check_one_wire(rig, name, device, board.one_wire(device.master))
        elif isinstance(device, pi.Settings):
            results.append(_check_pi(rig, name, board))
        elif device.detect_bus(board):
            results.append(CheckResult(name, "ok", "Its bus is there, and this user may use it."))
        else:
            results.append(CheckResult(name, "skipped", "Its driver names no bus."))
    return results


def _check_pi(rig: Rig, name: str, board: Board) -> CheckResult:
    if any(c.input in ("throttled", "under_voltage") for c in rig.channels_on(name).values()):
        try:
            answer = board.get_throttled()
        except MissingHardwareError as error:
            return CheckResult(name, "failed", str(error))
        if not answer.startswith("throttled="):
            return CheckResult(
                name, "failed", "vcgencmd gives no answer. Add this user to group video."
            )
    return CheckResult(name, "ok", "The Pi reports what its channels need.")


def _check_gpio(board: Board) -> CheckResult:
    try:
        board.gpio()
    except MissingHardwareError as error:
        return CheckResult("gpio", "failed", str(error))
    return CheckResult("gpio", "ok", "The library opens the GPIO chip.")


def _check_one_wire(
    rig: Rig, name: str, device: ds18b20.Settings, devices: SysfsPath
) -> Iterator[CheckResult]:
    ids = [channel.input for channel in rig.channels_on(name).values()]
    if absent := [probe for probe in ids if not (devices / probe / "w1_slave").exists()]:
        fix = "Check the wires, and the ids against `ls /sys/bus/w1/devices`."
        yield CheckResult(name, "failed", f"The bus does not list {', '.join(absent)}. {fix}")
    else:
        yield CheckResult(name, "ok", "The bus lists every probe.")
    bulk_read = devices / f"w1_bus_master{device.master}" / "therm_bulk_read"
    # A simulated file has no permissions, and the real one exists only if a probe is there.
    if isinstance(bulk_read, Path) and absent != ids:
        yield _check_bulk_read(f"{name} bulk read", bulk_read)


def _check_bulk_read(check: str, path: Path) -> CheckResult:
    if os.access(path, os.W_OK):
        return CheckResult(check, "ok", "The probes can convert together.")
    if path.exists():
        cause = f"No right to write {path}"
        fix = "Run deploy/install.sh, which adds a udev rule, and join group sunrig."
    else:
        cause = f"{path} does not exist"
        fix = "The kernel offers it on one bus only: put every probe on that bus."
    return CheckResult(check, "failed", f"{cause}, so each probe takes 0.75 s in turn. {fix}")
