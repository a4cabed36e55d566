"""Maxim MAX31865, a PT100 or PT1000 converter on SPI. Reads °C on IEC 60751, or ohms."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from daq.core.quantities import Positive
from daq.drivers import Buses, Channel, DeviceError, Flag, Reading, SpiDevice, gap

_CONFIG, _HIGH_THRESHOLD = 0, 3
_BIAS, _ONE_SHOT, _THREE_WIRE, _FIND_FAULTS, _FILTER_50_HZ = 0x80, 0x20, 0x10, 0x04, 0x01
_LEAST_RATIO = 0.18  # of the resistance at 0 °C. The standard ends at 0.1852, which is -200 °C.
_SHORTED = gap(Flag.SHORT, "the probe is shorted, or is a PT100 on a PT1000's board")
_GROUNDED = gap(Flag.SHORT, "a lead touches ground; check its insulation and the board's jumpers")
_FAULTS = (  # in the library's order
    gap(Flag.OPEN, "the probe is open, or is a PT1000 on a PT100's board"),
    _SHORTED,
    gap(Flag.OPEN, "a lead is open; check the wires and the board's jumpers"),
    _GROUNDED,
    _GROUNDED,
    gap(Flag.SHORT, "an input is beyond the supply; insulate the probe"),
)


class Settings(SpiDevice, frozen=True, kw_only=True, tag="max31865"):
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


class Driver:
    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        from adafruit_max31865 import MAX31865

        fetch_result = self._fetch_result

        class Chip(MAX31865):  # type: ignore[misc]
            _BUFFER = bytearray(3)  # the library would share one between all chips and threads

            def _read_u16(self, address: int) -> int:
                return fetch_result(partial(super()._read_u16, address))

        self._clock = buses.clock
        self._settings = _THREE_WIRE * (device.wires == 3) | _FILTER_50_HZ * (buses.mains_hz == 50)
        self._ohms = 0.0
        self._least_ohms = _LEAST_RATIO * device.nominal_ohm
        self._wants_ohms = [channel.input == "resistance" for channel in channels]
        self._chip = Chip(
            buses.spi(device.bus),
            buses.chip_select(device.cs_pin),
            rtd_nominal=device.nominal_ohm,
            ref_resistor=device.fitted_reference_ohm,
            wires=device.wires,
            filter_frequency=buses.mains_hz,
        )

    def read(self) -> list[Reading]:
        celsius, ohms = self._chip.temperature, self._ohms
        fault = self._find_fault() or (_SHORTED if ohms < self._least_ohms else None)
        return [fault or Reading(ohms if in_ohms else celsius) for in_ohms in self._wants_ohms]

    def _fetch_result(self, read_register: Callable[[], int]) -> int:
        """The library calls this 65 ms into a conversion, with the bias still on."""
        self._clock.sleep(0.002)  # at 50 Hz a conversion may take 66 ms
        word = read_register()
        self._check_settings(_BIAS)
        self._ohms = (word >> 1) / 32768 * self._chip.ref_resistor
        return word

    def _find_fault(self) -> Reading | None:
        """A bad lead can give a likely value. The library never runs the test that finds it."""
        self._chip._write_u8(_CONFIG, self._settings | _BIAS | _FIND_FAULTS)
        self._clock.sleep(0.002)
        faults = self._chip.fault
        self._chip._write_u8(_CONFIG, self._settings)  # bias off, or the probe would heat itself
        self._check_settings(0)
        return next((why for why, is_set in zip(_FAULTS, faults, strict=True) if is_set), None)

    def _check_settings(self, bias: int) -> None:
        """A dead chip reads -242 °C with no fault, and a reset one loses its 3-wire setting."""
        config = self._chip._read_u8(_CONFIG)
        if config == 0xFF or self._chip._read_u8(_HIGH_THRESHOLD) != 0xFF:
            raise DeviceError(Flag.ABSENT, "the chip does not answer; check its supply and wires")
        if config & ~_ONE_SHOT != self._settings | bias:
            raise DeviceError(Flag.RESET, "the chip has lost its settings; check its supply")
