"""All that a third party's driver may import from sunrig. docs/drivers.md shows its use."""

from daq.config.channel import Channel
from daq.config.device import Device, I2cDevice, SerialDevice, SpiDevice
from daq.drivers import DeviceError
from daq.drivers.serial_line import turn_on
from daq.hardware.buses import Buses
from daq.reading import Flag, Reading, gap

__all__ = [
    "Buses",
    "Channel",
    "Device",
    "DeviceError",
    "Flag",
    "I2cDevice",
    "Reading",
    "SerialDevice",
    "SpiDevice",
    "gap",
    "turn_on",
]
