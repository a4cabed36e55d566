"""Each check at both sides of its thresholds. cspvt's panels give 5.5 A and 22.4 V."""

import pytest

from daq.core.reading import Flag, Reading, gap
from tests.support.cross_checks import Scans

FRESNEL, HCPV = "sunrig/rigs/fresnel.toml", "sunrig/rigs/hcpv.toml"
CAIRO, SPRAYED = "examples/cairo.toml", "examples/kuala-lumpur.toml"
SUNNY = {"test_current": 5.5, "temp_air": 20, "wind_speed": 1}
RUNNING = SUNNY | {"pump": 1, "flow": 90}
DARK = {"ghi": 0, "test_current": 0}


def suspected(is_flagged, *names):
    return dict.fromkeys(names if is_flagged else (), "implausible")


@pytest.mark.parametrize(
    ("at", "seconds", "values", "flag"),
    [
        ("12:30", 30, {"ghi": 4.9, "test_current": 1.11}, "impossible"),
        ("12:30", 0, {"ghi": 4.9, "test_current": 1.11}, None),
        ("12:30", 30, {"ghi": 5, "test_current": 1.11}, None),
        ("12:30", 30, {"ghi": 0, "test_current": 1.09}, None),
        ("07:50", 30, {"ghi": 0, "test_current": 5}, "impossible"),  # the sun is 12° high
        ("07:30", 30, {"ghi": 0, "test_current": 5}, None),  # 8°
        (None, 30, {"ghi": 0, "test_current": 2.8}, "impossible"),
        (None, 30, {"ghi": 0, "test_current": 2.7}, None),
        ("08:40", 600, {"ghi": 0}, "implausible"),  # 22°
        ("08:40", 570, {"ghi": 0}, None),
        ("08:20", 600, {"ghi": 0}, None),  # 18°
        (None, 600, {"ghi": 0}, None),
        ("12:30", 600, DARK | {"ref_current": 0, "test_voltage": 17}, "implausible"),
        ("12:30", 600, DARK | {"ref_current": 0, "test_voltage": 16.5}, None),
    ],
)
def test_zero_irradiance(at, seconds, values, flag):
    assert Scans(at=at).hold(seconds, **values).get("ghi") == flag


@pytest.mark.parametrize(("panel", "flag"), [("test_current", "impossible"), ("ref_current", None)])
def test_only_a_lens_contradicts_a_pyrheliometer(panel, flag):
    assert Scans(HCPV).hold(900, dni=0, ghi=300, **{panel: 3}).get("dni") == flag


@pytest.mark.parametrize(
    ("at", "values", "is_daylight", "should_vary"),
    [
        ("01:00", {"ghi": 101}, True, True),
        ("01:00", {"ghi": Reading(800, Flag.IMPOSSIBLE)}, True, True),
        ("01:00", {"ghi": Reading(18000, Flag.CLIPPED)}, None, False),
        ("01:00", {"ghi": 100}, False, False),
        ("01:00", {"ghi": Reading(-6, Flag.IMPOSSIBLE)}, False, False),
        ("01:00", {"test_current": 0}, None, False),
        ("12:30", {"ghi": 0, "test_current": 1.11}, True, True),
        ("12:30", {"ghi": 50, "test_current": 0.56}, True, False),
        ("12:30", {"ghi": 50, "test_current": 0.54}, False, False),
        ("12:30", {"ghi": 50}, None, False),
        ("12:30", {"ghi": 0}, None, True),
        ("12:30", {}, None, True),
        (None, {"ghi": 0}, None, False),
        (None, DARK, False, False),
    ],
)
def test_it_is_dark_only_if_two_witnesses_agree(at, values, is_daylight, should_vary):
    scans = Scans(at=at)
    scans.hold(0, **values)
    daylight = scans.checks.daylight
    assert (daylight.is_daylight, daylight.should_vary) == (is_daylight, should_vary)


@pytest.mark.parametrize(
    ("seconds", "amps", "warnings"), [(900, 3, 1), (300, 3, 1), (270, 3, 0), (900, 0, 0)]
)
def test_sunshine_at_night_blames_the_clock(seconds, amps, warnings):
    scans = Scans(at="01:00")
    scans.hold(seconds, ghi=Reading(800, Flag.IMPOSSIBLE), test_current=amps)
    assert [(kind, level) for kind, _, level in scans.events] == [("clock", "warning")] * warnings


