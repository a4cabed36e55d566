"""A fresh install, after its reboot."""

import json

import pytest

from tests.vm.pi import PUMP, SERVICES

pytestmark = pytest.mark.xdist_group("fresh")


def test_the_doctor_finds_nothing_wrong(pi):
    outcomes = {name: check["outcome"] for name, check in pi.doctor().items()}
    assert outcomes.pop("supply") == "skipped"  # only a Pi's own firmware reports it
    assert set(outcomes.values()) == {"ok"}
    assert {
        "gpio",
        "boot levels",
        "probes bulk read",
        "clock",
        "rtc",
        "influxdb",
    } <= outcomes.keys()


def test_the_daemons_run_as_their_own_user_on_the_kernels_devices(pi):
    pids = pi.process_ids()
    assert [pi.run(f"stat --format=%U /proc/{pid}") for pid in pids] == ["sunrig"] * 4
    assert [pi.show(service, "NRestarts") for service in SERVICES] == ["0"] * 4
    open_files = pi.run(f"readlink /proc/{pids[0]}/fd/* || true").split()
    assert {"/dev/gpiochip0", "/dev/i2c-1", "/dev/spidev0.0", "/dev/ttyUSB0"} <= set(open_files)
    assert pi.status()["source"] == "hardware"


def test_a_slow_start_neither_runs_the_pump_nor_leaves_the_sun(pi):
    pi.wait_until_still()
    assert pi.rises(PUMP) == 0
    events = pi.events()
    assert [event for event in events if event["level"] == "alarm"] == []
    assert [event for event in events if "off the sun" in event["text"]] == []


def test_a_second_install_changes_nothing(pi):
    before = pi.installed_files(), pi.process_ids()
    assert "Building" not in pi.as_owner("sudo sunrig/deploy/install.sh --rig rig.toml")
    assert (pi.installed_files(), pi.process_ids()) == before


def test_the_doctors_report_reaches_the_owners_folder_without_the_secret(pi):
    pi.run("echo SUNRIG_INFLUXDB_PASSWORD=hunter2 >>/etc/sunrig/secrets.env")
    text = pi.as_owner("sudo sunrig doctor --report report.json >/dev/null && cat report.json")
    pi.run("sed -i /hunter2/d /etc/sunrig/secrets.env")
    assert "hunter2" not in text
    report = json.loads(text)
    assert report["versions"]["computer"].startswith("Raspberry Pi 4")
    assert report["versions"]["libraries"]["rpi-lgpio"] == "0.6"
    assert report["step_jitter"]["pulses"] > 0
    assert report["acquisition"]["devices"]["adc_a"]["reads"] > 0
    assert any("acquire has started" in line for line in report["events"])
