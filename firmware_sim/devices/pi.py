"""What a Raspberry Pi's kernel and firmware say about it."""

from typing import ClassVar

from daq.drivers.pi import Settings
from firmware_sim.twin import BaseTwin

_CHIP_OVER_ENCLOSURE_K = 25
_THROTTLES_AT_C = 80
_UNDER_VOLTAGE, _FREQUENCY_CAPPED, _THROTTLED = 1, 2, 4


class Twin(BaseTwin):
    FAULTS = ("reset-value",)
    EXAMPLE_VALUES: ClassVar = {"free_disk": 20_000}
    device: Settings

    def power_on(self) -> None:
        self._since_boot = 0

    def thermal_zone(self) -> str:
        return f"{round(self._celsius() * 1000)}\n"

    def get_throttled(self) -> str:
        now = _UNDER_VOLTAGE | _THROTTLED if self.fault("reset-value") else 0
        now |= _FREQUENCY_CAPPED if self._celsius() >= _THROTTLES_AT_C else 0
        self._since_boot |= now
        return f"throttled={self._since_boot << 16 | now:#x}\n"

    def free_bytes(self) -> int:
        return 0 if self.context.faults.find("disk-full") else 20_000_000_000

    def _celsius(self) -> float:
        return self.context.board_c() + _CHIP_OVER_ENCLOSURE_K
