"""TI INA219, a 12-bit voltage and current monitor on I2C."""

from typing import Any

from daq.drivers._power_monitor import PowerMonitor, PowerMonitorDriver
from daq.hardware.board import I2c
from daq.hardware.buses import SharedBus


class Settings(PowerMonitor, frozen=True, tag="ina219"):
    pass


class Driver(PowerMonitorDriver):
    highest_v = 26  # although its range is named 32 V
    shunt_full_scale_v = 0.32

    def open_chip(self, bus: SharedBus[I2c], address: int) -> tuple[Any, dict[str, int]]:
        from adafruit_ina219 import INA219, ADCResolution, Gain, Mode

        return INA219(bus, address), {
            "gain": Gain.DIV_8_320MV,
            "bus_adc_resolution": ADCResolution.ADCRES_12BIT_128S,
            "shunt_adc_resolution": ADCResolution.ADCRES_12BIT_128S,
            "mode": Mode.SANDBVOLT_CONTINUOUS,
        }
