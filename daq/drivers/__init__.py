"""One module for each `driver` of the rig file, each with a class `Driver`.

A driver is built from its device's table, its channels and the buses. It is called from one task
only, may block, and may raise: it is then dropped and built anew.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Protocol

from daq.config.devices import BUILT_IN
from daq.config.plugins import load_plugin
from daq.core.channel import Channel
from daq.core.reading import Reading
from daq.hardware.buses import Buses
from daq.hardware.device import Device


class Driver(Protocol):
    def read(self) -> list[Reading]:
        """One uncalibrated reading for each channel, in order."""


def open_driver(device: Device, channels: Sequence[Channel], buses: Buses) -> Driver:
    # Imported by name, so that a rig loads only the vendor libraries that it uses.
    name = device.driver
    module = import_module(f"daq.drivers.{name}") if name in BUILT_IN else load_plugin(name)
    driver: Driver = module.Driver(device, channels, buses)
    return driver
