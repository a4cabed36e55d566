import pytest

from daq.core.reading import DeviceError, Flag
from tests.support.bench import device_table

# A PT100's ohms by °C, from the table of IEC 60751.
TABLE = {-200: 18.52, -40: 84.27, 0: 100.00, 25: 109.73, 100: 138.51, 300: 212.05}


def rtd(name="rtd", cs_pin=5, **keys):
    inputs = ["temperature", "resistance"]
    return device_table(name, inputs, driver="max31865", cs_pin=cs_pin, **keys)


@pytest.mark.parametrize(("nominal", "wires", "mains"), [(100, 3, 50), (1000, 4, 60)])
def test_each_read_is_fresh_and_on_the_standards_table(bench_of, nominal, wires, mains):
    bench = bench_of(rtd(nominal_ohm=nominal, wires=wires), f"site.mains_hz={mains}")
    driver = bench.driver("rtd")
    for celsius, ohms in TABLE.items():
        bench.apply(rtd_temperature=celsius)
        temperature, resistance = (reading.good for reading in driver.read())
        assert temperature == pytest.approx(celsius, abs=0.03)
        assert resistance * 100 / nominal == pytest.approx(ohms, abs=0.012)
    assert 0.075 < bench.time.now_s / len(TABLE) < bench.rig.devices["rtd"].read_time_s(2)


def test_the_bias_is_off_between_reads(bench_of):
    bench = bench_of(rtd())
    driver = bench.driver("rtd")
    driver.read()
    assert not driver._chip.bias


@pytest.mark.parametrize(("fault", "flag"), [("unplug", Flag.OPEN), ("short", Flag.SHORT)])
def test_a_probes_fault_is_named_and_clears(bench_of, fault, flag):
    bench = bench_of(rtd())
    bench.apply(rtd_temperature=25)
    driver = bench.driver("rtd")
    bench.inject(f"{fault}:rtd_temperature")
    assert [reading[:2] for reading in driver.read()] == [(None, flag)] * 2
    bench.inject()
    assert driver.read()[0].good == pytest.approx(25, abs=0.03)


# From the data sheet's table for three wires: FORCE+ unconnected, and RTDIN- shorted low.
@pytest.mark.parametrize(
    ("bits", "flag"), [(0x20, Flag.OPEN), (0x10, Flag.SHORT), (0x08, Flag.SHORT)]
)
def test_a_bad_lead_that_only_the_test_cycle_shows(bench_of, bits, flag):
    bench = bench_of(rtd())
    bench.backend.spi_chips[5].lead_faults = bits
    assert bench.driver("rtd").read()[0].flag == flag


@pytest.mark.parametrize(
    ("fault", "flag"),
    [("dead-chip", Flag.ABSENT), ("unplug", Flag.ABSENT), ("reset-value", Flag.RESET)],
)
def test_a_dead_or_reset_chip_gives_no_temperature(bench_of, fault, flag):
    bench = bench_of(rtd(), "site.mains_hz=60")  # whose settings are all zeros
    driver = bench.driver("rtd")
    bench.inject(f"{fault}:rtd")
    with pytest.raises(DeviceError) as raised:
        driver.read()
    assert raised.value.flag == flag


def test_two_chips_share_no_buffer(bench_of):
    bench = bench_of(rtd() + rtd("other", 6))
    assert bench.driver("rtd")._chip._BUFFER is not bench.driver("other")._chip._BUFFER
