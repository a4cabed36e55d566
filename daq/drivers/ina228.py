"""TI INA228, a 20-bit voltage and current monitor on I2C."""

from typing import Any

from daq.drivers._power_monitor import PowerMonitor, PowerMonitorDriver
from daq.hardware.board import I2c
from daq.hardware.buses import SharedBus


class Settings(PowerMonitor, frozen=True, tag="ina228"):
    pass


class Driver(PowerMonitorDriver):
    highest_v = 85
    shunt_full_scale_v = 0.16384

    def open_chip(self, bus: SharedBus[I2c], address: int) -> tuple[Any, dict[str, int]]:
        from adafruit_ina228 import INA228, AveragingCount, ConversionTime, Mode

        return INA228(bus, address), {
            "averaging_count": AveragingCount.COUNT_64,
            "bus_voltage_conv_time": ConversionTime.TIME_1052_US,
            "shunt_voltage_conv_time": ConversionTime.TIME_1052_US,
            "mode": Mode.CONT_BUS_SHUNT,
        }
