import pytest
from msgspec.structs import replace

from daq.core.reading import DeviceError, Flag
from tests.support.bench import Bench
from tests.support.nist import nist_millivolts

CHIPS = {
    "max31856": ("test_back_chip", "test_temp_back"),
    "max31855": ("ref_back_chip", "ref_temp_back"),
}


def answering(bench, frame):
    frames = []
    bench.backend.spi = lambda *_: frames.append(frame) or frame.to_bytes(4)
    return frames


@pytest.mark.parametrize(("letter", "chip_mv_per_k"), [("K", 0.041276), ("T", 0.05218)])
def test_max31855_frames_built_from_nists_table_read_true(letter, chip_mv_per_k):
    bench, table = Bench(f"devices.ref_back_chip.type={letter}"), nist_millivolts(letter)
    driver = bench.driver("ref_back_chip")
    for cold_c in (-10, 25, 50):
        for hot_c in range(-40, 301, 5):
            linear_c = cold_c + (table[hot_c] - table[cold_c]) / chip_mv_per_k
            answering(bench, (round(linear_c * 4) & 0x3FFF) << 18 | (cold_c * 16 & 0xFFF) << 4)
            # Half of the chip's 0.25 °C step, where the couple is least sensitive.
            assert driver.read()[0].value == pytest.approx(hot_c, abs=0.22)


def test_max31855_takes_both_junctions_from_one_frame():
    bench = Bench()
    channel = bench.rig.channels["ref_temp_back"]
    driver = bench.driver("ref_back_chip", [channel, replace(channel, input="cold_junction")])
    frames = answering(bench, 0x0640_1900)  # the data sheet's codes for 100 °C and 25 °C
    assert [reading.value for reading in driver.read()] == pytest.approx([100, 25], abs=0.05)
    assert len(frames) == 1


@pytest.mark.parametrize(
    ("bit", "flag", "word"),
    [
        (1, Flag.OPEN, "open"),
        (2, Flag.SHORT, "ground"),
        (4, Flag.SHORT, "supply"),
        (0, Flag.FAULT, "fault"),
    ],
)
def test_max31855_faults_are_told_apart(bit, flag, word):
    bench = Bench()
    answering(bench, 0x7FFD_1900 | bit)
    (reading,) = bench.driver("ref_back_chip").read()
    assert reading[:2] == (None, flag)
    assert word in reading.why


@pytest.mark.parametrize("letter", ["K", "T"])
@pytest.mark.parametrize(("chip", "tolerance_k"), [("max31856", 0.01), ("max31855", 0.22)])
def test_temperatures_come_through_the_simulated_chips(chip, tolerance_k, letter):
    device, channel = CHIPS[chip]
    bench = Bench(f"devices.{device}.type={letter}")
    driver = bench.driver(device)
    for celsius in (-40, -0.5, 0, 60, 200):
        bench.apply(**{channel: celsius})
        assert driver.read() == [(pytest.approx(celsius, abs=tolerance_k), None, "")]


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(("fault", "flag"), [("unplug", Flag.OPEN), ("short", Flag.SHORT)])
def test_a_broken_couple_is_a_gap(chip, fault, flag):
    (device, channel), bench = CHIPS[chip], Bench()
    bench.inject(f"{fault}:{channel}")
    assert bench.driver(device).read()[0][:2] == (None, flag)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("fault", ["dead-chip", "unplug"])
def test_a_bus_of_zeros_or_ones_is_neither_zero_degrees_nor_a_hang(chip, fault):
    (device, _), bench = CHIPS[chip], Bench()
    driver = bench.driver(device)
    bench.inject(f"{fault}:{device}")
    with pytest.raises(DeviceError, match="does not answer"):
        driver.read()


def test_max31856_that_browned_out_is_not_read_as_type_k():
    bench = Bench("devices.test_back_chip.type=T")
    driver = bench.driver("test_back_chip")
    bench.inject("reset-value:test_temp_back")
    with pytest.raises(DeviceError, match="lost its settings"):
        driver.read()


def test_max31856_conversion_has_a_deadline():
    bench = Bench()
    bench.inject("busy-chip:test_temp_back")
    with pytest.raises(DeviceError, match="never finishes"):
        bench.driver("test_back_chip").read()


@pytest.mark.parametrize(("mains_hz", "conversion_s"), [(50, 0.169), (60, 0.143)])
def test_max31856_filters_the_sites_mains_and_converts_once_for_both_junctions(
    mains_hz, conversion_s
):
    bench = Bench(f"site.mains_hz={mains_hz}")
    bench.set_air(20)
    channel = bench.rig.channels["test_temp_back"]
    driver = bench.driver("test_back_chip", [channel, replace(channel, input="cold_junction")])
    assert driver.read()[1].value == 25  # the enclosure is 5 K above the air
    assert driver._chip.noise_rejection == mains_hz
    assert bench.time.now_s == pytest.approx(conversion_s)


def test_max31856_chips_do_not_share_the_librarys_buffer():
    bench = Bench()
    first, second = (bench.driver(name)._chip for name in ("test_back_chip", "test_glass_chip"))
    assert first._BUFFER is not second._BUFFER
