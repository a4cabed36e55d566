"""TI INA228, a 20-bit voltage and current monitor on I2C."""

from typing import Any, ClassVar

from adafruit_ina228 import INA228, AveragingCount, ConversionTime, Mode

from daq.drivers._power_monitor import PowerMonitorDriver
from daq.hardware.buses import SharedBus


class Driver(PowerMonitorDriver):
    highest_v = 85
    shunt_full_scale_v = 0.16384
    settings: ClassVar = {
        "averaging_count": AveragingCount.COUNT_64,
        "bus_voltage_conv_time": ConversionTime.TIME_1052_US,
        "shunt_voltage_conv_time": ConversionTime.TIME_1052_US,
        "mode": Mode.CONT_BUS_SHUNT,
    }

    def open_chip(self, bus: SharedBus, address: int) -> Any:
        return INA228(bus, address)
