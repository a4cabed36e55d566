"""Safe levels after a boot, when the runtime folder is empty."""

import shutil
from types import SimpleNamespace

import pytest

from daq.config.loader import load_rig
from daq.service import boot_levels
from daq.service.safe_outputs import save_outputs
from sunrig.commands import daemons
from sunrig.commissioning.doctor.computer import check_boot_levels
from tests.support.rigs import PANEL, Run

RIG = (
    PANEL.read_text().replace("tilt_deg = 25", "tilt_deg = 25, cooled = true")
    + '[pump]\npin = 17\nsafe = "on"\nsupply = "mains"\n[outputs.fan]\npin = 27\nactive = "low"\n'
)
SAFE = {17: 1, 27: 1}  # water runs, and the active-low relay is open


@pytest.fixture
def levels(monkeypatch):
    """The pins that have been driven. GPIO 18 is busy."""
    driven = {}

    def setup(pin, _direction, initial):
        if pin == 18:
            raise OSError("GPIO busy")
        driven[pin] = initial

    board = SimpleNamespace(gpio=lambda: SimpleNamespace(OUT=0, setup=setup))
    monkeypatch.setattr(daemons, "connect", lambda _: (board, None))
    return driven


@pytest.fixture
def rig(tmp_path):
    """A rig file with which the daemon has run before."""
    (path := tmp_path / "rig.toml").write_text(RIG)
    save_outputs(load_rig(path).rig, "acquire", tmp_path / "sunrig-data")
    return path


def test_a_built_in_rig_gets_its_water_though_one_pin_is_busy(sunrig, levels):
    result = sunrig("safe", "acquire", "-c", "fresnel", status=1)
    assert levels[17] == 1
    assert "pump (GPIO 17) is on" in result.stdout
    assert "GPIO 18 cannot be claimed" in result.stderr


def test_a_rig_file_that_loads_outranks_the_saved_list(sunrig, levels, rig):
    rig.write_text(RIG.replace("pin = 17", "pin = 22"))
    sunrig("safe", "acquire", "-c", rig)
    assert levels == {22: 1, 27: 1}


def test_the_pins_that_the_daemon_held_outrank_both(sunrig, levels, rig, runtime):
    (runtime / "outputs-acquire.json").write_text('{"pump": [23, true, false]}')
    sunrig("safe", "acquire", "-c", rig)
    assert levels == {23: 0}


@pytest.mark.parametrize(
    "text",
    [
        RIG.replace('"on"', "on"),
        RIG.replace("safe", "save"),
        RIG + '[devices.wind]\ndriver = "pulse"\npin = 17\n',
        "\0\0\0",
        None,
    ],
    ids=["not TOML", "a wrong key", "a pin given twice", "not text", "missing"],
)
def test_a_broken_rig_file_gives_the_last_good_levels(sunrig, levels, rig, text):
    rig.write_text(text) if text else rig.unlink()
    assert "last good rig file" in sunrig("safe", "acquire", "-c", rig).stdout
    assert levels == SAFE


@pytest.mark.parametrize(
    "sensor",
    ["[devices.wind]\npin = 27", "[tracker.motor]\nhome_pin = 27", "[devices]\na = { pin = 27 }"],
)
def test_a_pin_that_a_broken_rig_file_gives_to_a_sensor_is_left_alone(sunrig, levels, rig, sensor):
    rig.write_text(RIG.replace("pin = 27", "pin = 22 # was pin = 27") + f"{sensor}\noops")
    assert "fan (GPIO 27) was not set" in sunrig("safe", "acquire", "-c", rig, status=1).stderr
    assert levels == {17: 1}


@pytest.mark.parametrize("saved", [None, "[1,"])
def test_it_fails_when_it_cannot_tell(sunrig, levels, rig, tmp_path, saved):
    rig.write_text("oops")
    if saved:
        (tmp_path / "sunrig-data/outputs-acquire.json").write_text(saved)
    else:
        shutil.rmtree(tmp_path / "sunrig-data")
    message = sunrig("safe", "acquire", "-c", rig, status=2).stderr
    assert ("not valid TOML" in message, "No pin was set" in message, levels) == (True, True, {})


def test_a_daemon_without_outputs_says_so(sunrig, levels, rig):
    assert sunrig("safe", "track", "-c", rig).stdout.endswith(": none.\n")
    assert levels == {}


def test_a_simulated_daemon_that_has_never_started_gets_its_levels_too(tmp_path, rig):
    run = Run(tmp_path / "data", rig=rig, settings=())
    run.computer.kill("acquire")
    assert run.world.backend.levels == SAFE


@pytest.mark.parametrize(
    ("block", "outcome", "words"),
    [
        ("gpio=27=op,dh\ngpio=17=op,dh", "ok", "safe level"),
        (
            "gpio=27=op,dh\ngpio=17=op,dl",
            "failed",
            "lacks gpio=17=op,dh and still has gpio=17=op,dl",
        ),
        ("gpio=27=op,dh\ngpio=17=op,dh\ngpio=23=op,dh", "failed", "still has gpio=23=op,dh"),
        (None, "skipped", "none"),
    ],
)
def test_the_doctor_finds_stale_boot_levels(tmp_path, monkeypatch, rig, block, outcome, words):
    ours = f"# BEGIN sunrig (install.sh rewrites this block)\n[all]\n{block}\n# END sunrig\n"
    (file := tmp_path / "config.txt").write_text(f"{ours if block else ''}gpio=12=op,dl\n")
    monkeypatch.setattr(boot_levels, "BOOT_FILE", file)
    result = check_boot_levels(load_rig(rig).rig)
    assert (result.outcome, words in result.text) == (outcome, True)
