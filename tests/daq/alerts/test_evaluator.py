"""Which alerts are sent, and when."""

import json
import re

import pytest

from daq.alerts.alarms import ThresholdAlarm
from daq.config.alerts import Threshold
from tests.support.alerting import AlertingRun
from tests.support.rigs import SLIM


def slim(folder, *faults, **options):
    return AlertingRun(folder, rig=SLIM, faults=faults, **options)


def threshold(*keys):
    return [f"alerts.thresholds.mine.{key}" for key in keys]


def test_a_quiet_rig_sends_nothing_and_writes_nothing(tmp_path):
    run = slim(tmp_path)
    seen = run.watch(lambda: (tmp_path / "alerts.json").stat().st_mtime_ns, "12:01", "12:10")
    assert run.go("12:11").sent == []
    assert seen[0] == seen[1]


@pytest.mark.parametrize(
    ("fault", "headlines"),
    [
        ("kill:acquire@12:01", ["incident acquire-restarted"]),
        ("hang:track@12:01", ["incident track-restarted"]),
        ("kill:track@12:01+80s", ["ALARM track-down", "cleared track-down"]),
        ("power-cut@12:01+1m", ["incident power-cut"]),
    ],
)
def test_a_daemon_failure_is_reported_once(tmp_path, fault, headlines):
    assert slim(tmp_path, fault).go("12:05").headlines == headlines


def test_a_crash_is_reported_with_its_cause(tmp_path):
    run = slim(tmp_path)

    def crash():
        run.computer.running["track"].service.events.log("crash", "KeyError: 3", "alarm")

    run.at("12:01", crash).go("12:02")
    assert run.headlines == ["incident track-crashed"]
    assert run.sent[0].text.endswith("KeyError: 3")


def test_an_alarm_that_ended_while_alerts_were_stopped_is_reported(tmp_path):
    run = slim(tmp_path, "unplug:back@12:02+1m")
    run.at("12:01", lambda: run.computer.running["stream"].service.stop())
    run.at("12:06", lambda: (run.computer.kill("stream"), run.computer.start("stream")))
    assert run.go("12:08").headlines == ["incident safety-input"]


def test_restarts_neither_repeat_nor_clear_active_alarms(tmp_path):
    faults = ("kill:stream@12:03", "kill:stream@12:07", "kill:acquire@12:05+1h")
    run = slim(tmp_path, *faults, settings=threshold("channel=ghi", "above=500")).go("12:11")
    assert [each for each in run.headlines if "restarted" not in each] == [
        "ALARM threshold-mine",
        "ALARM acquisition-silent",
        "ALARM acquire-down",
    ]


def test_stopping_a_daemon_does_not_clear_its_alarm(tmp_path):
    run = slim(tmp_path, "unplug:back@12:01")
    run.at("12:02", lambda: run.computer.running["acquire"].service.stop())
    run.at("12:02:40", lambda: (run.computer.kill("acquire"), run.computer.start("acquire")))
    sent = [each for each in run.go("12:06").headlines if "acquisition-silent" not in each]
    assert sent == ["ALARM safety-input"]


def test_a_full_disk_is_reported_though_nothing_can_be_saved(tmp_path):
    (tmp_path / "alerts.json").mkdir()
    run = slim(tmp_path, "disk-full@12:01+10m", every="1s").offline("12:00", "12:05").go("12:08")
    assert "ALARM store" in run.headlines
    assert len(set(run.headlines)) == len(run.headlines)


def test_a_damaged_queue_is_logged_and_replaced(tmp_path):
    (tmp_path / "alerts.json").write_bytes(b'{"standing": "\xff')
    run = slim(tmp_path, "unplug:back@12:01").go("12:03")
    assert run.headlines == ["ALARM safety-input"]
    assert "cannot be read" in run.texts("alerts")[0]
    assert "safety-input" in json.loads((tmp_path / "alerts.json").read_text())["standing"]


def test_a_simulation_that_was_not_declared_sends_nothing(tmp_path):
    run = slim(tmp_path, "unplug:back@12:01", simulated=False)
    assert run.go("12:03").sent == []
    assert {"safety-input", "alerts-simulated"} <= run.alarms


def test_a_threshold_sees_a_slow_device_and_no_flagged_value(tmp_path):
    settings = [
        *threshold("channel=back", "above=10", "hold=30s"),
        "devices.chip.interval=5s",
        "scan.record=10s",
    ]
    run = slim(tmp_path / "slow", every="0.5s", settings=settings).go("12:00:45")
    assert re.search(r"12:00 SAST.*\nback is [\d.]+ °C: above 10 °C for 30s\.$", run.sent[0].text)
    settings = threshold("channel=water_out", "above=80", "hold=0s")
    run = AlertingRun(tmp_path, faults=["reset-value:water_out@12:01"], settings=settings)
    assert run.go("12:02").scans[-1].values["water_out"] == 85
    assert "ALARM threshold-mine" not in run.headlines


@pytest.mark.parametrize(
    ("limits", "values", "states"),
    [
        ({"above": 50}, [51, 51, 49, 51, 51, 51], "     X"),
        ({"above": 50}, [51, 51, 51, 49, 49, 49, 48, 48, 48], "  XXXXXX "),
        ({"above": 50}, [51, None, None, 51, None, None, None], "   XXXX"),
        ({"below": 0}, [0, -1, -1, -1, 1, 1, 1, 2, 2, 2], "   XXXXXX "),
        ({"above": 50, "below": 0}, [60, 60, 60, -5, -5, -5, 9, 9, 9], "  XXXXXX "),
    ],
)
def test_hold_and_hysteresis(limits, values, states):
    limit, seen = ThresholdAlarm("x", Threshold("c", hold=2, hysteresis=2, **limits), ""), ""
    for second, value in enumerate(values):
        limit.update(value, second)
        seen += "X" if limit.alarm_text else " "
    assert seen == states


def test_the_summary_comes_once_and_agrees_with_the_plant(tmp_path):
    settings = ["alerts.summary_at=12:30", "alerts.webhook.url_file=unused"]
    faults = ["kill:stream@12:31", "unplug:ref_current@12:10+5m"]
    run = AlertingRun(tmp_path, settings=settings, faults=faults)
    truth = run.watch(lambda: run.plant.collectors["test"].totals.electric_wh, "12:30")
    (text,) = [m.text for m in run.go("12:33").sent if m.kind == "summary"]
    assert "Logged 0.5 h of the 12.5 h so far." in text
    # The last record may not be stored yet, which is one minute of the thirty.
    assert float(re.search(r"test: (\d+) Wh electric,", text)[1]) == pytest.approx(truth[0], 0.05)
    assert re.search(r"ref: \d+ Wh electric \([45] min missing\)", text)
    assert text.endswith("Alarms today: none.\nStill active: none.")


def test_events_from_before_alerts_were_set_up_are_not_reported(tmp_path):
    slim(tmp_path, "unplug:back@12:01+30s", "kill:acquire@12:02").go("12:04")
    (tmp_path / "alerts.json").unlink()
    run = slim(tmp_path, start="13:00").go("13:01")
    assert (run.alarms, run.sent) == ({"safety-input"}, [])
