import csv
from itertools import pairwise

import pytest

from daq.core.errors import SunrigError
from tests.support.rigs import SCORCHING, Run


def seconds_from_start(run):
    return [scan.time_ms / 1000 - run.start_utc for scan in run.scans]


def test_a_boot_into_the_wrong_time_keeps_cooling_and_is_put_right_before_streaming(
    tmp_path, influxdb
):
    name, settings = influxdb.new_database()
    run = Run(tmp_path, "12:00", faults=["clock-wrong@12:02+10m"], settings=settings)
    seen = run.watch(
        lambda: (
            run.axis.angle_deg,
            run.plant.pump_has_power,
            len(influxdb.query("SELECT ghi FROM scan", name)),
        ),
        "12:11",
    )
    run.go("12:15")
    assert seen == [(pytest.approx(-118.5, abs=0.1), True, pytest.approx(11, abs=1))]
    times = seconds_from_start(run)
    assert 0 <= times[0] < times[-1] < 900
    assert sum(120 < seconds < 720 for seconds in times) >= 54
    assert all(event.trusted and event.time_ms / 1000 > run.start_utc - 61 for event in run.events)
    streamed = [point["time"] for point in influxdb.query("SELECT ghi FROM scan", name)]
    assert streamed == [scan.time_ms for scan in run.scans][: len(streamed)]
    assert len(streamed) >= len(times) - 3
    assert run.axis.angle_deg == pytest.approx(-15, abs=0.1)


def test_the_operators_word_is_enough_and_outlasts_a_restart(tmp_path):
    run = Run(tmp_path, "12:00", faults=["clock-wrong@12:01", "kill:acquire@12:07"])
    run.at("12:05", lambda: run.ask("acquire", "clock", utc=run.utc("12:05"))).go("12:10")
    assert all(0 <= seconds < 600 for seconds in seconds_from_start(run))
    assert all(scan.segment.trusted for scan in run.scans)
    assert run.axis.angle_deg == pytest.approx(-15, abs=0.1)


def test_the_operator_cannot_overrule_ntp(tmp_path):
    run = Run(tmp_path, "12:00")
    with pytest.raises(SunrigError, match="follows NTP"):
        run.at("12:01", lambda: run.ask("acquire", "clock", utc=0)).go("12:02")


@pytest.mark.parametrize(
    ("declared", "error_s", "trusted"),
    [("true", 0, True), ("true", 9999, False), ("false", 0, False)],
)
def test_a_real_time_clock_counts_if_it_is_declared_and_kept_its_time(
    tmp_path, declared, error_s, trusted
):
    run = Run(tmp_path, "12:00", settings=[f"clock.rtc={declared}"])
    run.computer.has_ntp, run.computer.clock_error_s = False, error_s
    assert run.go("12:01").scans[0].segment.trusted == trusted


def test_losing_the_network_does_not_lose_the_trust(tmp_path):
    run = Run(tmp_path, "12:00", faults=["kill:acquire@12:02"])
    run.at("12:01", lambda: setattr(run.computer, "has_ntp", False)).go("12:04")
    assert "clock" not in run.alarms


def test_times_that_were_never_synchronised_are_kept_and_marked(tmp_path, sunrig, influxdb):
    Run(tmp_path / "sunrig-data", "12:00", faults=["clock-wrong@12:01"]).go("12:04")
    rows = list(csv.DictReader(sunrig("export").stdout.splitlines()))
    assert {row["clock"] for row in rows} == {"", "unverified"}
    name, settings = influxdb.new_database()
    sunrig("stream", "--once", *[f"--set={setting}" for setting in settings])
    points = influxdb.query("SELECT * FROM scan", name)
    assert [point.get("clock", "")[:10] for point in points] == [row["clock"] for row in rows]


@pytest.mark.parametrize("step", ["-5m", "+5m"])
def test_a_step_overwrites_nothing_in_the_store_or_in_influxdb(tmp_path, sunrig, influxdb, step):
    run = Run(tmp_path / "sunrig-data", "12:00", faults=[f"clock-step:{step}@12:06"]).go("12:15")
    assert len(run.scans) == 90
    assert run.texts("clock") == [f"the time stepped by {step[0]}300.0 s"]
    name, settings = influxdb.new_database()
    sunrig("stream", "--once", *[f"--set={setting}" for setting in settings])
    assert influxdb.query("SELECT count(ghi) FROM scan", name)[0]["count"] == 90
    assert influxdb.query("SELECT sum(ghi_count) FROM record", name)[0]["sum"] == 90


def test_the_hour_that_daylight_saving_repeats_is_kept_twice(tmp_path, sunrig):
    berlin = ["site.timezone=Europe/Berlin", "site.latitude=52.5", "site.longitude=13.4"]
    run = Run(tmp_path / "sunrig-data", "01:30", day="2026-10-25", every="60s", settings=berlin).go(
        "03:30"
    )
    assert {later - earlier for earlier, later in pairwise(seconds_from_start(run))} == {60}
    times = [line.partition(",")[0] for line in sunrig("export").stdout.splitlines()]
    assert {"2026-10-25T02:30:00+02:00", "2026-10-25T02:30:00+01:00"} <= set(times)


@pytest.mark.soak
def test_without_the_time_a_dead_pump_still_cooks_nothing(tmp_path):
    faults = ["clock-wrong@06:01", "pump-dead@06:00"]
    run = Run(
        tmp_path, "06:00", day="2026-12-21", every="60s", faults=faults, settings=SCORCHING
    ).go("19:00")
    assert run.max_cell_c < 85


def test_a_mistyped_year_deletes_nothing_and_is_put_right_by_the_next_word(tmp_path):
    earlier = Run(tmp_path, "09:00").go("09:02").scans
    run = Run(tmp_path, "12:00", faults=["clock-wrong@12:01"])
    run.at("12:03", lambda: run.ask("acquire", "clock", utc=run.utc("12:03") + 365 * 86400))
    run.at("12:15", lambda: run.ask("acquire", "clock", utc=run.utc("12:15"))).go("12:17")
    assert run.scans[: len(earlier)] == earlier
    assert len(run.between("12:00", "12:17")) == len(run.scans) - len(earlier) > 90
