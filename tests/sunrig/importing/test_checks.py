"""Imported values are flagged as live ones are, and sound coarse data is left alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from daq.config.columns import order_of_computing
from daq.core.now import Now
from daq.core.reading import Flag, Reading
from daq.scan.quality_control import QualityControl
from sunrig.importing.batch import CODES, FLAGS, Readings
from sunrig.importing.checking.assessment import BlockAssessor
from tests.support.imports import imported, scans, warnings
from tests.support.rigs import cspvt

COMPUTED = (
    'channels.back.average=["test_temp_back", "test_temp_glass", "ref_temp_back"]',
    "channels.back.max_spread=5", "channels.back.at_least=2",
    "channels.root.formula=sqrt(temp_air - 30) / flow",
    "channels.dni.role=dni", "channels.dni.device=adc_b", "channels.dni.input=A1",
)  # fmt: skip
DAWN_UTC = 1773977400


def faulty_readings(rig, rows, random):
    """Wandering values, with gaps, spikes, steps and spells of standing still."""
    levels = {"W/m²": 300, "°C": 30, "V": 18, "A": 3, "l/h": 100, "m/s": 3}
    table = {}
    for name in rig.measured:
        level = levels[rig.unit_of(name)]
        values = level * (1 + np.cumsum(random.normal(0, 0.002, rows)))
        start = random.integers(rows // 2)
        if name != "ghi":  # which tells that it is day
            values[start : start + rows // 2] = values[start]
        values[random.integers(rows) :] += level * random.choice([0, 1])
        values[random.integers(rows, size=4)] *= random.choice([-9, 0, 3, 100], size=4)
        values[random.integers(rows, size=4)] = np.nan
        table[name] = values.round(3)
    return table


@pytest.mark.parametrize(("seed", "step_s"), [(0, 1), (1, 10), (2, 30), (3, 60)])
def test_blocks_are_flagged_and_computed_as_live_scans_are(seed, step_s):
    rig, rows = cspvt(*COMPUTED), 500
    table = faulty_readings(rig, rows, np.random.default_rng(seed))
    time_s = DAWN_UTC + 10_800 * (step_s == 1) + np.arange(rows) * float(step_s)
    live, expected = QualityControl(rig), []
    for row, utc in enumerate(time_s):
        now, moves = Now(utc, utc, trusted=True), bool(table["flow"][row] > 0)
        raw = {
            n: Reading(float(v[row])) if v[row] == v[row] else Reading(None, Flag.ABSENT)
            for n, v in table.items()
        }
        expected.append({name: live.judge(name, raw[name], now, moves) for name in raw})
        live.complete(expected[-1], now, moves)

    assessor, blocks = BlockAssessor(rig, order_of_computing(rig), step_s, (), ()), []
    for part in (slice(0, 217), slice(217, rows)):
        absent = {
            n: np.isnan(v[part]).astype(np.uint8) * CODES[Flag.ABSENT] for n, v in table.items()
        }
        blocks.append({name: Readings(table[name][part], absent[name]) for name in table})
        assessor.assess(blocks[-1], time_s[part])
    for name in expected[0]:
        values, flags = map(np.concatenate, zip(*(block[name] for block in blocks), strict=True))
        assert [FLAGS[code] for code in flags] == [scan[name].flag for scan in expected], name
        wanted = np.array([scan[name].value for scan in expected], float)
        np.testing.assert_allclose(values, wanted, rtol=2e-6)
    seen = {reading.flag for scan in expected for reading in scan.values()}
    assert seen >= {Flag.RANGE, Flag.DISAGREE, Flag.INPUT, Flag.IMPOSSIBLE}
    assert seen >= ({Flag.JUMP} if step_s <= 10 else {Flag.STUCK, Flag.CLOSURE})


def write_day(**columns):
    times = pd.date_range("2026-03-20 09:00", periods=33, freq="15min", name="time")
    pd.DataFrame({"poa_global": 500.5 + np.arange(33), **columns}, times).to_csv(Path("f.csv"))


def test_coarse_readings_may_repeat_but_not_all_day(sunrig):
    write_day(test_voltage=np.repeat([13.1, 13.2, 13.3], 11), water_in=20, ref_voltage=12.7)
    imported(sunrig, "f.csv", "--constant=flow=20.5")
    assert [scan.flags for scan in scans()] == [{}] * 20 + [{"ref_voltage": "stuck"}] * 13


def test_a_lone_slip_is_reported_and_a_real_change_is_not(sunrig):
    write_day(test_voltage=[17.1, 17.2, 172] + [17.3, 17.4] * 15, temp_air=[30] * 15 + [18] * 18)
    summary = imported(sunrig, "f.csv")
    assert warnings(summary) == {"slip": [4]}
    assert "test_voltage is 172 V beside 17.2 and 17.3" in summary["warnings"][0]["text"]


@pytest.mark.parametrize(("factor", "kinds"), [(1, {}), (6, {"totals": []})])
def test_totals_are_held_to_their_means(sunrig, factor, kinds):
    means = 400.0 + np.arange(33)
    write_day(**{"Slr_Avg (W/m²)": means, "Slr_Tot (kJ/m²)": means * 0.9 * factor})
    assert warnings(imported(sunrig, "f.csv", "--map=poa_global=")) == kinds
