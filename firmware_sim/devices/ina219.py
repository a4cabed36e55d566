"""TI INA219, a voltage and current monitor."""

from typing import ClassVar

from firmware_sim.devices._power_monitor import CONFIG, PowerMonitorTwin, counts_of


class Twin(PowerMonitorTwin):
    POWER_ON: ClassVar = {CONFIG: 0x399F, 5: 0}

    def _result(self, register: int) -> bytes | None:
        config = self._registers[CONFIG]
        if register == 1:
            most = 4000 << (config >> 11 & 3)
            shunt_v = self._input("current") * self.device.shunt_ohm
            return counts_of(shunt_v, 10e-6, -most, most).to_bytes(2, signed=True)
        if register == 2:
            counts = counts_of(self._input("voltage"), 0.004, 0, 8000 if config & 0x2000 else 4000)
            return (counts << 3 | 0b10).to_bytes(2)  # with "conversion ready"
        return None
