"""SIGKILL the real daemons at random moments, against the plant in a process of its own."""

import random
import subprocess
import time

import pytest

from daq.service.messages import Position
from daq.service.shared_state import SharedState
from daq.store.database import Store
from firmware_sim.host.time_scale import TimeScale
from firmware_sim.run.remote import RemoteBackend, is_listening
from tests.support.processes import SUNRIG, eventually, running

SPEED = 10


def committed(store):
    with store.reading() as db:
        return set(db.execute("SELECT * FROM scans"))


@pytest.mark.slow
@pytest.mark.parametrize("kills", [5, pytest.param(200, marks=pytest.mark.soak)])
def test_kills_lose_no_committed_scan_and_no_position(tmp_path, runtime, influxdb, kills):
    chance, store, shared_state = random.Random(kills), Store(tmp_path), SharedState(runtime)
    socket = runtime / "plant.sock"
    database, settings = influxdb.new_database()
    options = [
        f"--data={tmp_path}",
        *(f"--set={s}" for s in [*settings, "scan.interval=2s", "store.commit=4s"]),
    ]
    # Gusts keep the tracker busy, so that many kills fall in the middle of a move.
    gusts = [f"--fault=gale@{8 + minute // 60}:{minute % 60:02}+10s" for minute in range(1, 400, 2)]
    options.append("--set=protection.stow_hold=10s")

    def launch(*words):
        return subprocess.Popen(
            [*SUNRIG, *words, *options, f"--sim-socket={socket}"], stderr=subprocess.DEVNULL
        )

    def error_at_rest_deg(since_s):
        position = shared_state.read("position", Position)
        if position and position.monotonic > since_s and position.pose and not position.moving:
            true_deg, again = plant.truth()["pose"][0], shared_state.read("position", Position)
            if (
                again.monotonic - position.monotonic < 1e-9
                and pace.monotonic() < position.monotonic + 0.5
            ):
                return [abs(true_deg - position.pose[0])]
        return None

    with running(
        "simulate",
        f"--serve={socket}",
        "--start=2026-03-20T08:00",
        f"--speed={SPEED}",
        *gusts,
        *options,
    ):
        eventually(lambda: is_listening(socket))
        plant = RemoteBackend(socket)
        pace = TimeScale(*plant.time_scale())
        daemons = {name: launch(name) for name in ("acquire", "track", "stream")}
        errors_deg, in_motion = [], 0
        try:
            kept = eventually(lambda: store.path.exists() and committed(store))
            for turn in range(kills):
                name = ["track", "acquire", "track", "acquire", "stream"][turn % 5]
                time.sleep(chance.uniform(0, 2.5))
                kept |= committed(store)
                assert daemons[name].poll() is None
                daemons[name].kill()
                daemons[name].wait()
                assert kept <= committed(store)
                if name == "acquire":
                    assert launch("safe", name).wait() == 0
                    assert not plant.truth()["pump_has_power"]
                position = shared_state.read("position", Position)
                in_motion += name == "track" and bool(position and position.moving)
                daemons[name] = launch(name)
                if name == "track" and (turn % 5 == 2 or turn == kills - 1):
                    killed_s = pace.monotonic()
                    errors_deg += eventually(lambda killed_s=killed_s: error_at_rest_deg(killed_s))
            eventually(lambda: len(committed(store)) > len(kept) + 2)
        finally:
            for process in daemons.values():
                process.terminate()
                process.wait()
    assert launch_once(options) == 0
    final = committed(store)
    print(f"{kills} kills, {in_motion} in motion; {len(final)} scans; worst {max(errors_deg):.3f}°")
    assert kept <= final
    assert max(errors_deg) < 0.5
    assert influxdb.query("SELECT count(pump) FROM scan", database)[0]["count"] == len(final)


def launch_once(options):
    return subprocess.run([*SUNRIG, "stream", "--once", *options], check=False).returncode
