"""To a real InfluxDB and back."""

import json
from pathlib import Path

from sunrig.importing import influx
from tests.support.imports import dump, events, imported, scans, toa5
from tests.support.rigs import Run
from tests.support.servers import free_port


def as_options(settings):
    return [f"--set={setting}" for setting in settings]


def test_a_lost_store_is_rebuilt_with_its_flags_events_and_results(sunrig, influxdb, monkeypatch):
    monkeypatch.setattr(influx, "_PAGE_ROWS", 25)
    options = as_options([*influxdb.new_database()[1], 'name=Joe\'s rig, "A"'])
    faults = ["unplug:water_out@09:02+1m", "reset-value:water_in@09:04+1m"]
    run = Run(Path("lost"), faults=faults, settings=['name=Joe\'s rig, "A"']).go("09:10")
    sunrig("stream", "--once", "--data=lost", *options)

    assert imported(sunrig, "--from-influxdb", *options)["rows"] == len(run.scans)
    assert [(s.time_ms, s.values, s.flags) for s in scans()] == [
        (s.time_ms, s.values, s.flags) for s in run.scans
    ]
    assert scans()[0].segment.setup.source == "simulator"
    assert sorted(event[1:] for event in events()) == sorted(event[1:] for event in run.events)
    lost, rebuilt = (
        json.loads(sunrig("report", "--json", f"--data={folder}").stdout)["days"][0]["collectors"]
        for folder in ("lost", "sunrig-data")
    )
    assert rebuilt["test"]["electric_wh"] == lost["test"]["electric_wh"] > 0

    before = dump()
    assert (imported(sunrig, "--from-influxdb", *options)["rows"], dump()) == (0, before)
    assert json.loads(sunrig("stream", "--once", "--json", *options).stdout)["sent"] == 0
    period = ("--from=2026-03-20T09:02", "--to=2026-03-20T09:03", "--data=part")
    assert imported(sunrig, "--from-influxdb", *period, *options)["rows"] == 6


def test_imported_rows_are_streamed_also_when_added_later(sunrig, influxdb):
    database, settings = influxdb.new_database()
    for rows in (3, 5):
        Path("a.dat").write_text(toa5(rows))
        imported(sunrig, "a.dat")
        sunrig("stream", "--once", *as_options(settings))
    points = influxdb.query("SELECT * FROM scan", database)
    assert [(p["source"], p["RECORD"]) for p in points] == [("import", n) for n in range(5)]


def test_a_server_without_the_rig_or_out_of_reach_leaves_nothing(sunrig, influxdb):
    options = ["import", "--from-influxdb", *as_options(influxdb.new_database()[1])]
    for setting, words in (
        ("name=cspvt", "InfluxDB has no scans of the rig 'cspvt'"),
        ("influxdb.database=nowhere", "database not found"),
        (f"influxdb.url=http://127.0.0.1:{free_port()}", "InfluxDB cannot be read"),
    ):
        assert words in sunrig(*options, f"--set={setting}", status=1).stderr
    assert not Path("sunrig-data").exists()
