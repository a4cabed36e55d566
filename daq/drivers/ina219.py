"""TI INA219, a 12-bit voltage and current monitor on I2C."""

from typing import Any, ClassVar

from adafruit_ina219 import INA219, ADCResolution, Gain, Mode

from daq.drivers._power_monitor import PowerMonitorDriver
from daq.hardware.buses import SharedBus


class Driver(PowerMonitorDriver):
    highest_v = 26  # although its range is named 32 V
    shunt_full_scale_v = 0.32
    settings: ClassVar = {
        "gain": Gain.DIV_8_320MV,
        "bus_adc_resolution": ADCResolution.ADCRES_12BIT_128S,
        "shunt_adc_resolution": ADCResolution.ADCRES_12BIT_128S,
        "mode": Mode.SANDBVOLT_CONTINUOUS,
    }

    def open_chip(self, bus: SharedBus, address: int) -> Any:
        return INA219(bus, address)
