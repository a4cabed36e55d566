"""The [devices.*] tables: each driver's settings, its inputs, and how long a read takes."""

import re
from typing import Annotated, Literal, get_args

from msgspec import Meta

from daq.config.modbus import Modbus
from daq.core.quantities import Pin, Positive, duration
from daq.hardware.device import Baud, Device, I2cDevice, SerialDevice, SpiDevice

ADS1115_INPUTS = ("A0", "A1", "A2", "A3", "A0-A1", "A0-A3", "A1-A3", "A2-A3")
DS18B20_CONVERSION_S = 0.75
SDI12_REPLY_S = 0.6  # a break, a command and 41 characters at 1200 baud, and the adapter's delay
VEDIRECT_LISTEN_S = 2.3  # the rest of one block, and the whole of the next
VEDIRECT_FIELDS = {  # each input's label, and its counts in one V, A, W, kWh, % or °C
    "battery_voltage": ("V", 1000), "battery_current": ("I", 1000), "battery_power": ("P", 1),
    "battery_temp": ("T", 1), "state_of_charge": ("SOC", 10), "load_current": ("IL", 1000),
    "pv_voltage": ("VPV", 1000), "pv_power": ("PPV", 1), "state": ("CS", 1), "error": ("ERR", 1),
    "yield_total": ("H19", 100), "yield_today": ("H20", 100),
}  # fmt: skip


class Ads1115(I2cDevice, frozen=True, kw_only=True, tag="ads1115"):
    inputs = ADS1115_INPUTS

    address: Annotated[int, Meta(ge=0x48, le=0x4B, description="0x48 to 0x4B")] = 0x48
    # No rate spans whole cycles of the mains, so the slowest rejects hum best.
    samples_per_s: Literal[8, 16, 32, 64, 128, 250, 475, 860] = 8
    supply_v: Annotated[float, Meta(ge=2, le=5.5)] = 3.3

    def input_problem(self, name: str) -> str | None:
        return None if name in self.inputs else f"must be one of {', '.join(self.inputs)}"

    def read_time_s(self, channels: int) -> float:
        return channels * (1.1 / self.samples_per_s + 0.005)  # its clock may be 10 % slow


class PowerMonitor(I2cDevice, frozen=True, kw_only=True):
    inputs = ("voltage", "current")

    address: Annotated[int, Meta(ge=0x40, le=0x4F, description="0x40 to 0x4F")] = 0x40
    shunt_ohm: Annotated[float, Meta(ge=1e-5, le=1000)]

    def read_time_s(self, channels: int) -> float:
        return 0.02


class Ina219(PowerMonitor, frozen=True, tag="ina219"):
    pass


class Ina228(PowerMonitor, frozen=True, tag="ina228"):
    pass


class SpiThermocouple(SpiDevice, frozen=True, kw_only=True):
    inputs = ("thermocouple", "cold_junction")

    type: Literal["K", "T"] = "K"


class Max31855(SpiThermocouple, frozen=True, tag="max31855"):
    pass


class Max31856(SpiThermocouple, frozen=True, tag="max31856"):
    def read_time_s(self, channels: int) -> float:
        return 0.2


class Max31865(SpiDevice, frozen=True, kw_only=True, tag="max31865"):
    inputs = ("temperature", "resistance")

    nominal_ohm: Literal[100, 1000] = 100
    reference_ohm: Positive | None = None
    wires: Literal[2, 3, 4] = 4

    @property
    def fitted_reference_ohm(self) -> float:
        return self.reference_ohm or 4.3 * self.nominal_ohm

    def problems(self) -> dict[str, str]:
        if 1.5 <= self.fitted_reference_ohm / self.nominal_ohm <= 7:
            return {}
        return {"reference_ohm": "must be 1.5 to 7 times nominal_ohm; match the board to the probe"}

    def read_time_s(self, channels: int) -> float:
        return 0.1


class Ds18b20(Device, frozen=True, tag="ds18b20"):
    """All the probes on one 1-Wire bus, which convert together."""

    master: Annotated[int, Meta(ge=1, le=16)] = 1

    def input_problem(self, name: str) -> str | None:
        if re.fullmatch("28-[0-9a-f]{12}", name):
            return None
        return 'must be a probe\'s id as /sys/bus/w1/devices lists it, like "28-0123456789ab"'

    def read_time_s(self, channels: int) -> float:
        return DS18B20_CONVERSION_S + channels * 0.015

    def claims(self) -> dict[str, str]:
        return {"master": f"1-Wire bus {self.master}"}


class ScpiLoad(SerialDevice, frozen=True, kw_only=True, tag="scpi-load"):
    """An electronic load, which has no channels: [iv] uses it."""

    timeout_s = 0.5

    def input_problem(self, name: str) -> str | None:
        return "an electronic load has no channels; name it in [iv] instead"


class VeDirect(SerialDevice, frozen=True, kw_only=True, tag="vedirect"):
    inputs = tuple(VEDIRECT_FIELDS)

    baud: Baud = 19200

    def read_time_s(self, channels: int) -> float:
        return VEDIRECT_LISTEN_S + self.timeout_s


class Sdi12(SerialDevice, frozen=True, kw_only=True, tag="sdi12"):
    """The port's settings are the adapter's. The SDI-12 wire itself runs at 1200 baud."""

    inputs = tuple("123456789")
    shares_port = True

    address: Annotated[str, Meta(pattern=r"^[0-9A-Za-z]\Z", description="one digit or letter")] = (
        "0"
    )
    measurement: Annotated[int, Meta(ge=0, le=9)] = 0
    measure_time: Annotated[float, duration(0, 999)] = 1
    crc: bool = True

    def read_time_s(self, channels: int) -> float:
        return self.measure_time + SDI12_REPLY_S * (2 + (channels - 1) // 3)

    def claims(self) -> dict[str, str]:
        sensor = f"SDI-12 address {self.address} on {self.port}"
        return {"address": f"measurement {self.measurement} of {sensor}"}


class Pi(Device, frozen=True, tag="pi"):
    inputs = ("temperature", "throttled", "under_voltage", "free_disk")

    disk: Annotated[str, Meta(min_length=1)] = "/"

    def read_time_s(self, channels: int) -> float:
        return 0.02 * channels


class Pulse(Device, frozen=True, kw_only=True, tag="pulse"):
    pin: Pin
    pull: Literal["up", "down", "none"] = "up"
    debounce_ms: Annotated[int, Meta(ge=0, le=100)] = 0

    def claims(self) -> dict[str, str]:
        return {"pin": f"GPIO {self.pin}"}


AnyDevice = (
    Ads1115 | Ina219 | Ina228 | Max31855 | Max31856 | Max31865 | Ds18b20
    | Modbus | VeDirect | Sdi12 | ScpiLoad | Pulse | Pi
)  # fmt: skip
BUILT_IN = {device.__struct_config__.tag: device for device in get_args(AnyDevice)}
