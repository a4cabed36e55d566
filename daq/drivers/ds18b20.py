"""Maxim DS18B20 probes on one 1-Wire bus, through the kernel's w1_therm. Reads °C."""

import os
from collections.abc import Sequence
from contextlib import suppress

os.environ["W1THERMSENSOR_NO_KERNEL_MODULE"] = "1"  # or importing it would run modprobe

import w1thermsensor as w1

from daq.config.devices import Ds18b20
from daq.core.channel import Channel
from daq.core.reading import Flag, Reading, gap
from daq.hardware.buses import Buses

_POWER_ON_C = 85.0
_FAILED_CONVERSION_C = 127.9375
_BYTE_6_AFTER_MEASURING_85 = "10"  # it is 0c at power-on, and always on some clones


class _Probe(w1.W1ThermSensor):  # type: ignore[misc]
    """Keeps the scratchpad that the library decodes, since reading it again would convert again."""

    scratchpad: list[str]

    def get_raw_sensor_strings(self) -> list[str]:
        lines: list[str] = super().get_raw_sensor_strings()
        self.scratchpad = lines[0].split()
        return lines


class Driver:
    def __init__(self, device: Ds18b20, channels: Sequence[Channel], buses: Buses) -> None:
        self._directory = buses.board.one_wire(device.master)
        self._bulk_read = self._directory / f"w1_bus_master{device.master}" / "therm_bulk_read"
        self._clock = buses.clock
        self._ids = [channel.input for channel in channels]
        self._probes: dict[str, _Probe] = {}
        self._previous_c: dict[str, float] = {}

    def read(self) -> list[Reading]:
        self._convert_all()
        return [self._read_probe(probe_id) for probe_id in self._ids]

    def _convert_all(self) -> None:
        """One conversion for the whole bus. Without the right to ask, each probe takes its own."""
        with suppress(OSError):
            self._bulk_read.write_text("trigger\n")
            for _ in range(50):
                if self._bulk_read.read_text().strip() != "-1":
                    break
                self._clock.sleep(0.02)

    def _read_probe(self, probe_id: str) -> Reading:
        try:
            probe = self._probe(probe_id)
            celsius = probe.get_temperature()
        except w1.NoSensorFoundError:
            return gap(Flag.ABSENT, f"no probe {probe_id} on the bus; check its wires and id")
        except (w1.SensorNotReadyError, IndexError, ValueError):
            return gap(Flag.GARBLED, "no valid answer from the probe; check its wires")
        except w1.ResetValueError:
            return self._judge_85(probe_id)
        if celsius == _FAILED_CONVERSION_C:
            return gap(Flag.FAULT, "the conversion failed; check the probe's supply")
        self._previous_c[probe_id] = celsius
        return Reading(celsius)

    def _probe(self, probe_id: str) -> _Probe:
        # Opened by id: listing the bus fails as a whole when one probe is half gone.
        if probe_id not in self._probes:
            _Probe.BASE_DIRECTORY = self._directory
            self._probes[probe_id] = _Probe(w1.Sensor.DS18B20, probe_id.removeprefix("28-"))
        return self._probes[probe_id]

    def _judge_85(self, probe_id: str) -> Reading:
        """The power-on value is also a temperature that a hot loop can have."""
        measured = self._probes[probe_id].scratchpad[6] == _BYTE_6_AFTER_MEASURING_85
        if measured or abs(self._previous_c.get(probe_id, 0) - _POWER_ON_C) <= 1:
            return Reading(_POWER_ON_C)
        return Reading(_POWER_ON_C, Flag.RESET, "the power-on value; check the probe's supply")
