"""Find what is on the I2C and 1-Wire buses, and write it as tables of a rig file."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import msgspec

from daq.hardware.board import Board, I2c, MissingHardwareError

_I2C_ADDRESSES = range(0x08, 0x78)
_ONE_WIRE_MASTERS = range(1, 17)
_INA219_SETTINGS = (0x399F, 0x3FFF)  # at power-on, and as our driver leaves it
_POWER_CHANNELS = {"voltage": "V", "current": "A"}


class FoundDevice(msgspec.Struct):
    where: str
    what: str
    toml: str = ""  # empty if sunrig has no driver for it


def device_tables(
    name: str, keys: Mapping[str, object], units: Mapping[str, str], remark: str = ""
) -> str:
    """Return the TOML for a device, and for a channel on each input in `units`."""
    lines = [f"[devices.{name}]{f' # {remark}' if remark else ''}"]
    lines += [f"{key} = {_as_toml(value)}" for key, value in keys.items()]
    for input_name, unit in units.items():
        lines += ["", f"[channels.{name}_{input_name.lower().replace('-', '_')}]"]
        lines += [f'device = "{name}"', f'input = "{input_name}"']
        lines += [f'unit = "{unit}"'] if unit else []
    return "\n".join(lines)


class Hex(int):
    """A number that data sheets give in hexadecimal."""


def _as_toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_as_toml(inner)}' for key, inner in value.items())} }}"
    return hex(value) if isinstance(value, Hex) else msgspec.json.encode(value).decode()


def probe_i2c(board: Board, bus: int) -> Iterator[FoundDevice]:
    i2c = board.i2c(bus)
    try:
        for address in _I2C_ADDRESSES:
            with suppress(OSError):  # no chip acknowledges this address
                i2c.readfrom_into(address, bytearray(1))
                yield _describe_chip(bus, address, _identify(i2c, address))
    finally:
        i2c.deinit()


def _identify(i2c: I2c, address: int) -> str:
    def register(number: int) -> int:
        reply = bytearray(2)
        i2c.writeto_then_readfrom(address, bytes([number]), reply)
        return int.from_bytes(reply)

    # Some chips take a register's number as a command, so write only to these addresses.
    if not 0x40 <= address <= 0x4F:
        return ""
    with suppress(OSError):
        if 0x48 <= address <= 0x4B and (register(2), register(3)) == (0x8000, 0x7FFF):
            return "ads1115"
        if register(0) in _INA219_SETTINGS:
            return "ina219"
        if register(0x3E) == 0x5449 and register(0x3F) >> 4 == 0x228:
            return "ina228"
    return ""


def _describe_chip(bus: int, address: int, driver: str) -> FoundDevice:
    where, name = f"I2C bus {bus}, address {address:#x}", f"{driver}_{bus}_{address:x}"
    keys = {"driver": driver, "bus": bus, "address": Hex(address)}
    if not driver:
        return FoundDevice(where, "a chip that sunrig does not know")
    if driver == "ads1115":
        return FoundDevice(where, "ADS1115", device_tables(name, keys, {"A0": "V"}))
    keys["shunt_ohm"] = 0.1 if driver == "ina219" else 0.015
    remark = "shunt_ohm is a guess: read it off the shunt"
    return FoundDevice(where, driver.upper(), device_tables(name, keys, _POWER_CHANNELS, remark))


def probe_one_wire(board: Board) -> Iterator[FoundDevice]:
    for master in _ONE_WIRE_MASTERS:
        try:
            listing = board.one_wire(master) / f"w1_bus_master{master}" / "w1_master_slaves"
            ids = listing.read_text().replace("not found.", "").split()
        except (MissingHardwareError, FileNotFoundError) as error:
            if master == 1 and isinstance(error, MissingHardwareError):
                raise
            return
        where = f"1-Wire bus {master}"
        if probes := sorted(each for each in ids if each.startswith("28-")):
            keys = {"driver": "ds18b20", "master": master}
            toml = device_tables(f"probes_{master}", keys, dict.fromkeys(probes, "°C"))
            yield FoundDevice(where, f"{len(probes)} × DS18B20", toml)
        for other in sorted(set(ids) - set(probes)):
            is_noise = other.startswith("00-")
            what = "noise; check the 4.7 kΩ pull-up" if is_noise else "not a DS18B20"
            yield FoundDevice(where, f"{other} is {what}")
