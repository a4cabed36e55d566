"""Measure, track, cool, stream and show, through the real libraries and the real kernel."""

import json
import urllib.request
from datetime import timedelta
from itertools import pairwise

import pytest

from tests.vm.machine import FIRST_BOOT, wait_for
from tests.vm.pi import ANEMOMETER, FAN, HEARTBEAT, PUMP, RAIN_GAUGE, STEP, STEPS_PER_TURN
from tests.vm.pyranometer import IRRADIANCE_W_M2

pytestmark = pytest.mark.xdist_group("fresh")
STEPS_PER_DEG = STEPS_PER_TURN / 360


def test_each_channel_reads_what_its_chip_was_given(pi):
    readings = pi.wait_until_logging()["readings"]
    # Each is allowed one step of its converter.
    expected = {
        "ghi": pytest.approx(400, abs=0.56), "dhi": IRRADIANCE_W_M2,
        "test_voltage": pytest.approx(18, abs=0.0014), "ref_voltage": pytest.approx(17, abs=0.0014),
        "test_current": pytest.approx(4.5, abs=0.0008),
        "ref_current": pytest.approx(3.2, abs=0.0008),
        "test_temp_back": 23, "test_temp_glass": 22,
        "ref_temp_back": pytest.approx(100, abs=0.25), "ref_temp_glass": pytest.approx(0, abs=0.25),
        "temp_air": 21.5, "water_in": 22.25, "water_out": 23.125, "tank_temp": 24,
        "wind_speed": 0, "flow": 0,
    }  # fmt: skip
    assert {name: readings[name]["value"] for name in expected} == expected
    assert {name: readings[name]["flag"] for name in expected} == dict.fromkeys(expected)


def test_the_tracker_homes_and_then_turns_15_degrees_on_the_hour(pi):
    # The rig file puts the home switch at -125°, and the schedule puts the axis at -75° from 08:00.
    assert pi.wait_until_still()["pose"] == [pytest.approx(-75, abs=0.06)]
    position, pulses = pi.get("vpi_gpio.position"), pi.rises(STEP)
    assert position == pytest.approx(50 * STEPS_PER_DEG, abs=1)

    pi.skip_to((FIRST_BOOT.replace(minute=0) + timedelta(hours=1, seconds=-5)).timestamp())
    wait_for(lambda: pi.rises(STEP) > pulses)
    assert pi.wait_until_still()["pose"] == [pytest.approx(-60, abs=0.06)]
    assert pi.rises(STEP) - pulses == pytest.approx(15 * STEPS_PER_DEG, abs=1)
    assert pi.get("vpi_gpio.position") - position == pi.rises(STEP) - pulses


def test_the_pump_follows_the_cell_temperature(pi):
    assert pi.level(PUMP) == 0
    pi.set_cell_temperature(45)
    wait_for(lambda: pi.level(PUMP) == 1)
    # 11 Hz from a meter of 450 pulses a litre.
    pi.wait_for_status(
        lambda status: status["readings"]["flow"]["value"] == pytest.approx(88, abs=8)
    )
    pi.set_cell_temperature(23)
    wait_for(lambda: pi.level(PUMP) == 0)


def test_the_heartbeat_pin_beats(pi):
    beats = pi.rises(HEARTBEAT)
    wait_for(lambda: pi.rises(HEARTBEAT) >= beats + 3)


def scans_during(pi, action):
    """With a whole scan before it and after it."""
    began_ms = max(pi.wait_for_new_scans(4000))
    action()
    return {ms: scan for ms, scan in pi.wait_for_new_scans(4000).items() if ms >= began_ms}


def pulses_in(scans, channel, hertz_of):
    """Rates are stored, and reads are not exactly on the scans' times, so this is not exact."""
    rates = [(ms, scan[channel]) for ms, scan in scans.items() if scan[channel] is not None]
    return sum(hertz_of(rate) * (ms - before) / 1000 for (before, _), (ms, rate) in pairwise(rates))


def test_a_bouncing_reed_switch_counts_once_for_each_closure(pi):
    def rain():
        pi.set("vpi_gpio.rain_tips", 20, this_boot_only=True)
        wait_for(lambda: pi.get("vpi_gpio.closures")[RAIN_GAUGE] == 20)

    before = pi.rises(RAIN_GAUGE)
    scans = scans_during(pi, rain)
    assert pi.rises(RAIN_GAUGE) - before == 100
    assert pulses_in(scans, "rain", float) == pytest.approx(20, abs=2)


