"""Ten times the channels, and ten times the days in a report."""

from collections.abc import Iterator
from pathlib import Path

from daq.service.messages import LatestScan
from tests.benchmarks.figures import Figure
from tests.benchmarks.processes import LiveRig, resident_mib, run_to_end
from tests.benchmarks.stores import LAST_DAY, build_store
from tests.benchmarks.virtual import MeteredRun
from tests.support.bench import rig_of
from tests.support.processes import eventually
from tests.support.servers import InfluxDb


def measure_channels(folder: Path, influxdb: InfluxDb) -> Iterator[Figure]:
    (many_us, many_mib), (few_us, few_mib) = (
        _with_channels(count, folder / str(count), influxdb) for count in (160, 16)
    )
    yield Figure("CPU per scan, 160 channels", many_us, "µs", few_us, "16 channels", 10)
    yield Figure("Memory of `acquire`, 160 channels", many_mib, "MiB", few_mib, "16 channels", 10)


def measure_report(folder: Path, _influxdb: InfluxDb) -> Iterator[Figure]:
    (year_s, year_mib), (weeks_s, weeks_mib) = (
        run_to_end("report", "--json", "--data", build_store(folder / str(days), days).path.parent)
        for days in (365, 35)
    )
    work = round(365 / 35, 1)
    yield Figure("Report on a year", year_s, "s", weeks_s, "Five weeks", work)
    yield Figure("Its peak memory", year_mib, "MiB", weeks_mib, "Five weeks", work)


def measure_import(folder: Path, _influxdb: InfluxDb) -> Iterator[Figure]:
    from tests.benchmarks import importing

    return importing.measure(folder)


def measure_web(folder: Path, _influxdb: InfluxDb) -> Iterator[Figure]:
    from tests.benchmarks import web

    return web.measure(build_store(folder / "year", 365), build_store(folder / "weeks", 35))


def _with_channels(count: int, folder: Path, influxdb: InfluxDb) -> tuple[float, float]:
    """Thermometers on ADS1115s: four to a chip, and four chips to a bus."""
    chips = (
        f'devices.adc{n} = {{ driver = "ads1115", bus = {n // 4}, address = {0x48 + n % 4} }}'
        for n in range(count // 4)
    )
    channels = (
        f'channels.t{n} = {{ device = "adc{n // 4}", input = "A{n % 4}", unit = "°C",'
        " calibration.scale = 100, min = -50, max = 150, max_change_per_s = 10 }"
        for n in range(count)
    )
    folder.mkdir()
    rig_file = rig_of(folder, "\n".join([*chips, *channels]))
    run = MeteredRun(folder / "virtual", "11:00", influxdb.new_database()[1], rig=rig_file)
    run.measure("11:01", "11:11")
    assert not run.run.scans[-1].flags
    with LiveRig(folder / "live", [], f"{LAST_DAY}T11:00", rig=rig_file) as rig:
        process = rig.start("acquire")
        eventually(
            lambda: (scan := rig.shared_state.read("latest", LatestScan)) and scan.monotonic > 12
        )
        return 1e6 * run.cpu_s_per_scan, resident_mib(process)
