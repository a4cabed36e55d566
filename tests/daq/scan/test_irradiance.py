"""The checks of irradiance against pvanalytics, and on measured days."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from msgspec.structs import replace
from pvanalytics.quality import irradiance as theirs

from daq.core.channel import Channel
from daq.core.reading import Now, Reading
from daq.scan import irradiance as ours
from daq.scan.quality_control import QualityControl
from daq.scan.sun import find_sun
from tests.support.rigs import cspvt, shared_data


def test_limits_and_closure_agree_with_pvanalytics():
    chance = np.random.default_rng(0)
    zenith, extra = (
        pd.Series(chance.uniform(0, 100, 5000)),
        pd.Series(chance.uniform(1320, 1415, 5000)),
    )
    dni, dhi = pd.Series(chance.uniform(-10, 1500, 5000)), pd.Series(chance.uniform(-10, 900, 5000))
    ghi = (dni * np.cos(np.radians(zenith)) + dhi) * chance.uniform(0.7, 1.3, 5000)
    possible = theirs.check_irradiance_limits_qcrad(zenith, extra, ghi, dhi, dni, limits="physical")
    sun = np.column_stack([np.cos(np.radians(zenith)), np.sqrt(1366.1 / extra)]).tolist()
    for role, values, expected in zip(
        ("ghi", "dhi", "dni"), (ghi, dhi, dni), possible, strict=True
    ):
        highest = [ours.highest_possible(role, *each) for each in sun]
        assert ((values > ours.LOWEST_W_M2) & (values < highest)).equals(expected)
        assert 0.02 < expected.mean() < 0.98
    adds_up, fits = theirs.check_irradiance_consistency_qcrad(
        zenith, ghi, dhi, dni, outside_domain=True
    )
    assert list(map(ours.components_add_up, ghi, dhi, dni, zenith)) == adds_up.tolist()
    assert list(map(ours.diffuse_fits_global, ghi, dhi, zenith)) == fits.tolist()


def sandia():
    table = pd.read_csv(
        shared_data("loggers/MET_2015_11_11.dat"), skiprows=[0, 2, 3], index_col=0, parse_dates=True
    )
    names = {"Global_Wm2_Avg": "ghi", "Diffuse_Wm2_Avg": "dhi", "Direct_Wm2_Avg": "dni"}
    table.index = table.index.tz_localize("Etc/GMT+7") - pd.Timedelta("30s")
    return table[list(names)].rename(columns=names), 35.054, -106.539


def surfrad():
    table, _ = pvlib.iotools.read_surfrad(str(shared_data("loggers/surfrad-slv16001.dat")))
    return table[["ghi", "dhi", "dni"]].shift(freq="-30s"), 37.70, -105.92


def midc():
    table = pd.read_csv(shared_data("loggers/midc_20181014.txt"))
    times = pd.to_datetime(table.iloc[:, 0] + " " + table.iloc[:, 1]).dt.tz_localize("Etc/GMT+7")
    return (
        pd.DataFrame({"ghi": table.iloc[:, 2].to_numpy()}, index=times - pd.Timedelta("30s")),
        39.91,
        -105.23,
    )


def gcrew():
    file = shared_data("loggers/GCREW_MET_GCREW_MET_15min_20230322020009.dat")
    table = pd.read_csv(file, skiprows=[0, 2, 3], index_col=0, parse_dates=True, encoding="latin-1")
    table.index = table.index.tz_localize("Etc/GMT+5") - pd.Timedelta("450s")
    return table[["SlrW_Avg"]].set_axis(["ghi"], axis=1), 38.875, -76.550


def daytime_flags(table, latitude, longitude):
    """By the same code that checks live scans."""
    rig = cspvt(f"site.latitude={latitude}", f"site.longitude={longitude}")
    rig = replace(
        rig, collectors={}, channels={name: Channel(device="file", role=name) for name in table}
    )
    checks, flags = QualityControl(rig), {}
    for time, row in zip(table.index, table.to_dict("records"), strict=True):
        now = Now(time.timestamp(), time.timestamp(), True)
        readings = {
            name: checks.check(name, Reading(value), now, False) for name, value in row.items()
        }
        checks.complete(readings, now, False)
        if find_sun(rig.site, now.utc).elevation > 0:
            flags[time] = {name: reading.flag for name, reading in readings.items()}
    return pd.DataFrame.from_dict(flags, orient="index")


@pytest.mark.parametrize("day", [sandia, surfrad, midc, gcrew])
def test_under_one_percent_of_real_daylight_is_rejected(day):
    flags = daytime_flags(*day())
    print(
        day.__name__,
        flags.notna().sum().to_dict(),
        "of",
        len(flags),
        flags.stack().value_counts().to_dict(),
    )
    assert len(flags) > 500
    assert (flags.notna() & (flags != "closure")).to_numpy().mean() < 0.01


def test_a_diffuse_pyranometer_that_sees_some_sun_is_marked_as_pvanalytics_marks_it():
    table, *site = sandia()
    marked = daytime_flags(table, *site)["ghi"] == "closure"
    zenith = pvlib.solarposition.get_solarposition(marked.index, *site, 68.5)["apparent_zenith"]
    columns = (table.loc[marked.index, name] for name in ("ghi", "dhi", "dni"))
    adds_up, fits = theirs.check_irradiance_consistency_qcrad(zenith, *columns, outside_domain=True)
    assert marked.mean() > 0.4
    assert (marked == ~(adds_up & fits)).mean() > 0.995


@pytest.mark.parametrize(
    ("channel", "fault", "flag"),
    [
        ("ghi", lambda value: value * 0.75, "closure"),  # a dirty dome
        ("dni", lambda value: value * 0, "closure"),  # a stalled tracker
        ("ghi", lambda value: value + 1250, "impossible"),
        ("dhi", lambda value: value * 0 - 12, "impossible"),
        ("dhi", lambda value: -value, "range"),  # swapped leads
        ("ghi", lambda value: value * 10, "range"),
        ("dhi", lambda value: value.iloc[0], "stuck"),
    ],
)
def test_each_injected_fault_is_caught(channel, fault, flag):
    table, *site = surfrad()  # on which nothing is flagged otherwise
    faulty = table.index[(table.index.tz_convert("Etc/GMT+7").hour // 2) == 6]  # noon to 14:00
    table.loc[faulty, channel] = fault(table.loc[faulty, channel])
    flags = daytime_flags(table, *site).loc[
        faulty[61 if flag == "stuck" else 0] : faulty[-1], channel
    ]
    assert flags.mode()[0] == flag
    assert flags.notna().mean() > 0.9
