"""The far end of the I2C, SPI, 1-Wire and serial buses, with the devices on them."""

import errno

from daq.config import devices
from daq.config.modbus import Modbus
from daq.hardware.device import Device
from firmware_sim.devices import _power_monitor as power_monitors
from firmware_sim.devices import ads1115, modbus, sdi12, vedirect
from firmware_sim.devices import ds18b20 as one_wire
from firmware_sim.devices import max31856 as thermocouples
from firmware_sim.devices import max31865 as rtd
from firmware_sim.faults import Faults
from firmware_sim.host.board import WouldBlockError
from firmware_sim.twin import I2cChip, SerialInstrument, SpiChip, Surroundings, Talker

_I2C_CHIPS = {
    "ads1115": ads1115.Chip,
    "ina219": power_monitors.Ina219,
    "ina228": power_monitors.Ina228,
}
_SPI_CHIPS = {
    "max31855": thermocouples.Max31855,
    "max31856": thermocouples.Max31856,
    "max31865": rtd.Chip,
}


class BusWires:
    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self.i2c_chips: dict[tuple[int, int], I2cChip] = {}
        self.spi_chips: dict[int, tuple[int, SpiChip]] = {}  # with its bus, by its select pin
        self.one_wire: list[one_wire.Master] = []
        self.instruments: dict[str, list[SerialInstrument]] = {}
        self.levels: dict[int, int] = {}
        self._on_bus: dict[str, list[str]] = {}

    def i2c(self, bus: int, address: int, data: bytes, reply_length: int) -> bytes:
        self._block_if_hung(f"i2c {bus}")
        chip = self.i2c_chips.get((bus, address))
        if chip is None or not chip.acknowledges:
            raise OSError(errno.EIO, "Input/output error")
        chip.write(data)
        return chip.read(reply_length) if reply_length else b""

    def spi(self, bus: int, mode: int, data: bytes) -> bytes:
        self._block_if_hung(f"spi {bus}")
        # A chip select that nobody drives floats, and its chip may answer along with another.
        listening = [
            chip for pin, (on_bus, chip) in self.spi_chips.items()
            if on_bus == bus and not self.levels.get(pin)
        ]  # fmt: skip
        if len(listening) == 1 and mode in listening[0].spi_modes:
            return listening[0].transfer(data)
        return b"\xff" * len(data)

    def file_exists(self, path: str) -> bool:
        return any(master.has(path) for master in self.one_wire)

    def file_read(self, path: str) -> str:
        return self._master_of(path).read(path)

    def file_write(self, path: str, text: str) -> None:
        self._master_of(path).write(path, text)

    def port_exists(self, port: str) -> bool:
        return port in self.instruments and not self._faults.find("usb-gone", *self._on_bus[port])

    def serial(self, port: str, baud: int, parity: str, data: bytes) -> bytes:
        """What comes back after sending."""
        return b"".join(each.answer(data) for each in self._in_tune(port, baud, parity))

    def serial_unasked(self, port: str, baud: int, parity: str) -> bytes:
        instruments = self._in_tune(port, baud, parity)
        return b"".join(each.unasked() for each in instruments if isinstance(each, Talker))

    def _attach(self, device: Device, around: Surroundings) -> None:
        """A third party's device is left off, and so is absent."""
        match device:
            case devices.Ads1115() | devices.PowerMonitor():
                chip = _I2C_CHIPS[device.driver](device, around)
                self.i2c_chips[device.bus, device.address] = chip
                self._join(f"i2c {device.bus}", around)
            case devices.SpiThermocouple() | devices.Max31865():
                converter = _SPI_CHIPS[device.driver](device, around)
                self.spi_chips[device.cs_pin] = (device.bus, converter)
                self._join(f"spi {device.bus}", around)
            case devices.Ds18b20():
                self._join(f"w1 {len(self.one_wire)}", around)
                self.one_wire.append(one_wire.Master(device.master, around))
            case Modbus():
                self._plug_in(modbus.Instrument(device, around), around)
            case devices.VeDirect():
                self._plug_in(vedirect.Instrument(device, around), around)
            case devices.Sdi12():
                self._plug_in(sdi12.Instrument(device, around), around)

    def _plug_in(self, instrument: SerialInstrument, around: Surroundings) -> None:
        self.instruments.setdefault(instrument.device.port, []).append(instrument)
        self._join(instrument.device.port, around)

    def _join(self, bus: str, around: Surroundings) -> None:
        self._on_bus.setdefault(bus, []).append(around.name)

    def _in_tune(self, port: str, baud: int, parity: str) -> list[SerialInstrument]:
        """At other line settings, each end hears only noise."""
        if not self.port_exists(port):
            raise OSError(errno.EIO, "Input/output error")
        self._block_if_hung(port)
        on_port = self.instruments[port]
        return [
            each for each in on_port if (each.device.baud, each.device.parity) == (baud, parity)
        ]

    def _master_of(self, path: str) -> one_wire.Master:
        for number, master in enumerate(self.one_wire):
            if master.has(path):
                self._block_if_hung(f"w1 {number}")
                return master
        raise FileNotFoundError(errno.ENOENT, "No such file or directory")

    def _block_if_hung(self, bus: str) -> None:
        if self._faults.any_active and self._faults.find("hung-bus", *self._on_bus.get(bus, ())):
            raise WouldBlockError(1)
