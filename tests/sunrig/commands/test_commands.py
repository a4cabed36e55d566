import csv
import json
import signal
import subprocess
import sys

import pytest

from daq.config.loader import load_rig
from daq.service.messages import Heartbeat
from daq.service.shared_state import SharedState
from firmware_sim.faults import KINDS
from tests.support.processes import SUNRIG, eventually, running
from tests.support.rigs import CSPVT, Run


def test_init_writes_a_commented_file_that_checks_and_never_overwrites(sunrig, tmp_path):
    sunrig("init", "--set", "site.latitude=48.1", "--set", "influxdb.database=2026")
    rig = load_rig(tmp_path / "rig.toml").rig
    assert (rig.site.latitude, rig.influxdb.database) == (48.1, "2026")
    assert "# degrees north" in (tmp_path / "rig.toml").read_text()
    assert "is valid: 16 channels" in sunrig("check", "-c", "rig.toml").stdout
    assert "exists already" in sunrig("init", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("check -c nothing.toml", "no such rig file"),
        ("simulate --for soon", "such as 90min"),
        ("simulate --for 1h --days 2", "either --days or --for"),
        ("simulate --truth nowhere/truth.csv", "no such folder"),
        ("check --set nonsense", "dotted.key=value"),
        ("init no/such/rig.toml", "Choose another folder"),
        ("status", "there is no store here"),
        ("export", "there is no store here"),
        ("stream --once", "No InfluxDB is configured"),
        ("simulate --start 20/03/2026", "write it as 2026-03-20"),
        ("simulate --weather nothing.csv", "nothing.csv: No such file"),
        ("simulate --fault pump-ded@11:00", 'did you mean "pump-dead"'),
        ("simulate --fault unplug:water-out@11:00", 'did you mean "water_out"'),
        ("simulate --fault unplug@11:00", "add :CHANNEL"),
        ("simulate --fault gale@11:60", "KIND[:TARGET]@HH:MM"),
        ("simulate --fault gale@11:00+soon", "not a duration"),
        ("simulate --fault short:ghi@11:00", "max31855 or max31856"),
        ("simulate --fault offline@11:00", "--stream"),
        ("run --speed 10", "need --sim"),
        ("pump on --for ever", "give a duration"),
        ("clock set 2026-03-20", "time of day"),
    ],
)
def test_bad_input_gets_a_short_message_and_leaves_nothing(sunrig, tmp_path, arguments, words):
    result = sunrig(*arguments.split(), status=2)
    assert words in result.stderr
    assert not result.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["acquire", "track", "run"])
def test_without_hardware_the_daemons_say_what_is_missing(sunrig, tmp_path, monkeypatch, command):
    monkeypatch.setitem(sys.modules, "RPi", None)
    message = sunrig(command, "--set", "devices.adc_a.bus=31", status=1).stderr
    assert "deploy/install.sh" in message
    assert "--sim" in message
    assert command == "track" or "/dev/i2c-31 does not exist" in message
    assert not list(tmp_path.iterdir())


def test_every_fault_is_listed(sunrig):
    listed = [
        line.split()[0].partition(":")[0]
        for line in sunrig("simulate", "--list-faults").stdout.splitlines()[2:]
    ]
    assert listed == list(KINDS)


def test_simulate_will_not_repeat_a_day_in_one_store(sunrig, tmp_path):
    Run(tmp_path / "d").go("09:01")
    assert (
        "holds these days" in sunrig("simulate", "--start=2026-03-20", "--data=d", status=2).stderr
    )


def test_export_leaves_bad_values_empty_and_keeps_names_as_text(sunrig, tmp_path):
    (tmp_path / "rig.toml").write_text(
        CSPVT.read_text().replace("[channels.ghi]", '[channels."=1+1,x"]')
    )
    Run(
        tmp_path / "sunrig-data",
        "12:00",
        rig=tmp_path / "rig.toml",
        faults=["reset-value:water_out@12:01"],
    ).go("12:03")
    options = ["--flags", "--from=2026-03-20T12:00:50", "--to=2026-03-20T12:01:10"]
    good, bad = csv.DictReader(sunrig("export", *options).stdout.splitlines())
    assert list(good)[:3] == ["time", "'=1+1,x", "'=1+1,x_flag"]
    assert (good["time"], good["water_out_flag"]) == ("2026-03-20T12:00:50+02:00", "")
    assert (bad["water_out"], bad["water_out_flag"]) == ("", "reset")
    records = list(csv.DictReader(sunrig("export", "--records").stdout.splitlines()))
    assert [record["water_out_count"] for record in records] == ["6", "0", "0"]


def test_export_joins_rig_files_with_different_channels(sunrig, tmp_path):
    Run(tmp_path / "sunrig-data", "12:00").go("12:00:10")
    extra = ["channels.box.device=ref_back_chip", "channels.box.input=cold_junction"]
    Run(tmp_path / "sunrig-data", "13:00", settings=extra).go("13:00:10")
    first, second = csv.DictReader(sunrig("export").stdout.splitlines())
    assert first["box"] == ""
    assert float(second["box"]) == pytest.approx(float(second["temp_air"]) + 5, abs=0.2)


def test_status_of_a_stopped_rig_shows_its_last_scan_and_latches(sunrig, tmp_path):
    Run(tmp_path / "sunrig-data", "12:00", faults=["pump-dead@12:00"]).go("12:20")
    shown = sunrig("status").stdout
    assert "12:19:50+02:00, the last stored scan" in shown
    assert "ALARM no-flow" in shown
    assert "no-flow: The pump moves no water" in sunrig("events").stdout
    assert sunrig("reset").stdout == "Cleared no-flow.\n"
    assert json.loads(sunrig("status", "--json").stdout)["alarms"] == []
    assert "is not running" in sunrig("pump", "on", status=1).stderr


@pytest.mark.slow
def test_run_in_real_time_obeys_commands_survives_a_kill_and_stops_cleanly(sunrig, runtime):
    def status():
        done = subprocess.run([*SUNRIG, "status", "--json"], capture_output=True, check=False)
        return json.loads(done.stdout or "{}")

    with running(
        "run", "--set=web.port=0", "--sim", "--start=2026-03-20T02:00", "--speed=3"
    ) as process:
        eventually(
            lambda: (now := status()).get("tracker") and now["readings"]["ghi"]["value"] is not None
        )
        sunrig("pump", "on", "--for=1h")
        eventually(lambda: (status()["readings"]["flow"]["value"] or 0) > 50)
        assert (
            "already running"
            in sunrig("acquire", f"--sim-socket={runtime}/plant.sock", status=1).stderr
        )
        eventually(lambda: sunrig("export").stdout.count("\n") > 1)
        first = SharedState(runtime).read("acquire", Heartbeat).pid
        subprocess.run(["kill", "-9", str(first)], check=True)
        eventually(lambda: SharedState(runtime).read("acquire", Heartbeat).pid != first)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    assert set(status()["daemons"].values()) == {"stopped"}
    assert "acquire has stopped" in sunrig("events").stdout


@pytest.mark.parametrize(
    "module",
    [
        "daq.acquisition.daemon",
        "tracker.daemon",
        "sunrig.commands.daemons",
        "firmware_sim.run.remote",
    ],
)
def test_daemons_load_no_heavy_library(module):
    code = f"import sys, {module}; print({{'numpy', 'pandas', 'pvlib'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
