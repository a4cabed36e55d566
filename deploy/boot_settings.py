"""Print the config.txt lines that a rig file calls for. install.sh runs this."""

import sys
from collections.abc import Iterator
from pathlib import Path

from daq.config.devices import Ds18b20
from daq.config.loader import load_rig
from daq.config.rig import Rig
from daq.hardware.device import I2cDevice, SpiDevice
from daq.service.outputs import outputs_of


def boot_settings(rig: Rig) -> Iterator[str]:
    # Only the buses in use, since each takes pins. Other buses need an overlay of the user's.
    devices = rig.devices.values()
    if any(isinstance(device, I2cDevice) and device.bus == 1 for device in devices):
        yield "dtparam=i2c_arm=on"
    if any(isinstance(device, SpiDevice) and device.bus == 0 for device in devices):
        yield "dtparam=spi=on"
    if any(isinstance(device, Ds18b20) for device in devices):
        yield "dtoverlay=w1-gpio"
    for daemon in ("acquire", "track"):
        for output in outputs_of(rig, daemon).values():
            yield f"gpio={output.pin}=op,{'dh' if output.level(output.safe_on) else 'dl'}"


if __name__ == "__main__":
    for line in boot_settings(load_rig(Path(sys.argv[1])).rig):
        print(line)
