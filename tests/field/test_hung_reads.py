"""A read that never returns ends with a restart of the daemon, but only when that does no harm."""

import subprocess
from itertools import pairwise

import pytest

from daq.service.messages import InterlockList
from daq.store.database import Store
from daq.store.events import read_events
from tests.support.experiments import QUICK, begin, outcome
from tests.support.processes import eventually, running
from tests.support.rigs import CLEAR, CSPVT, PANEL, Run
from tests.support.servers import free_port

FRESNEL = CSPVT.with_name("fresnel.toml")


def hang_one_spi_call(run, clock):
    """As a bug in a library would: that call never returns, but a new one works."""
    backend = run.world.backend

    def never_return(*_):
        del backend.spi
        run.simulation.time.sleep(1e9)

    return run.at(clock, lambda: setattr(backend, "spi", never_return))


def restarts_s(run):
    starts = [e.time_ms / 1000 for e in run.events if e.text == "acquire has started"]
    return starts[1:]


def interlock(run):
    listed = run.computer.shared_state.read("interlocks-acquire", InterlockList).interlocks
    return next(each for each in listed if each.name == "hung-device")


def test_a_call_that_never_returns_is_ended_by_a_restart_that_loses_no_scan(tmp_path):
    run = Run(tmp_path, "12:00", rig=PANEL, settings=["store.commit=10min"])
    hang_one_spi_call(run, "12:00:55").go("12:16")
    assert len(restarts_s(run)) == 1
    assert run.texts("hung-device")[0].startswith("The device back does not answer")
    assert run.flags("back", "12:01", "12:07") == {"late"}
    assert len(run.between("12:00", "12:07")) == 42
    assert run.flags("back", "12:08", "12:16") == run.flags("other", "12:08", "12:16") == {None}
    assert (interlock(run).state, run.texts("hung-device")[-1]) == ("clear", "cleared")


@pytest.mark.slow
def test_restarts_back_off_to_one_an_hour(tmp_path):
    run = Run(tmp_path, "00:00", every="60s", rig=PANEL, faults=["hung-bus:back@00:01"]).go("03:30")
    waits_min = [(later - earlier) / 60 for earlier, later in pairwise(restarts_s(run))]
    assert waits_min == pytest.approx([10, 20, 40, 60, 60], abs=1.1)


def test_a_hang_that_passes_needs_no_restart(tmp_path):
    run = Run(tmp_path, "12:00", rig=PANEL, faults=["hung-bus:back@12:01+4m"]).go("12:12")
    assert (restarts_s(run), run.texts("hung-device")[1:]) == ([], ["cleared"])


def test_no_restart_while_scans_wait_in_memory(tmp_path):
    faults = ["hung-bus:back@12:01", "read-only@12:07+5m"]
    run = Run(tmp_path, "12:00", rig=PANEL, faults=faults)
    seen = run.watch(lambda: interlock(run), "12:10")
    run.go("12:13")
    assert "no restart while scans wait in memory" in seen[0].reason
    assert restarts_s(run) == [pytest.approx(run.utc("12:12"), abs=20)]
    assert len(run.between("12:00", "12:12")) == 72


def test_no_restart_into_a_broken_rig_file(tmp_path):
    (rig := tmp_path / "rig.toml").write_text(PANEL.read_text())
    run = Run(tmp_path / "data", "12:00", rig=rig, faults=["hung-bus:back@12:01"])
    run.at("12:02", lambda: rig.write_text("half an edit")).go("12:09")
    assert restarts_s(run) == []
    assert interlock(run).reason.endswith("the rig file does not load")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("safe", "start", "end", "restarts"),
    [("off", "12:00", "12:10", 0), ("on", "12:00", "12:10", 1), ("off", "01:00", "01:10", 1)],
)
def test_a_fixed_concentrator_never_loses_its_water_in_the_sun(
    tmp_path, safe, start, end, restarts
):
    run = Run(
        tmp_path, start, day="2026-06-21", every="30s", rig=FRESNEL,
        settings=[*CLEAR, f"pump.safe={safe}", "pump.mode=always"],
        faults=[f"hung-bus:temp_air@{start}"],
    ).go(end)  # fmt: skip
    assert "hung-device" in run.alarms
    assert len(restarts_s(run)) == restarts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("every", "channel"), [("1s", "test_temp_back"), ("60s", "test_temp_back"), ("60s", "dhi")]
)
def test_a_restart_does_not_move_the_tracker(tmp_path, every, channel):
    run = Run(tmp_path, "12:05", every=every, faults=[f"hung-bus:{channel}@12:06"]).go("12:19")
    (restart_s,) = restarts_s(run)
    later = [e.text for e in run.events if e.daemon == "track" and e.time_ms / 1000 > restart_s - 5]
    assert later == ["track has stopped"]


@pytest.mark.slow
def test_a_restart_waits_for_the_end_of_a_trial(tmp_path):
    plan = (
        QUICK.replace('measure = "1min"', 'measure = "10min"')
        + "repeats = 2\nsteps.a.cooling = true"
    )
    run = begin(Run(tmp_path, "11:00", faults=["hung-bus:dhi@11:00"]), plan).go("11:15")
    assert restarts_s(run) == [pytest.approx(outcome(run).trials[0].end_ms / 1000, abs=10)]


@pytest.mark.slow
def test_sunrig_run_restarts_a_real_process_whose_thread_is_stuck(tmp_path):
    def texts():
        with Store(tmp_path).reading() as db:
            return [event.text for event in read_events(db, 0, 2**62) if event.daemon == "acquire"]

    options = ["--sim", "--speed=100", "--start=2026-03-20T01:00", "--fault=hung-bus:back@01:00"]
    options += [f"--config={PANEL}", f"--data={tmp_path}", "--set=scan.interval=30s"]
    options += [f"--set=web.port={free_port()}"]
    with running("run", *options, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL):
        eventually((tmp_path / "outputs-acquire.json").exists)
        eventually(lambda: texts().count("acquire has started") == 2)
        assert texts().count("acquire has stopped") == 1