@pytest.mark.parametrize(
    ("before_v", "volts", "amps", "settings", "flag"),
    [
        (5.7, 0.22, 0.56, (), "impossible"),
        (5.7, 0.23, 0.56, (), None),
        (5.7, 0, 0.54, (), None),
        (5.5, 0, 5, (), "implausible"),
        (0, 0, 5, ("channels.test_voltage.max=1",), None),
    ],
)
def test_no_voltage_while_current_flows(before_v, volts, amps, settings, flag):
    scans = Scans(settings=settings)
    scans.hold(0, test_voltage=before_v, test_current=5)
    assert scans.hold(30, test_voltage=volts, test_current=amps).get("test_voltage") == flag
    assert scans.hold(0, test_voltage=0.45) == {}


@pytest.mark.parametrize(
    ("seconds", "change", "is_flagged"),
    [
        (600, {}, True),
        (570, {}, False),
        (600, {"ghi": 599}, False),
        (600, {"tracking": False}, False),
        (600, {"test_voltage": 21}, False),
        (600, {"test_current": 0.12}, False),
    ],
)
def test_a_dead_panel(seconds, change, is_flagged):
    flags = Scans().hold(seconds, **{"ghi": 600, "test_voltage": 0, "test_current": 0.1} | change)
    assert flags == suspected(is_flagged, "test_voltage", "test_current")


@pytest.mark.parametrize(
    ("seconds", "change", "is_flagged"),
    [
        (300, {}, True),
        (270, {}, False),
        (300, {"test_temp_back": 23.9}, True),
        (300, {"test_temp_back": 24}, False),
        (1200, {"test_current": 2.76}, True),
        (1500, {"test_current": 2.74}, False),
        (300, {"wind_speed": 7.5}, True),
        (300, {"wind_speed": 7.8}, False),
        (300, {"wind_speed": 0, "test_temp_back": 20.9}, True),
        (300, {"wind_speed": 0, "test_temp_back": 21}, False),
        (900, {"wind_speed": 0, "test_current": 3.8}, False),
        (900, RUNNING | {"water_in": 28}, True),
        (900, RUNNING | {"water_in": 27.9}, False),
        (900, {"pump": 1, "flow": 0}, False),
        (300, {"test_current": 0, "test_voltage": 21, "ghi": 1000}, True),
        (900, {"test_current": 0, "test_voltage": 21, "ghi": 1000, "tracking": False}, False),
        (900, {"test_current": 0.6, "test_voltage": 17, "ghi": 1000}, False),  # shaded
    ],
)
def test_a_back_that_stays_as_cool_as_the_air(seconds, change, is_flagged):
    flags = Scans().hold(seconds, **SUNNY | {"test_temp_back": 20} | change)
    assert flags == suspected(is_flagged, "test_temp_back")


@pytest.mark.parametrize("every", [1, 10, 30, 60])
def test_a_concentrator_is_flagged_within_a_minute(every):
    flags = Scans(FRESNEL, every=every).hold(60, test_current=8, temp_air=15, test_temp_back=15)
    assert flags == suspected(True, "test_temp_back")


@pytest.mark.parametrize(("rise_k", "is_flagged"), [(1, False), (0.4, True)])
def test_a_cold_jacket_may_warm_slowly(rise_k, is_flagged):
    scans = Scans()
    flags = [scans.hold(120, **SUNNY, test_temp_back=10 + n * rise_k) for n in range(3)]
    assert any(flags) == is_flagged


@pytest.mark.parametrize(
    ("change", "is_flagged"), [({}, True), ({"spray": 0.1}, False), ({"plain_back": 27.9}, False)]
)
def test_a_spray_or_a_gale_explains_a_cool_back(change, is_flagged):
    values = {"sprayed_amps": 3, "temp_air": 20, "sprayed_back": 20, "plain_back": 28}
    assert Scans(SPRAYED).hold(600, **values | change) == suspected(is_flagged, "sprayed_back")


def test_a_thermal_collector_is_judged_by_its_outlet():
    flags = Scans(CAIRO).hold(600, poa_global=900, temp_air=20, water_in=40, water_out=20)
    assert flags == suspected(True, "water_out")


@pytest.mark.parametrize(
    ("before", "after", "is_flagged"),
    [
        ({"test_temp_back": 34}, {"test_temp_back": 24}, True),
        ({"test_temp_back": 33.9}, {"test_temp_back": 24}, False),
        ({"test_temp_back": 50}, {"test_temp_back": 24.1}, False),
        ({"test_temp_back": 50}, {"test_temp_back": 20, "test_current": 4.5}, True),
        ({"test_temp_back": 50}, {"test_temp_back": 20, "test_current": 4.3}, False),
        ({"test_temp_back": 50, "pump": 0, "flow": 0}, RUNNING | {"test_temp_back": 20}, False),
    ],
)
def test_a_sudden_fall_to_the_air(before, after, is_flagged):
    scans = Scans()
    scans.hold(300, **RUNNING | before)
    assert scans.hold(0, **after) == suspected(is_flagged, "test_temp_back")


