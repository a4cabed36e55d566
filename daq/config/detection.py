"""Find which of the buses that a rig needs are missing from this computer."""

from daq.config.control import Relay
from daq.config.devices import Ds18b20, Pi, Pulse
from daq.config.rig import Rig
from daq.hardware.board import Board, MissingHardwareError
from daq.hardware.device import I2cDevice, SerialDevice, SpiDevice


def missing_hardware(rig: Rig, board: Board) -> dict[str, str]:
    """What is missing and how to enable it, for each device or relay that cannot be reached."""
    missing = {}
    for name, part in [("pump", rig.pump), *rig.devices.items()]:
        try:
            match part:
                case I2cDevice():
                    board.i2c(part.bus).deinit()
                case SpiDevice():
                    board.spi(part.bus).deinit()
                    board.gpio()
                case Ds18b20():
                    board.one_wire(part.master)
                case SerialDevice():
                    board.serial(part, part.timeout_s).close()
                case Pi():
                    board.thermal_zone()
                    board.free_bytes(part.disk)
                case Pulse() | Relay():
                    board.gpio()
        except (MissingHardwareError, OSError) as error:
            missing[name] = str(error)
    return missing
