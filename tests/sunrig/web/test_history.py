"""The charts' data, compared with the stored scans."""

from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.core.calibration import Calibration
from daq.store.corrections import Correction, Corrector, add_correction
from daq.store.database import Store
from daq.store.records import HOUR_MS, decode_record, merge_statistics, roll_up, statistics_of
from daq.store.segments import read_segments
from daq.store.summaries import Summaries
from sunrig.web.history import energy, history
from tests.support.rigs import CLEAR, Run

YEAR_MS = 365 * 24 * HOUR_MS


@pytest.fixture
def db(morning, tmp_path):
    """A copy, to be changed."""
    with (
        morning.store.reading() as source,
        closing(Store(tmp_path).connect()) as copy,
    ):
        source.backup(copy)
        yield copy


def ms(run, clock):
    return round(run.utc(clock) * 1000)


def points(db, name, start_ms, end_ms, count=500):
    return history(db, [name], start_ms, end_ms, count)["channels"][name]["points"]


def extremes(rows):
    drawn = [row for row in rows if row[1] is not None]
    return min(row[2] for row in drawn), max(row[3] for row in drawn)


def good(run, name, first="00:00", last="23:00"):
    return [value for value in run.values(name, first, last) if value is not None]


def test_an_hour_has_the_statistics_of_its_scans(db, morning):
    (segment,) = read_segments(db)
    hours = [decode_record(segment, *row) for row in db.execute("SELECT * FROM hours")]
    assert [hour.time_ms for hour in hours] == [ms(morning, t) for t in ("11:00", "12:00", "12:10")]
    watts = np.array(good(morning, "test_power", "11:00", "12:00"))
    expected = (watts.mean(), watts.min(), watts.max(), watts.std(), len(watts))
    assert hours[1].statistics["test_power"] == pytest.approx(expected, rel=1e-5)


def test_directions_merge_across_north():
    parts = [statistics_of([350, 350], True), None, statistics_of([14, 14], True)]
    assert merge_statistics(parts, True).mean == pytest.approx(2)


@given(st.integers(-600, 5400), st.integers(1, 6000), st.sampled_from([0, 60_000, HOUR_MS]))
def test_summaries_count_each_scan_of_a_period_once(morning, offset_s, length_s, longest_ms):
    start_ms = ms(morning, "10:50") + offset_s * 1000
    end_ms = start_ms + length_s * 1000
    with morning.store.reading() as db:
        summaries = Summaries(db, *read_segments(db), ["pump"])
        counted = sum(each.figures[0].n for each in summaries.between(start_ms, end_ms, longest_ms))
    assert counted == sum(start_ms <= scan.time_ms < end_ms for scan in morning.scans)


@pytest.mark.parametrize("span_ms", [2 * HOUR_MS, 24 * HOUR_MS, YEAR_MS])
@pytest.mark.parametrize("lost", ["", "hours", "scans"])
def test_peaks_are_kept_at_every_zoom_whatever_rows_remain(db, morning, span_ms, lost):
    if lost:
        db.execute(f"DELETE FROM {lost}")
    end_ms, watts = ms(morning, "12:30"), good(morning, "test_heat")
    assert extremes(points(db, "test_heat", end_ms - span_ms, end_ms)) == (min(watts), max(watts))


def test_a_year_is_drawn_from_the_hourly_roll_up_alone(db, morning):
    period = (ms(morning, "13:00") - YEAR_MS, ms(morning, "13:00"))
    whole = points(db, "ghi", *period)
    db.executescript("UPDATE records SET data = 'unread'; UPDATE scans SET data = 'unread'")
    assert points(db, "ghi", *period) == whole != []


@pytest.mark.parametrize("count", [20, 1000])
def test_only_missing_readings_make_a_gap(db, morning, count):
    period = (ms(morning, "10:50"), ms(morning, "11:29"))
    (gap_ms,) = [row[0] for row in points(db, "test_power", *period, count) if row[1] is None]
    assert gap_ms == pytest.approx(ms(morning, "11:15"), abs=60_000)
    assert None not in [row[1] for row in points(db, "ghi", *period, count)]


def test_scans_partly_deleted_by_retention_leave_no_gap(db, morning):
    (segment,) = read_segments(db)
    db.execute("DELETE FROM scans WHERE key < ?", (segment.key_at(ms(morning, "11:02:30")),))
    rows = points(db, "ghi", ms(morning, "11:00"), ms(morning, "11:04"))
    clocks = ["11:00:25", "11:01:25", "11:02:25", *(f"11:03:{tens}0" for tens in range(6))]
    assert [row[0] for row in rows] == [ms(morning, clock) for clock in clocks]


def test_imported_scans_are_drawn_with_or_without_hours(db, morning):
    period, watts = (ms(morning, "13:00") - YEAR_MS, ms(morning, "13:00")), good(morning, "ghi")
    db.executescript("UPDATE setups SET source = 'import'; DELETE FROM records; DELETE FROM hours")
    from_scans = points(db, "ghi", *period)
    assert extremes(from_scans) == (min(watts), max(watts))
    roll_up(db, *read_segments(db), closing=True)
    db.execute("UPDATE scans SET data = 'unread'")
    assert np.array(points(db, "ghi", *period)) == pytest.approx(np.array(from_scans))


def test_a_slow_device_has_no_gaps_and_all_its_energy(tmp_path):
    slow = [f"devices.{name}.interval=60s" for name in ("adc_a", "adc_b")]
    run = Run(tmp_path, "12:00", settings=[*CLEAR, *slow]).go("12:10")
    period = (ms(run, "12:00"), ms(run, "12:10"))
    with run.store.reading() as db:
        assert [row[1] for row in points(db, "ref_power", *period)] == good(run, "ref_power")
        found_wh = energy(db, run.rig, *period)["ref"]["electric_wh"]
    assert found_wh == pytest.approx(run.plant.collectors["ref"].totals.electric_wh, rel=0.02)


@pytest.mark.parametrize("count", [1, 20, 1000])
@pytest.mark.parametrize("name", ["ref_current", "ref_power"])
@pytest.mark.parametrize("since", ["09:00", "11:17:30"])
def test_corrections_apply_as_they_do_to_each_scan(db, morning, name, count, since):
    better = Calibration(sensitivity=0.008)  # a quarter more current
    add_correction(db, Correction("ref_current", ms(morning, since), ms(morning, "13:00"), better))
    scans = map(Corrector(db).scan, morning.scans)
    values = [value for scan in scans if (value := scan.good(name)) is not None]
    assert max(values) == pytest.approx(1.25 * max(good(morning, name)))
    rows = points(db, name, ms(morning, "10:00"), ms(morning, "13:00"), count)
    # Only an estimate is possible for the extremes of a product, once scans are summarised.
    assert extremes(rows) == pytest.approx((min(values), max(values)), rel=0.005)
    if count == 1:
        assert rows[0][1] == pytest.approx(np.mean(values), rel=1e-4)
