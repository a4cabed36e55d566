"""Each built-in driver, in the real daemon, against its twin. A new driver needs no edit here."""

import json

import pytest

from daq.drivers import DRIVERS, driver_module
from daq.hardware.device import SerialDevice, SpiDevice
from firmware_sim.devices import TWINS, faults_of, twin_class
from tests.support.bench import rig_of
from tests.support.rigs import Run

# These faults give a reading that is also a valid measurement, so no driver could flag them.
READS_AS = {
    ("pulse", "unplug"): 0,  # as in still air
    ("pi", "unplug"): 20_000,  # the Pi has no lead to pull out
    ("pi", "reset-value"): 20_000,  # a brown-out shows on its under_voltage input instead
}


def example_run(folder, driver, faults=()):
    """The twin's example, with a channel on each of its inputs, and their true values."""
    twin, settings = twin_class(driver), driver_module(driver).Settings
    keys = {"driver": driver} | twin.EXAMPLE_KEYS
    keys |= {"cs_pin": 5} if issubclass(settings, SpiDevice) else {}
    keys |= {"port": "/dev/ttyUSB0"} if issubclass(settings, SerialDevice) else {}
    tables = [f"devices.chip.{key} = {json.dumps(value)}" for key, value in keys.items()]
    truths = {f"input_{n}": value for n, value in enumerate(twin.EXAMPLE_VALUES.values())}
    for channel, name in zip(truths, twin.EXAMPLE_VALUES, strict=True):
        # The limit is for `garbage`, which has a good checksum.
        tables.append(f'channels.{channel} = {{ device = "chip", input = "{name}", min = -100 }}')
    run = Run(folder / "data", "12:00", rig=rig_of(folder, "\n".join(tables)), faults=faults)
    for channel, value in truths.items():
        run.world.backend.sensors[channel].truth = lambda value=value: value
    return run.go("12:04"), truths


def has_channels(driver):
    """An electronic load has none. The tests of the I-V tracer drive it and its twin."""
    return driver != "scpi-load"


def test_every_driver_has_a_twin_of_the_same_name():
    assert TWINS.built_in() == DRIVERS.built_in()
    assert {"ads1115", "scpi-load"} <= set(DRIVERS.built_in())


@pytest.mark.parametrize(
    ("driver", "fault"),
    [
        (driver, fault)
        for driver in filter(has_channels, DRIVERS.built_in())
        for fault in faults_of(driver)
        if fault != "stuck"  # the quality control finds this one, whatever the driver
    ],
)
def test_it_reads_the_true_value_and_flags_a_fault_until_that_ends(tmp_path, driver, fault):
    assert twin_class(driver).EXAMPLE_VALUES, f"{driver} needs a Twin with EXAMPLE_VALUES"
    run, truths = example_run(tmp_path, driver, [f"{fault}:chip@12:01+1m"])
    for channel, truth in truths.items():
        for healthy in ("12:00:30", "12:01"), ("12:03", "12:04"):
            values = run.values(channel, *healthy)
            assert values == pytest.approx([truth] * len(values), rel=0.005)
        during = set(run.values(channel, "12:01:30", "12:02"))
        assert during == {READS_AS.get((driver, fault))}
        if (driver, fault) not in READS_AS:
            assert all(run.flags(channel, "12:01:30", "12:02"))
