"""Opens the buses that a rig needs, and detects missing hardware."""

from collections.abc import Callable
from functools import partial

from daq.config.rig import Rig
from daq.hardware.board import Board, MissingHardwareError
from daq.hardware.buses import Buses
from daq.hardware.clock import Clock


def open_buses(rig: Rig, board: Board, clock: Clock) -> Buses:
    devices = [(device, len(rig.channels_on(name))) for name, device in rig.devices.items()]
    return Buses(devices, board, clock, rig.site.mains_hz)


def missing_hardware(rig: Rig, board: Board) -> dict[str, Exception]:
    """What is missing and how to enable it, for each device or pump that cannot be reached."""
    detectors: dict[str, Callable[[], object]] = {"pump": board.gpio} if rig.pump else {}
    detectors |= {name: partial(device.detect_bus, board) for name, device in rig.devices.items()}
    missing: dict[str, Exception] = {}
    for name, detect in detectors.items():
        try:
            detect()
        except (MissingHardwareError, OSError) as error:
            missing[name] = error
    return missing
