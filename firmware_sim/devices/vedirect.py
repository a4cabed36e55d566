"""A Victron solar charger, which sends a block of text every second without being asked."""

from typing import ClassVar

from daq.drivers.vedirect import Settings
from firmware_sim.twin import SerialTwin

_PHASE_S = 0.37  # its seconds are out of step with the Pi's
_HEX_MESSAGE = b":A0102000543\n"  # it sends these too, at any place in a block
_CHARGER = (
    ("V", "battery_voltage", 1000), ("I", "battery_current", 1000), ("VPV", "pv_voltage", 1000),
    ("PPV", "pv_power", 1), ("CS", "state", 1), ("ERR", "error", 1), ("IL", "load_current", 1000),
    ("H19", "yield_total", 100), ("H20", "yield_today", 100),
)  # fmt: skip
_MONITOR = (("P", "battery_power", 1), ("SOC", "state_of_charge", 10), ("T", "battery_temp", 1))


class Twin(SerialTwin):
    FAULTS = ("noise",)
    EXAMPLE_KEYS: ClassVar = {"interval": "10s"}
    EXAMPLE_VALUES: ClassVar = {"battery_voltage": 12.8, "pv_power": 75}
    device: Settings

    def power_on(self) -> None:
        self._sent_in = self._second()

    def unprompted(self) -> bytes:
        second = self._second()
        is_due, self._sent_in = second > self._sent_in, second
        if not is_due:
            return b""
        # With a battery monitor's inputs it acts as one, and sends two blocks as they do.
        is_monitor = any(name in self.context.sensors for _, name, _ in _MONITOR)
        data = self._block(_CHARGER) + (self._block(_MONITOR) if is_monitor else b"")
        return data[:20] + _HEX_MESSAGE + data[20:] if second % 5 == 0 else data

    def _second(self) -> int:
        return int((self.now_s() - _PHASE_S) // 1)

    def _block(self, fields: tuple[tuple[str, str, int], ...]) -> bytes:
        text = "\r\nPID\t0xA053\r\nFW\t159"
        for label, name, per_unit in fields:
            text += f"\r\n{label}\t{round(self.signal(name) * per_unit)}"
        block = f"{text}\r\nChecksum\t".encode()
        return block + bytes([(self.fault("noise") - sum(block)) % 256])
