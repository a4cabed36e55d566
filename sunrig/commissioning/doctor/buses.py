"""The GPIO library, the buses, and the right to use them."""

import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from daq.config.hardware import missing_hardware
from daq.config.rig import Rig
from daq.drivers import ds18b20, pi
from daq.hardware.board import Board, LineSettings, MissingHardwareError
from daq.hardware.interfaces import SerialPort, SysfsPath
from daq.hardware.pi import PiBoard, require_serial_port
from sunrig.commissioning.doctor.finding import Finding


class UndisturbedPi(PiBoard):
    """Never opens a serial port: that would lock a daemon out, or discard its reply."""

    def serial(self, line: LineSettings) -> SerialPort:
        require_serial_port(line.port)
        return cast(SerialPort, io.BytesIO())  # the check only closes it


def check_buses(rig: Rig, board: Board) -> list[Finding]:
    gpio = _check_gpio(board)
    missing = missing_hardware(rig, board)
    findings = [gpio]
    for name, device in rig.devices.items():
        if missing.get(name) == gpio.text:
            findings.append(Finding(name, "skipped", "It needs GPIO."))
        elif name in missing:
            findings.append(Finding(name, "failed", missing[name]))
        elif isinstance(device, ds18b20.Settings):
            findings += _check_one_wire(rig, name, device, board.one_wire(device.master))
        elif isinstance(device, pi.Settings):
            findings.append(_check_pi(rig, name, board))
        elif device.detect_bus(board):
            findings.append(Finding(name, "ok", "Its bus is there, and this user may use it."))
        else:
            findings.append(Finding(name, "skipped", "Its driver names no bus."))
    return findings


def _check_pi(rig: Rig, name: str, board: Board) -> Finding:
    if any(c.input in ("throttled", "under_voltage") for c in rig.channels_on(name).values()):
        try:
            answer = board.get_throttled()
        except MissingHardwareError as error:
            return Finding(name, "failed", str(error))
        if not answer.startswith("throttled="):
            return Finding(
                name, "failed", "vcgencmd gives no answer. Add this user to group video."
            )
    return Finding(name, "ok", "The Pi reports what its channels need.")


def _check_gpio(board: Board) -> Finding:
    try:
        board.gpio()
    except MissingHardwareError as error:
        return Finding("gpio", "failed", str(error))
    return Finding("gpio", "ok", "The library opens the GPIO chip.")


def _check_one_wire(
    rig: Rig, name: str, device: ds18b20.Settings, devices: SysfsPath
) -> Iterator[Finding]:
    ids = [channel.input for channel in rig.channels_on(name).values()]
    if absent := [probe for probe in ids if not (devices / probe / "w1_slave").exists()]:
        fix = "Check the wires, and the ids against `ls /sys/bus/w1/devices`."
        yield Finding(name, "failed", f"The bus does not list {', '.join(absent)}. {fix}")
    else:
        yield Finding(name, "ok", "The bus lists every probe.")
    bulk_read = devices / f"w1_bus_master{device.master}" / "therm_bulk_read"
    # A simulated file has no rights, and the kernel makes the real one only for a probe.
    if isinstance(bulk_read, Path) and absent != ids:
        yield _check_bulk_read(f"{name} bulk read", bulk_read)


def _check_bulk_read(check: str, path: Path) -> Finding:
    if os.access(path, os.W_OK):
        return Finding(check, "ok", "The probes can convert together.")
    if path.exists():
        cause = f"No right to write {path}"
        fix = "Run deploy/install.sh, which adds a udev rule, and join group sunrig."
    else:
        cause = f"{path} does not exist"
        fix = "The kernel offers it on one bus only: put every probe on that bus."
    return Finding(check, "failed", f"{cause}, so each probe takes 0.75 s in turn. {fix}")
