"""Sound sensors, on real days, must raise no suspicion."""

import pandas as pd
import pytest
from msgspec.structs import replace

from daq.config.collector import Collector, Module
from daq.core.channel import Channel
from tests.daq.scan.test_irradiance import gcrew, midc, sandia, surfrad
from tests.support.cross_checks import Scans, rig_of
from tests.support.rigs import cspvt, shared_data

pytestmark = pytest.mark.slow


def events_of(rig, table, *, is_trusted=True):
    """Scans come every two minutes, between the rows too, but not across a night's gap."""
    scans = Scans(rig, every=120)
    scans.is_trusted = is_trusted
    table = table[~table.index.duplicated()].resample("2min").mean()
    table = table.interpolate(limit=15, limit_area="inside").dropna()
    assert len(table) > 200
    for time, row in zip(table.index, table.to_dict("records"), strict=True):
        scans.utc = time.timestamp()
        scans.hold(0, **row)
    return scans.events


@pytest.mark.parametrize(
    ("rig", "pattern", "files"),
    [("cpc", "cpc-*.csv", 5), ("cspvt", "*-panels.csv", 1), ("cspvt", "*-weather.csv", 1)],
)
def test_the_published_rigs(rig, pattern, files):
    paths = list(shared_data("field").glob(pattern))
    assert len(paths) == files
    for path in paths:
        table = pd.read_csv(path, index_col=0, parse_dates=True)
        table["pump"] = float(rig == "cspvt" or "flow" in table)
        assert events_of(rig_of(f"sunrig/rigs/{rig}.toml"), table) == [], path.name


@pytest.mark.parametrize("day", [sandia, surfrad, midc, gcrew])
def test_weather_stations(day):
    table, latitude, longitude = day()
    rig = cspvt(f"site.latitude={latitude}", f"site.longitude={longitude}")
    channels = {name: Channel(device="file", role=name) for name in table}
    assert events_of(replace(rig, collectors={}, channels=channels), table) == []


@pytest.mark.parametrize("day", [1, 3])
def test_an_uncovered_collector_on_a_test_bench(day):
    raw = pd.read_csv(
        shared_data(f"pvt/PVT_UI_Typ{day}_measurements.txt"), skiprows=2, sep=r"\s+", header=None
    )
    names = {1: "poa_global", 9: "wind_speed", 11: "temp_air", 12: "water_in", 14: "water_out"}
    table = raw[list(names)].rename(columns=names).assign(flow=raw[16] * 3600)
    table.index = pd.to_datetime(raw[0], unit="s", utc=True)
    channels = {name: Channel(device="file", role=name) for name in table}
    module = Module(voc_v=39, isc_a=9.5, vmp_v=31, imp_a=9)
    # As if it were tracked, so that all of its irradiance counts.
    collector = Collector(kind="pvt", area_m2=1.66, tracked=True, module=module)
    rig = replace(cspvt(), collectors={"pvt": collector}, channels=channels, pump=None)
    assert events_of(rig, table, is_trusted=False) == []
