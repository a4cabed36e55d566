"""TI INA228, a voltage and current monitor."""

from typing import ClassVar

from firmware_sim.devices._power_monitor import CONFIG, PowerMonitorTwin, counts_of


class Twin(PowerMonitorTwin):
    SLEEPING_LIBRARIES = ("adafruit_ina228",)
    POWER_ON: ClassVar = {CONFIG: 0, 1: 0xFB68, 2: 0x1000, 0x0B: 1, 0x3E: 0x5449, 0x3F: 0x2281}

    def _result(self, register: int) -> bytes | None:
        if register == 4:
            step_v = 78.125e-9 if self._registers[CONFIG] & 0x10 else 312.5e-9
            counts = counts_of(
                self._input("current") * self.device.shunt_ohm, step_v, -(2**19), 2**19 - 1
            )
        elif register == 5:
            counts = counts_of(self._input("voltage"), 195.3125e-6, 0, 2**19 - 1)
        else:
            return None
        return (counts << 4).to_bytes(3, signed=True)
