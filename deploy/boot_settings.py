"""Print the config.txt lines that a rig file calls for. install.sh runs this."""

import sys
from collections.abc import Iterator
from pathlib import Path

from daq.config.loader import load_rig
from daq.config.rig import Rig
from daq.service.boot_levels import gpio_lines


def boot_settings(rig: Rig) -> Iterator[str]:
    # Only the buses in use, since each takes pins. Other buses need an overlay of the user's.
    lines = {bus.boot_setting for bus in rig.built_in_buses}
    lines = (lines | {device.boot_overlay() for device in rig.devices.values()}) - {""}
    if rig.clock.rtc_chip:
        # The kernel reads and sets only the first clock, which on a Pi 5 would be the built-in one.
        yield from ("[pi5]", "dtparam=rtc=off", "[all]")
        lines.add(f"dtoverlay=i2c-rtc,{rig.clock.rtc_chip}")
    yield from sorted(lines, key=_parameters_first)
    yield from gpio_lines(rig)


def _parameters_first(line: str) -> tuple[bool, str]:
    """After a dtoverlay line, the firmware would offer a dtparam line to that overlay."""
    return line.startswith("dtoverlay"), line


if __name__ == "__main__":
    for line in boot_settings(load_rig(Path(sys.argv[1])).rig):
        print(line)
