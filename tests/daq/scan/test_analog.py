import pytest

from daq.core.channel import CurrentLoop, Hall, Thermistor, Thermocouple, Vane
from daq.core.reading import Flag
from daq.scan.conversion import from_volts
from tests.support.nist import nist_millivolts
from tests.support.rigs import SLIM, Run

NTC = Thermistor(series_ohm=10_000)
LOOP = CurrentLoop(shunt_ohm=100, at_4_ma=0, at_20_ma=1600)
ACS712_20A = Hall(volts_per_amp=0.1, zero_v=2.5)


@pytest.mark.parametrize("letter", ["K", "T"])
@pytest.mark.parametrize("cold_c", [-10, 0, 25, 50])
def test_thermocouples_are_within_six_hundredths_of_nists_tables(letter, cold_c):
    table, couple = nist_millivolts(letter), Thermocouple("box", letter)
    errors = [
        from_volts(couple, (table[c] - table[cold_c]) / 1000, cold_c).value - c
        for c in range(-40, 301)
    ]
    print(f"worst {max(map(abs, errors)):.3f}")
    assert max(map(abs, errors)) < 0.06


@pytest.mark.parametrize(
    ("sensor", "volts", "expected"),
    [
        (NTC, 1.65, 25),
        (NTC, 3.3 * 3588 / 13588, 50),  # a 10 kΩ thermistor with B = 3950 has 3,588 Ω at 50 °C
        (ACS712_20A, 3, 5),
        (ACS712_20A, 2.3, -2),
        (LOOP, 0.4, 0),
        (LOOP, 1.2, 800),
        (Vane(span_deg=355), 1.65, 177.5),
    ],
)
def test_volts_become_what_the_sensor_measures(sensor, volts, expected):
    assert from_volts(sensor, volts, None).good == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("sensor", "volts", "flag"),
    [
        (NTC, 3.3, Flag.OPEN),
        (NTC, 0.001, Flag.SHORT),
        (ACS712_20A, 0, Flag.OPEN),
        (LOOP, 0.35, Flag.OPEN),
        (LOOP, 2.06, Flag.CLIPPED),
        (LOOP, 2.2, Flag.FAULT),
        (Vane(), 4, Flag.RANGE),
        (Thermocouple("box"), 0.001, Flag.INPUT),
    ],
)
def test_their_faults_are_flagged(sensor, volts, flag):
    assert from_volts(sensor, volts, None).flag == flag


ANALOG_RIG = """
[devices.more]
driver = "ads1115"
address = 0x49
[channels.couple]
role = "temp_glass"
collector = "test"
device = "more"
input = "A0-A1"
gain = 16
thermocouple = { type = "T", cold_junction = "box" }
[channels.box]
device = "more"
input = "A2"
thermistor = { series_ohm = 10000 }
[channels.plane]
role = "poa_global"
device = "more"
input = "A3"
loop = { shunt_ohm = 100, at_4_ma = 0, at_20_ma = 1600 }
[channels.vane]
role = "wind_direction"
device = "adc"
input = "A2"
vane = {}
[channels.amps]
device = "adc"
input = "A3"
hall = { volts_per_amp = 0.066, zero_v = 1.65 }
"""


def test_each_kind_on_the_simulated_rig(tmp_path):
    (tmp_path / "rig.toml").write_text(SLIM.read_text() + ANALOG_RIG)
    faults = [f"unplug:{name}@12:05" for name in ("box", "plane", "amps")]
    run = Run(
        tmp_path, "12:00", rig=tmp_path / "rig.toml", faults=faults, settings=["scan.record=4min"]
    )
    panel = run.plant.collectors["test"]
    truth = run.watch(
        lambda: (panel.glass_c, run.plant.sky.temp_air, panel.irradiance.plane, 0), "12:03"
    )
    scan = run.go("12:06").between("12:03", "12:04")[0]
    assert [scan.good(name) for name in ("couple", "box", "plane", "amps")] == pytest.approx(
        truth[0], abs=0.25, rel=0.003
    )
    assert (
        run.scans[-1].flags.items() >= {"couple": "input", "plane": "open", "amps": "open"}.items()
    )
    assert run.scans[-1].flags["box"] in ("open", "short")
    mean, low, high, deviation, _ = run.records[0].statistics["vane"]
    assert low < 25 < 335 < high  # it swings to both sides of north
    assert min(mean, 360 - mean) < 3
    assert deviation == pytest.approx(25 / 2**0.5, abs=1.5)