def test_a_bouncing_anemometer_at_22_hz_is_counted_and_stows_the_tracker(pi):
    def gale():
        pi.set("vpi_gpio.wind_hz", 22)
        wait_for(lambda: pi.get("vpi_gpio.closures")[ANEMOMETER] > 700)
        pi.set("vpi_gpio.wind_hz", 0)

    scans = scans_during(pi, gale)
    # By Young's formula, m/s = 0.750 × Hz + 0.2.
    counted = pulses_in(scans, "wind_speed", lambda m_s: m_s and (m_s - 0.2) / 0.750)
    closures = pi.get("vpi_gpio.closures")[ANEMOMETER]
    # An anemometer that stops dead in a gale keeps the stow, so the later tests need a breeze.
    pi.set("vpi_gpio.wind_hz", 2)
    assert counted == pytest.approx(closures, rel=0.02)
    assert "stow: the wind is high" in [event["text"] for event in pi.events()]


def test_idle_pulse_pins_leave_the_daemon_asleep(pi):
    """lgpio's edge detection would wake it over a thousand times a second."""
    status = f"/proc/{pi.process_ids()[0]}/task/*/status"
    count = f"awk '/^voluntary_ctxt/ {{print $2}}' {status}"
    before, after = (
        text.split() for text in pi.run(f"{count}; sleep 10; echo -; {count}").split("-")
    )
    wake_ups = [int(late) - int(early) for early, late in zip(before, after, strict=True)]
    assert max(wake_ups) < 2000


def wait_for_arduino(pi, value, why=""):
    def has_come(status):
        reading = status["readings"]["box_temp"]
        return reading["value"] == value and why in reading["why"]

    return pi.wait_for_status(has_come)["readings"]


def test_an_arduinos_values_arrive_and_its_silence_is_flagged(pi):
    assert wait_for_arduino(pi, 31.25)["battery"]["value"] == 12.6
    try:
        pi.arduino.is_printing = False
        assert wait_for_arduino(pi, None, "prints nothing")["box_temp"]["flag"] == "absent"
        pi.arduino.celsius = 32.5
    finally:
        pi.arduino.is_printing = True
    wait_for_arduino(pi, 32.5)


def test_an_arduino_is_followed_to_another_name_and_a_stranger_is_left_alone(pi):
    def open_ports():
        files = pi.run(f"readlink /proc/{pi.process_ids()[0]}/fd/* || true").split()
        return {file for file in files if file.startswith("/dev/ttyUSB")}

    def unplug_arduino():
        """The kernel gives its name away only when the daemon has closed it."""
        pi.unplug("arduino")
        wait_for(lambda: open_ports() == {"/dev/ttyUSB0"})

    unplug_arduino()
    assert pi.plug_in("stranger", usb_port=2) == "/dev/ttyUSB1"
    try:
        wait_for_arduino(pi, None, "is unplugged")
        pi.arduino.celsius = 33.75
        assert pi.plug_in("arduino", usb_port=3) == "/dev/ttyUSB2"
        wait_for_arduino(pi, 33.75)
        assert open_ports() == {"/dev/ttyUSB0", "/dev/ttyUSB2"}
    finally:  # later tests restart the daemon, which then goes by the rig file's name
        if "/dev/ttyUSB2" in pi.serial_ports():
            unplug_arduino()
        pi.unplug("stranger")
        assert pi.plug_in("arduino", usb_port=2) == "/dev/ttyUSB1"
    pi.wait_until_logging()


def test_the_owners_strategy_runs_and_its_hang_is_survived(pi):
    def strategy_alarms(status):
        return [alarm["text"] for alarm in status["alarms"] if alarm["name"] == "strategy"]

    daemon = pi.process_ids()[0]
    try:
        pi.arduino.celsius = 50
        wait_for(lambda: pi.level(FAN) == 1)
        pi.arduino.celsius = 99
        (alarm,) = strategy_alarms(pi.wait_for_status(strategy_alarms))
    finally:
        pi.arduino.celsius = 31.25
    assert alarm.startswith("mine.py:2: it does not return")
    assert pi.level(FAN) == 0
    pi.wait_for_new_scans()
    assert pi.process_ids()[0] == daemon


def test_every_scan_reaches_influxdb(pi, influxdb):
    pi.assert_all_scans_reach(influxdb)


def test_the_page_answers(pi):
    def fetch(path, body=None, token=""):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        request = urllib.request.Request(f"http://127.0.0.1:{pi.page_port}{path}", body, headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return reply.read().decode()

    assert "<title>" in fetch("/")
    token = json.loads(fetch("/api/login", b'{"password": "a long password"}'))["token"]
    assert json.loads(fetch("/api/status", token=token))["readings"]["temp_air"]["value"] == 21.5
    day = "from=2030-03-20&to=2030-03-21"
    assert json.loads(fetch(f"/api/history?channel=ghi&{day}", token=token))["channels"]["ghi"][
        "points"
    ]
    assert ",21.5," in fetch(f"/api/export?{day}", token=token)
