"""All that a plug-in's driver may import from sunrig. docs/drivers.md shows its use."""

from daq.core.channel import Channel
from daq.core.reading import DeviceError, Flag, Reading, gap
from daq.hardware.buses import Buses, turn_on
from daq.hardware.device import Device, I2cDevice, SerialDevice, SpiDevice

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
