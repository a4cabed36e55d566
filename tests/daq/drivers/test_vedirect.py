import pickle
from itertools import repeat

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.core.reading import DeviceError, Flag
from daq.drivers.vedirect import BlockParser
from tests.support.bench import ScriptedPort, device_table, pieces

# A charger at night. The last byte brings the sum of all to 0, modulo 256.
NIGHT = (
    b"\r\nPID\t0xA053\r\nFW\t159\r\nSER#\tHQ0000AAAAA\r\nV\t12840\r\nI\t-310\r\nVPV\t20\r\nPPV\t0"
    b"\r\nCS\t0\r\nERR\t0\r\nLOAD\tON\r\nIL\t300\r\nH19\t1052\r\nH20\t0\r\nChecksum\t\xcd"
)
seeded = settings(derandomize=True, deadline=None, database=None)
fragments = st.sampled_from([b"\r\nChecksum\t", b":", b"\r\n", b"\t", NIGHT[:50], b"x" * 1500])
noise = st.lists(st.binary(max_size=40) | fragments, max_size=8).map(b"".join)
cuts = st.lists(st.integers(0, 5000), max_size=10)


def charger(*inputs):
    return device_table("mppt", inputs, driver="vedirect", port="/dev/ttyUSB0", interval="3s")


def block(text):
    body = text + b"\r\nChecksum\t"
    return body + bytes([-sum(body) % 256])


def test_a_block_in_volts_amps_and_kilowatt_hours(bench_of):
    bench = bench_of(charger("battery_voltage", "battery_current", "yield_total", "battery_temp"))
    ScriptedPort(bench, [[NIGHT[90:], NIGHT]], unprompted=True)
    assert [reading[:2] for reading in bench.driver("mppt").read()] == [
        (12.84, None), (-0.31, None), (10.52, None), (None, Flag.ABSENT),
    ]  # fmt: skip


def test_the_checksum_may_be_any_byte():
    blocks = [
        block(b"\r\nSER#\t" + bytes([33 + n % 64]) + b"a" * (n // 64 * 2) + b"!" * extra)
        for n in range(256)
        for extra in range(8)
        if 33 + n % 64 != ord(":")
    ]
    assert {each[-1] for each in blocks} >= set(b":\r\n\t\0")
    assert len(BlockParser().feed(b"".join(blocks))) == len(blocks)


def test_a_hex_message_inside_a_block_is_skipped():
    (fields,) = BlockParser().feed(NIGHT[:44] + b":A0102000543\n" + NIGHT[44:])
    assert fields["V"] == "12840"


def test_a_value_that_it_does_not_know_yet_is_a_gap(bench_of):
    bench = bench_of(charger("state_of_charge"))
    ScriptedPort(bench, [[block(b"\r\nSOC\t---")]], unprompted=True)
    assert bench.driver("mppt").read()[0][:2] == (None, Flag.FAULT)


def test_blocks_that_waited_in_the_buffer_are_not_taken_for_new(bench_of):
    bench = bench_of(charger("pv_voltage", "state_of_charge"))
    driver = bench.driver("mppt")
    for volts in range(30, 36):
        bench.apply(mppt_pv_voltage=volts, mppt_state_of_charge=87.6)
        assert [reading.good for reading in driver.read()] == [volts, 87.6]
        bench.sleep(2)
        assert bench.buses.serial(bench.rig.devices["mppt"]).in_waiting


@pytest.mark.parametrize(
    ("fault", "flag"), [("unplug", Flag.ABSENT), ("noise", Flag.GARBLED), ("usb-gone", Flag.ABSENT)]
)
def test_faults_are_told_apart_and_pass(bench_of, fault, flag):
    bench = bench_of(charger("pv_power"))
    bench.apply(mppt_pv_power=95)
    driver = bench.driver("mppt")
    driver.read()
    bench.inject(f"{fault}:mppt")
    with pytest.raises(DeviceError) as raised:
        driver.read()
    assert raised.value.flag == flag
    bench.inject()
    assert driver.read()[0].good == 95


@seeded
@given(noise, cuts)
def test_noise_costs_one_block_wherever_the_stream_is_cut(noise, cuts):
    parser = BlockParser()
    found = [b for piece in pieces(noise + NIGHT * 2, cuts) for b in parser.feed(piece)]
    assert (found[-1]["PID"], found[-1]["V"], len(found[-1])) == ("0xA053", "12840", 13)


@seeded
@given(st.integers(0, len(NIGHT) - 1), st.integers(1, 255))
def test_a_damaged_byte_gives_no_block(at, flip):
    assert BlockParser().feed(NIGHT[:at] + bytes([NIGHT[at] ^ flip]) + NIGHT[at + 1 :]) == []


@pytest.mark.parametrize("endless", [b"x" * 100, b":" * 100, b"\r\nV\t1" * 20])
def test_an_endless_line_fills_no_memory_and_ends_the_read_in_time(bench_of, endless):
    parser = BlockParser()
    parser.feed(endless * 300)
    assert len(pickle.dumps(parser)) < 2000
    bench = bench_of(charger("pv_power"))
    ScriptedPort(bench, [repeat(endless)], unprompted=True)
    with pytest.raises(DeviceError, match="checksum"):
        bench.read("mppt")
    assert bench.time.now_s < 2.5
