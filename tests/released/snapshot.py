"""Write what a release promises: `python -m tests.released.snapshot FOLDER`.

Run it once for each new store format, into a new folder here. Never rewrite an old one.
"""

import json
import shutil
import sys
import tempfile
from contextlib import chdir, closing
from pathlib import Path

from click.testing import CliRunner

from daq.config.plan import Plan
from daq.config.rig import Rig
from daq.store.database import FILE_NAME, Store
from daq.stream.sender import Reply
from sunrig import driver, twin
from sunrig.cli import main
from tests.support.desk import DESK, sunny_day
from tests.support.experiments import QUICK, begin
from tests.support.rigs import Run
from tests.support.surface import commands, keys_of
from tests.support.web import app_of

VIEWS = (
    "export --flags", "export --original", "export --records", "iv export --points", "events",
)  # fmt: skip


def sunrig(*words):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def routes():
    with tempfile.TemporaryDirectory() as scratch:
        every = app_of(Path(scratch)).wsgi.routes
    return [f"{route.method} {route.rule}" for route in every if route.rule.startswith("/api/")]


def surface():
    return {
        "commands": [" ".join([name, *options]) for name, options in commands().items()],
        "rig file": sorted(set(keys_of(Rig))),
        "plan": sorted(set(keys_of(Plan))),
        "routes": sorted(routes()),
        "sunrig.driver": sorted(driver.__all__),
        "sunrig.twin": sorted(twin.__all__),
    }


def log(folder):
    """A quarter of an hour that leaves a row in every table."""
    iv = "device=load collector=test points=10 interval=10min relay_pin=22"
    settings = [
        "pump.pwm_pin=18", "devices.load.driver=scpi-load", "devices.load.port=/dev/ttyUSB1",
        "influxdb.url=http://localhost:8086", "influxdb.database=solar",
        *(f"iv.{setting}" for setting in iv.split()),
    ]  # fmt: skip

    def server(lines):
        return Reply(400 if any("temp_air is" in line for line in lines) else 204)

    faults = ["unplug:temp_air@12:02+1m", "power-cut@12:05+1m"]
    run = Run(folder, "11:52", every="30s", settings=settings, faults=faults, post=server)
    begin(run, QUICK + "repeats = 1\nsteps.slow.flow_l_h = 40").go("12:09")
    better = "--set=channels.ghi.calibration.sensitivity=14e-6"
    sunrig("calibrate", "apply", "ghi", better, "--data", folder)


def take_in(folder):
    sunny_day(step="1h").round(2).to_csv("day.csv")
    sunrig("import", "-c", DESK, "day.csv", "--means", "--data", folder)
    sunrig("note", "Cleaned the dome", "--at=2026-03-20T10:00Z", "--data", folder)


def write(target):
    target.mkdir()
    (target / "surface.json").write_text(json.dumps(surface(), indent=0) + "\n")
    for name, fill in (("logged", log), ("imported", take_in)):
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            Path(name).mkdir()
            fill(Path(name).absolute())
            (target / name).mkdir()
            with closing(Store(Path(name)).connect()) as db:
                db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            shutil.copy(Path(name, FILE_NAME), target / name)
            views = {view: sunrig(*view.split(), "--data", name).splitlines() for view in VIEWS}
            text = json.dumps(views, indent=0, ensure_ascii=False)
            (target / name / "views.json").write_text(text + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]).absolute())
