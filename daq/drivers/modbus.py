"""Any Modbus RTU instrument. Reads its registers, each times its scale."""

import math
import struct
from collections.abc import Sequence
from typing import Any

import minimalmodbus

from daq.config.modbus import Modbus, Register, Request
from daq.core.channel import Channel
from daq.core.reading import DeviceError, Flag, Reading, gap
from daq.hardware.buses import Buses
from daq.hardware.serial_line import turn_on

_LAYOUTS = {"u16": ">H", "s16": ">h", "u32": ">I", "s32": ">i", "f32": ">f"}
_MOST_DECIMALS = 9


class Driver:
    def __init__(self, device: Modbus, channels: Sequence[Channel], buses: Buses) -> None:
        self._port = buses.serial(device)
        self._device = device
        registers = [device.all_registers[c.input or device.default_input] for c in channels]
        self._wanted = [(register, device.request_for(register)) for register in registers]
        self._requests = list(dict.fromkeys(request for _, request in self._wanted))

    def read(self) -> list[Reading]:
        replies: dict[Request, dict[int, int]] = {}
        refusals: dict[Request, Reading] = {}
        with turn_on(self._port) as serial:
            if serial.timeout != self._device.timeout:
                serial.timeout = self._device.timeout
            for request in self._requests:
                try:
                    replies[request] = fetch(serial, self._device.address, request)
                except DeviceError as error:
                    # A register that this model lacks must not cost the others.
                    if error.flag != Flag.FAULT or len(refusals) + 1 == len(self._requests):
                        raise
                    refusals[request] = gap(error.flag, str(error))
        return [
            _decode(register, replies[request]) if request in replies else refusals[request]
            for register, request in self._wanted
        ]


def fetch(serial: Any, address: int, request: Request) -> dict[int, int]:
    """The words of one reply, by their addresses."""
    function, span = request
    try:
        words = minimalmodbus.Instrument(serial, address).read_registers(
            span.start, len(span), functioncode=function
        )
    except minimalmodbus.NoResponseError:
        why = "no reply; check its supply, the A and B wires, address, baud and parity"
        raise DeviceError(Flag.ABSENT, why) from None
    except minimalmodbus.SlaveReportedException as error:
        why = f"{error} at {span.start:#x}; check the profile or the registers"
        raise DeviceError(Flag.FAULT, why) from None
    except minimalmodbus.ModbusException:
        raise DeviceError(Flag.GARBLED, "a damaged reply; check the cable") from None
    return dict(zip(span, words, strict=True))


def _decode(register: Register, words: dict[int, int]) -> Reading:
    def signed(address: int) -> int:
        return int.from_bytes(words[address].to_bytes(2), signed=True)

    order = -1 if register.word_order == "low-first" else 1
    data = b"".join(words[address].to_bytes(2) for address in register.addresses[::order])
    (number,) = struct.unpack(_LAYOUTS[register.type], data)
    decimals = 0 if register.decimals_at is None else signed(register.decimals_at)
    if abs(decimals) > _MOST_DECIMALS:
        return gap(Flag.FAULT, f"it reports {decimals} decimals; check decimals_at")
    # Twelve digits hold any register, and drop the binary dust of a scale such as 0.1.
    value = float(f"{number * register.scale / 10**decimals:.12g}")
    if not math.isfinite(value):
        return gap(Flag.FAULT, "the register holds no number; check the sensor and word_order")
    for requirement in register.require:
        if not requirement.min <= (found := signed(requirement.address)) <= requirement.max:
            why = f"it reports {found} in register {requirement.address}; see its manual"
            return Reading(value, Flag.FAULT, why)
    return Reading(value)