@pytest.mark.parametrize(
    ("values", "names"),
    [
        ({"test_temp_back": 35, "water_in": 40, "water_out": 42}, ["test_temp_back"]),
        ({"test_temp_back": 35.1, "water_in": 40, "water_out": 42}, []),
        ({"test_temp_back": 30, "water_in": 40, "water_out": 40.9}, []),
        ({"test_temp_back": 30, "test_temp_glass": 50}, ["test_temp_back"]),
        ({"test_temp_back": 30, "test_temp_glass": 49.9}, []),
        ({"test_temp_back": 44, "test_temp_glass": 24}, ["test_temp_glass"]),
        ({"test_temp_back": 43.9, "test_temp_glass": 24}, []),
        ({"test_temp_back": 60, "test_temp_glass": 24.1}, []),
        ({"test_temp_back": 42, "water_in": 40, "water_out": 38.5}, ["water_in", "water_out"]),
        ({"test_temp_back": 42, "water_in": 40, "water_out": 38.6}, []),
        ({"test_temp_back": 41.9, "water_in": 40, "water_out": 38.5}, []),
        ({"water_in": 40, "tank_temp": 30}, ["tank_temp"]),
        ({"water_in": 40, "tank_temp": 30.1}, []),
        ({"water_in": 30, "tank_temp": 55}, ["tank_temp"]),
        ({"water_in": 30, "tank_temp": 54.9}, []),
        ({"water_in": 30, "tank_temp": 55, "pump": 0, "flow": 0}, []),
        ({"water_in": 40, "tank_temp": 34, "temp_air": 42}, ["tank_temp", "temp_air"]),
        ({"water_in": 40, "tank_temp": 34.1, "temp_air": 42}, []),
        ({"water_in": 40, "tank_temp": 34, "temp_air": 42.1}, []),
        ({"temp_air": 57}, ["temp_air"]),
        ({"temp_air": 56.9}, []),
    ],
)
def test_probes_against_their_neighbours(values, names):
    assert Scans(every=60).hold(780, **RUNNING | values) == suspected(True, *names)


def test_two_water_probes_that_differ_at_night_are_not_taken_for_swapped():
    scans = Scans(at="03:00", every=300)
    scans.hold(7200, **DARK, water_in=12, water_out=8)
    assert scans.hold(1200, **RUNNING, test_temp_back=50, water_in=40, water_out=38) == {}


@pytest.mark.parametrize(
    ("tank_c", "inlet_c", "is_flagged"), [(30.4, 38, True), (30.5, 38, False), (30, 37.9, False)]
)
def test_a_tank_that_does_not_move(tank_c, inlet_c, is_flagged):
    scans = Scans()
    scans.hold(180, **RUNNING, tank_temp=30, water_in=30)
    assert scans.hold(0, tank_temp=tank_c, water_in=inlet_c) == suspected(is_flagged, "tank_temp")


GLASSES = {"test_temp_glass": 40, "ref_temp_glass": 50}
WATER = RUNNING | {"ref_current": 5, "water_in": 30, "water_out": 34}
MIRRORS = {"test_current": 5.8, "ref_current": 3.15, "temp_air": 20}


@pytest.mark.parametrize(
    ("rig", "values", "test_c", "ref_c", "is_flagged"),
    [
        ((), GLASSES, 53, 40, True),
        ((), GLASSES, 53.1, 40, False),
        ((), GLASSES, 48, 40.1, False),
        ((), WATER, 48.1, 40, True),
        ((), WATER, 48, 40, False),
        ((), WATER, 60, 33.9, False),
        ((), WATER, 60, 48.1, False),
        ((FRESNEL,), MIRRORS, 40, 48, True),
        ((FRESNEL,), MIRRORS, 40, 47.9, False),
        ((FRESNEL,), MIRRORS | {"test_current": 5.6}, 40, 60, False),
    ],
)
def test_swapped_backs(rig, values, test_c, ref_c, is_flagged):
    flags = Scans(*rig, every=60).hold(780, **values, test_temp_back=test_c, ref_temp_back=ref_c)
    assert flags == suspected(is_flagged, "test_temp_back", "ref_temp_back")


def test_a_fallen_probe_is_not_also_taken_for_a_swapped_one():
    flags = Scans(FRESNEL).hold(900, **MIRRORS, test_temp_back=20, ref_temp_back=40)
    assert flags == suspected(True, "test_temp_back")


