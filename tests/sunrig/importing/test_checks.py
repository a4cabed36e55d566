"""Imported values are flagged as live ones are, and good coarse data is left alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from daq.config.columns import order_of_computing
from daq.core.reading import Flag, Now, Reading
from daq.scan.irradiance import SkyCheck
from daq.scan.quality_control import ChannelCheck, QualityControl
from daq.scan.sun import find_sun
from sunrig.importing.batch import CODES, FLAGS, ColumnValues
from sunrig.importing.checking import irradiance
from sunrig.importing.checking.channel_check import ArrayChannelCheck
from sunrig.importing.checking.quality_control import ArrayQualityControl
from tests.support.imports import imported, scans, warnings
from tests.support.rigs import cspvt

COMPUTED = (
    'channels.back.average=["test_temp_back", "test_temp_glass", "ref_temp_back"]',
    "channels.back.max_spread=5", "channels.back.at_least=2",
    "channels.root.formula=sqrt(temp_air - 30) / flow",
    "channels.dni.role=dni", "channels.dni.device=adc_b", "channels.dni.input=A1",
)  # fmt: skip
DAWN_UTC = 1773977400


def as_reading(value):
    return Reading(None, Flag.ABSENT) if np.isnan(value) else Reading(float(value))


def as_column(values):
    return ColumnValues(values, np.isnan(values).astype(np.uint8) * CODES[Flag.ABSENT])


def faulty_readings(rig, rows, random):
    """Wandering values, with gaps, spikes, steps and stuck periods."""
    levels = {"W/m²": 300, "°C": 30, "V": 18, "A": 3, "l/h": 100, "m/s": 3}
    table = {}
    for name in rig.measured:
        level = levels[rig.unit_of(name)]
        values = level * (1 + np.cumsum(random.normal(0, 0.002, rows)))
        start = random.integers(rows // 2)
        if name != "ghi":  # which shows that it is day
            values[start : start + rows // 2] = values[start]
        values[random.integers(rows) :] += level * random.choice([0, 1])
        values[random.integers(rows, size=4)] *= random.choice([-9, 0, 3, 100], size=4)
        values[random.integers(rows, size=4)] = np.nan
        table[name] = values.round(3)
    table["flow"][100:160] = 0  # while the water is still, its temperatures may be constant
    return table


def flags_of_both(rig, table, time_s, step_s):
    """Assert that the live and the array checks agree, and return the flags that occurred."""
    rows = len(time_s)
    live, expected = QualityControl(rig), []
    for row, utc in enumerate(time_s):
        now, moves = Now(utc, utc, trusted=True), bool(table["flow"][row] > 0)
        raw = {name: as_reading(values[row]) for name, values in table.items()}
        expected.append({name: live.check(name, raw[name], now, moves) for name in raw})
        live.complete(expected[-1], now, moves)

    arrays, blocks = ArrayQualityControl(rig, order_of_computing(rig), step_s, (), ()), []
    for part in (slice(0, 217), slice(217, rows)):
        blocks.append({name: as_column(values[part]) for name, values in table.items()})
        arrays.check(blocks[-1], time_s[part])
    for name in expected[0]:
        values, flags = map(np.concatenate, zip(*(block[name] for block in blocks), strict=True))
        assert [FLAGS[code] for code in flags] == [scan[name].flag for scan in expected], name
        wanted = np.array([scan[name].value for scan in expected], float)
        np.testing.assert_allclose(values, wanted, rtol=2e-6)
    return {reading.flag for scan in expected for reading in scan.values()}


@pytest.mark.parametrize(("seed", "step_s"), [(0, 1), (1, 10), (2, 30), (3, 60)])
def test_blocks_are_flagged_and_computed_as_live_scans_are(seed, step_s):
    rig, rows = cspvt(*COMPUTED), 500
    table = faulty_readings(rig, rows, np.random.default_rng(seed))
    time_s = DAWN_UTC + 10_800 * (step_s == 1) + np.arange(rows) * float(step_s)
    seen = flags_of_both(rig, table, time_s, step_s)
    assert seen >= {Flag.RANGE, Flag.DISAGREE, Flag.INPUT, Flag.IMPOSSIBLE}
    assert seen >= ({Flag.JUMP} if step_s <= 10 else {Flag.STUCK, Flag.CLOSURE})


def test_daylight_night_offsets_and_probe_spread_are_those_of_the_live_checks():
    rig, random, rows = cspvt(*COMPUTED), np.random.default_rng(0), 500
    table = {name: np.full(rows, 20.0) for name in rig.measured}  # stuck, after enough daylight
    irradiance_w_m2 = random.choice([-6.0, 99, 100, 101, 102], rows)
    irradiance_w_m2[0] = 99
    table |= {name: irradiance_w_m2 for name in table if rig.unit_of(name) == "W/m²"}
    table["test_temp_glass"] = random.uniform(20, 28, rows)
    table["test_temp_back"] = random.uniform(20, 21, rows)
    seen = flags_of_both(rig, table, DAWN_UTC + np.arange(rows) * 60.0, 60)
    assert seen >= {Flag.STUCK, Flag.IMPOSSIBLE, Flag.DISAGREE}


@pytest.mark.parametrize("seed", range(3))
def test_range_rate_and_stuck_limits_are_those_of_the_live_check(seed):
    """With values on each limit, and time steps from under a second to long gaps."""
    limits = ("min=0", "max=4", "max_change_per_s=0.5", "stuck_after=1000s")
    rig = cspvt(*(f"channels.test_voltage.{limit}" for limit in limits))
    random, rows = np.random.default_rng(seed), 3000
    levels = random.choice([np.nan, -0.25, 0, 0.03125, 0.0625, 0.5, 0.75, 1, 4, 4.25], rows)
    values = np.repeat(levels, random.integers(1, 9, rows))[:rows]
    time_s = np.cumsum(random.choice([0.25, 0.25, 0.25, 1, 2, 500, 2000], rows))
    should_vary = random.random(rows) < 0.8
    live = ChannelCheck(rig, "test_voltage")
    expected = [
        live.check(as_reading(value), now_s, should_vary=varies).flag
        for value, now_s, varies in zip(values, time_s, should_vary, strict=True)
    ]
    arrays, flags = ArrayChannelCheck(rig, "test_voltage", 1), []
    for part in np.array_split(np.arange(rows), 60):
        arrays.check(column := as_column(values[part]), time_s[part], should_vary[part])
        flags += [FLAGS[code] for code in column.flags]
    assert flags == expected
    assert set(expected) == {None, Flag.ABSENT, Flag.RANGE, Flag.JUMP, Flag.STUCK}


@pytest.mark.parametrize(("step_s", "latitude"), [(60, -25), (60, 70), (30, 85)])
def test_bsrn_limits_and_closure_are_those_of_the_live_check(step_s, latitude, monkeypatch):
    """Two days, with values on both sides of every limit, and gaps that restart the window."""
    monkeypatch.setattr(irradiance, "_SUN_EVERY_S", step_s)  # so that both have the same sun
    rig, random = cspvt(*COMPUTED, f"site.latitude={latitude}"), np.random.default_rng(0)
    time_s = DAWN_UTC + np.arange(0.0, 2 * 86_400, step_s)
    rows = len(time_s)
    cos_zenith = np.sin(np.radians([find_sun(rig.site, utc).elevation for utc in time_s]))
    dni = random.uniform(-10, 1450, rows) * (random.random(rows) < 0.7)
    dhi = random.uniform(-10, 70 + 1400 * cos_zenith.clip(0))
    ghi = (dni * cos_zenith.clip(0) + dhi) * random.uniform(0.8, 1.2, rows)
    ghi += 40 * (random.random(rows) < 0.2)
    dhi *= random.random(rows) < 0.9
    table = {"ghi": ghi.round(), "dhi": dhi.round(), "dni": dni.round()}
    for values in table.values():
        values[random.random(rows) < 0.1] = np.nan
    live, expected = SkyCheck(rig), []
    for row, utc in enumerate(time_s):
        expected.append({name: as_reading(values[row]) for name, values in table.items()})
        live.check(expected[-1], utc)
    columns = {name: as_column(values) for name, values in table.items()}
    irradiance.ArraySkyCheck(rig, step_s, ()).check(columns, time_s)
    for name, column in columns.items():
        flags = [scan[name].flag for scan in expected]
        assert [FLAGS[code] for code in column.flags] == flags, name
        assert set(flags) == {None, Flag.ABSENT, Flag.IMPOSSIBLE, Flag.CLOSURE}


def test_the_interpolated_sun_is_close_to_the_live_one():
    site, time_s = cspvt().site, DAWN_UTC + np.arange(0.0, 86_400, 70)
    exact = np.radians([90 - find_sun(site, utc).elevation for utc in time_s])
    error = np.cos(np.radians(irradiance._sun_at(site, time_s)[0])) - np.cos(exact)
    assert np.abs(error[exact < np.radians(88)]).max() < 1e-4  # 0.1 W/m² of direct irradiance


def write_day(**columns):
    times = pd.date_range("2026-03-20 09:00", periods=33, freq="15min", name="time")
    pd.DataFrame({"poa_global": 500.5 + np.arange(33), **columns}, times).to_csv(Path("f.csv"))


def test_coarse_readings_may_repeat_but_not_all_day(sunrig):
    write_day(test_voltage=np.repeat([13.1, 13.2, 13.3], 11), water_in=20, ref_voltage=12.7)
    imported(sunrig, "f.csv", "--constant=flow=20.5")
    assert [scan.flags for scan in scans()] == [{}] * 20 + [{"ref_voltage": "stuck"}] * 13


def test_a_spike_is_reported_and_a_real_change_is_not(sunrig):
    write_day(test_voltage=[17.1, 17.2, 172] + [17.3, 17.4] * 15, temp_air=[30] * 15 + [18] * 18)
    summary = imported(sunrig, "f.csv")
    assert warnings(summary) == {"slip": [4]}
    assert "test_voltage is 172 V beside 17.2 and 17.3" in summary["warnings"][0]["text"]


@pytest.mark.parametrize(("factor", "kinds"), [(1, {}), (6, {"totals": []})])
def test_totals_are_checked_against_their_means(sunrig, factor, kinds):
    means = 400.0 + np.arange(33)
    write_day(**{"Slr_Avg (W/m²)": means, "Slr_Tot (kJ/m²)": means * 0.9 * factor})
    assert warnings(imported(sunrig, "f.csv", "--map=poa_global=")) == kinds
