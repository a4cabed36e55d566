import pytest

from daq.core.reading import DeviceError, Flag
from tests.support.bench import Bench


@pytest.fixture
def bench():
    bench = Bench()
    bench.apply(ghi=0.0142, test_voltage=1.5, ref_voltage=0.25)
    return bench


def spy_on_i2c(bench):
    calls, real = [], bench.backend.i2c
    bench.backend.i2c = lambda *arguments: calls.append(arguments[2]) or real(*arguments)
    return calls


def test_each_input_is_read_at_its_own_gain(bench):
    values = [reading.value for reading in bench.driver("adc_a").read()]
    assert values == pytest.approx([1818 * 7.8125e-6, 12000 * 125e-6, 2000 * 125e-6], abs=1e-12)


def test_a_plain_read_writes_the_data_sheets_config_word():
    bench = Bench("devices.adc_a.samples_per_s=128", "channels.test_voltage.input=A0")
    driver, calls = bench.driver("adc_a"), spy_on_i2c(bench)
    driver.read()
    assert bytes.fromhex("01c383") in calls


def test_a_pyranometers_negative_night_voltage_survives(bench):
    bench.apply(ghi=-50e-6)
    assert bench.driver("adc_a").read()[0].value == pytest.approx(-6 * 7.8125e-6)


def test_gain_two_thirds_is_accepted():
    bench = Bench("channels.test_voltage.gain=2/3", "devices.adc_a.supply_v=5")
    bench.apply(test_voltage=4.5)
    assert bench.driver("adc_a").read()[1] == (pytest.approx(24000 * 187.5e-6), None, "")


@pytest.mark.parametrize("volts", [0.3, -0.3])
def test_clipping_at_full_scale_is_flagged(bench, volts):
    bench.apply(ghi=volts)
    assert [reading.flag for reading in bench.driver("adc_a").read()] == [Flag.CLIPPED, None, None]


def test_clipping_at_the_supply_is_flagged_though_the_counts_have_room(bench):
    bench.apply(test_voltage=3.9)
    assert bench.driver("adc_a").read()[1][:2] == (pytest.approx(3.3), Flag.CLIPPED)


def test_waiting_sleeps_instead_of_polling(bench):
    driver, calls = bench.driver("adc_a"), spy_on_i2c(bench)
    driver.read()
    assert len(calls) < 20
    assert 3 / 8 < bench.time.now_s <= bench.rig.devices["adc_a"].read_time_s(3)


def test_a_chip_stuck_busy_times_out_and_frees_the_bus(bench):
    stuck, other = bench.driver("adc_a"), bench.driver("adc_b")
    bench.inject("busy-chip:ghi")
    with pytest.raises(DeviceError, match="never finishes"):
        stuck.read()
    assert bench.time.now_s < 0.4
    assert other.read()[0].flag is None


@pytest.mark.parametrize("byte", [b"\x00", b"\xff"])
def test_a_bus_stuck_at_one_level_gives_no_value(bench, byte):
    driver = bench.driver("adc_a")
    bench.backend.i2c = lambda bus, address, data, length: byte * length
    with pytest.raises(DeviceError, match="read back wrong"):
        driver.read()


def test_chips_on_one_bus_convert_side_by_side_without_mixing(bench):
    bench.apply(test_current=0.05, ref_current=0.02)
    results = {}
    for name in ("adc_a", "adc_b"):
        bench.time.spawn(lambda name=name: results.update({name: bench.driver(name).read()}))
    bench.time.run_until(0.45)
    assert [r.value for r in results["adc_a"]] == pytest.approx([0.0142, 1.5, 0.25], abs=1e-5)
    assert [r.value for r in results["adc_b"]] == pytest.approx([0.05, 0.02], abs=1e-5)