def test_a_suspicion_sticks_until_the_probe_proves_itself():
    scans, flagged = Scans(), suspected(True, "test_temp_back")
    assert scans.hold(300, **SUNNY, test_temp_back=20) == flagged
    assert scans.hold(600, pump=1, flow=90) == flagged
    assert scans.hold(600, test_current=0, test_temp_back=27.9) == flagged
    assert scans.hold(0, test_temp_back=gap(Flag.BETWEEN, "")) == {}
    assert scans.hold(90, test_temp_back=28) == flagged
    assert scans.hold(0) == {}
    assert [(kind, level) for kind, _, level in scans.events] == [
        ("sensor", "warning"),
        ("sensor", "info"),
    ]


@pytest.mark.parametrize(("dark_s", "is_flagged"), [(10_800, False), (10_500, True)])
def test_a_suspicion_ends_at_dawn(dark_s, is_flagged):
    scans = Scans(every=300, at=None)
    scans.hold(300, **SUNNY, test_temp_back=20)
    assert scans.hold(dark_s, **DARK) == suspected(True, "test_temp_back")
    assert scans.hold(0, ghi=150) == suspected(is_flagged, "test_temp_back")


@pytest.mark.parametrize(
    ("before_m_s", "m_s", "every", "seconds", "is_flagged"),
    [
        (5, 0, 30, 30, True),
        (5, 0, 30, 0, False),
        (4.9, 0, 30, 30, False),
        (20, 0.1, 30, 30, False),
        (2, 0, 3600, 5 * 3600, True),  # six hours since it last turned
        (2, 0, 3600, 4 * 3600, False),
        (0, 0, 3600, 35 * 3600, True),
        (0, 0, 3600, 34 * 3600, False),
    ],
)
def test_an_anemometer_that_reads_nothing(before_m_s, m_s, every, seconds, is_flagged):
    scans = Scans(at="08:00", every=every)
    scans.hold(0, wind_speed=before_m_s)
    assert scans.hold(seconds, wind_speed=m_s) == suspected(is_flagged, "wind_speed")
    assert scans.hold(0, wind_speed=0.3) == {}


@pytest.mark.parametrize(("air_c", "is_flagged"), [(50, True), (49.9, False)])
def test_hot_air_at_night(air_c, is_flagged):
    assert Scans(at="01:00").hold(600, temp_air=air_c) == suspected(is_flagged, "temp_air")


@pytest.mark.parametrize(
    ("hours", "then_m_s", "is_flagged"), [(4, 3.04, True), (3, 3.04, False), (4, 3.06, False)]
)
def test_a_wind_that_never_changes(hours, then_m_s, is_flagged):
    scans = Scans(every=3600)
    scans.hold(0, wind_speed=3)
    assert scans.hold(hours * 3600, wind_speed=then_m_s) == suspected(is_flagged, "wind_speed")


@pytest.mark.parametrize(
    ("hours", "change", "is_flagged"),
    [
        (6, {"tank_temp": 58.8}, True),
        (5, {}, False),
        (6, {"tank_temp": 58.75}, False),
        (6, {"temp_air": 39.1}, False),
        (6, {"pump": 1}, False),
    ],
)
def test_a_hot_tank_that_does_not_cool(hours, change, is_flagged):
    scans = Scans(at="20:00", every=3600)
    scans.hold(0, tank_temp=59, temp_air=38)
    assert scans.hold(hours * 3600, **change) == suspected(is_flagged, "tank_temp")


@pytest.mark.parametrize(
    ("tank_c", "back_c", "pump", "is_flagged"),
    [(55, 45.4, 0, True), (54.9, 45, 0, False), (55, 45.5, 0, False), (55, 45, 1, False)],
)
def test_a_tank_that_follows_the_sun(tank_c, back_c, pump, is_flagged):
    scans = Scans()
    scans.hold(0, **SUNNY, tank_temp=50, test_temp_back=45)
    flags = scans.hold(0, tank_temp=tank_c, test_temp_back=back_c, pump=pump)
    assert flags == suspected(is_flagged, "tank_temp", "test_temp_back")


@pytest.mark.parametrize(
    ("night_c", "day_c", "is_flagged"), [(1.9, 14.9, False), (2, 14.9, True), (1.9, 15, True)]
)
def test_melting_ice_explains_a_cool_back(night_c, day_c, is_flagged):
    scans = Scans()
    scans.hold(0, test_temp_back=night_c)
    flags = scans.hold(600, **SUNNY | {"temp_air": 14}, test_temp_back=day_c)
    assert flags == suspected(is_flagged, "test_temp_back")
