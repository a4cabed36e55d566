import os

import pytest

from daq.core.reading import Flag
from daq.hardware.pi import PiBoard
from sunrig.commissioning.doctor.buses import check_buses
from tests.support.bench import device_table

INPUTS = ["temperature", "throttled", "under_voltage", "free_disk"]


@pytest.fixture
def real(bench_of, tmp_path, monkeypatch):
    """The driver on a PiBoard, whose files and commands are in a folder."""
    monkeypatch.setattr("daq.hardware.pi._THERMAL_ZONE", tmp_path / "temp")
    monkeypatch.setenv("PATH", str(tmp_path))
    bench = bench_of(device_table("pi", INPUTS, driver="pi", disk=str(tmp_path)))
    bench.buses.board = PiBoard()
    return bench


@pytest.mark.parametrize(
    ("answer", "flags"),
    [("throttled=0x50005", [1, 1]), ("throttled=0x50000", [0, 0]), ("throttled=0x80008", [1, 0]),
     ("VCHI initialization failed", [None, None])],
)  # fmt: skip
def test_only_the_present_bits_count(real, tmp_path, answer, flags):
    (tmp_path / "temp").write_text("48312\n")
    (tmp_path / "vcgencmd").write_text(f"#!/bin/sh\necho {answer}\n")
    (tmp_path / "vcgencmd").chmod(0o755)
    disk = os.statvfs(tmp_path)
    free_mb = pytest.approx(disk.f_bavail * disk.f_frsize / 1e6, rel=0.02)
    assert real.read("pi") == [48.312, *flags, free_mb]


def test_what_is_missing_costs_no_other_input(real):
    assert [reading.flag for reading in real.driver("pi").read()] == [*[Flag.ABSENT] * 3, None]


def test_the_doctor_names_the_group_that_vcgencmd_needs(real, tmp_path):
    (tmp_path / "temp").write_text("48312\n")
    (tmp_path / "vcgencmd").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "vcgencmd").chmod(0o755)
    assert "group video" in check_buses(real.rig, PiBoard())[-1].text


def test_a_simulated_brown_out_shows_while_it_lasts(bench_of):
    bench = bench_of(device_table("pi", INPUTS, driver="pi"))
    bench.inject("reset-value:pi")
    assert bench.read("pi")[1:3] == [1, 1]
    bench.inject()
    assert bench.read("pi")[1:3] == [0, 0]
