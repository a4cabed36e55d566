import pytest

from daq.core.reading import Reading
from daq.scan.conversion import Converter
from tests.support.bench import Bench
from tests.support.rigs import cspvt


def test_no_pulse_is_lost_between_reads():
    bench = Bench()
    bench.apply(flow=11.3)
    driver, counts = bench.driver("flow_meter"), []
    for _ in range(100):
        bench.sleep(1)
        counts.append(driver.read()[0].value)
    assert set(map(round, counts)) == {11, 12}
    assert sum(counts) == pytest.approx(1130, abs=1.001)


@pytest.mark.parametrize(
    ("channel", "hertz", "expected"),
    [("wind_speed", 10, 7.7), ("wind_speed", 0, 0), ("flow", 7.5, 60), ("flow", 0, 0)],
)
def test_the_makers_formulas(channel, hertz, expected):
    assert Converter(cspvt(), channel).convert(Reading(hertz)).good == pytest.approx(expected)
