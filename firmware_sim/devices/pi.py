"""What a Raspberry Pi's kernel and firmware say about it."""

from firmware_sim.twin import Surroundings

_CHIP_OVER_ENCLOSURE_K = 25
_THROTTLES_AT_C = 80
_UNDER_VOLTAGE, _FREQUENCY_CAPPED, _THROTTLED = 1, 2, 4


class Health:
    def __init__(self, around: Surroundings) -> None:
        self._around = around
        self._since_boot = 0

    def thermal_zone(self) -> str:
        return f"{round(self._celsius() * 1000)}\n"

    def get_throttled(self) -> str:
        now = _UNDER_VOLTAGE | _THROTTLED if self._around.fault("reset-value") else 0
        now |= _FREQUENCY_CAPPED if self._celsius() >= _THROTTLES_AT_C else 0
        self._since_boot |= now
        return f"throttled={self._since_boot << 16 | now:#x}\n"

    def free_bytes(self) -> int:
        return 0 if self._around.faults.find("disk-full") else 20_000_000_000

    def _celsius(self) -> float:
        return self._around.board_c() + _CHIP_OVER_ENCLOSURE_K
