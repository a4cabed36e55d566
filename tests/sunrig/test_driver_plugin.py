import re
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from daq.config.loader import load_rig
from daq.core.errors import BadInputError
from daq.core.reading import Flag
from tests.support.bench import Bench, rig_of
from tests.support.rigs import Run, cspvt

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "drivers.md").read_text()
EXAMPLE = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))
TABLES = 'devices.chip.driver = "tmp117"\nchannels.air = { device = "chip", unit = "°C" }'


@pytest.fixture
def module_file(tmp_path, monkeypatch):
    """The manual's example, laid out as pip would install it."""
    ((group, points),) = tomllib.loads(EXAMPLE["toml"])["project"]["entry-points"].items()
    ((name, module),) = points.items()
    info = tmp_path / f"{module}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {module}\n")
    (tmp_path / f"{module}.py").write_text(EXAMPLE["python"])
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path / f"{module}.py"
    sys.modules.pop(module, None)


@pytest.mark.parametrize(
    ("word", "expected"),
    [("0C80", (25, None)), ("F380", (-25, None)), ("8000", (None, Flag.RESET))],
)
def test_the_manuals_example_reads_its_chip(module_file, tmp_path, word, expected):
    bench = Bench(rig=rig_of(tmp_path, TABLES))
    bench.backend.i2c_chips[1, 0x48] = SimpleNamespace(
        acknowledges=True, write=lambda _: None, read=lambda _: bytes.fromhex(word)
    )
    assert bench.driver("chip").read()[0][:2] == expected


def test_in_the_simulator_it_is_absent(module_file, tmp_path):
    run = Run(tmp_path / "data", "12:00", rig=rig_of(tmp_path, TABLES)).go("12:01")
    assert run.flags("air", "12:00:20", "12:01") == {Flag.ABSENT}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("from sunrig", "from nowhere", "does not load .ModuleNotFoundError"),
        ('tag="tmp117"', 'tag="other"', 'Settings with tag="tmp117"'),
        ("class Driver", "class Other", "is not a driver"),
    ],
)
def test_a_broken_driver_is_explained(module_file, tmp_path, old, new, words):
    module_file.write_text(EXAMPLE["python"].replace(old, new))
    with pytest.raises(BadInputError, match=words):
        load_rig(rig_of(tmp_path, TABLES))


@pytest.mark.parametrize(
    ("setting", "words"), [("driver=tmp116", 'mean "tmp117"'), ("adress=1", 'mean "address"')]
)
def test_its_table_is_checked_like_any_other(module_file, tmp_path, setting, words):
    with pytest.raises(BadInputError, match=words):
        load_rig(rig_of(tmp_path, TABLES), [f"devices.chip.{setting}"])


@pytest.mark.parametrize("slip", ["[]", "[25.0]", "None", '[Reading("25")]', "[Reading(None)]"])
def test_a_drivers_slip_is_flagged_and_the_scans_go_on(module_file, tmp_path, slip):
    module_file.write_text(f"{EXAMPLE['python']}\n    def read(self):\n        return {slip}\n")
    run = Run(tmp_path / "data", "12:00", rig=rig_of(tmp_path, TABLES)).go("12:01")
    assert run.flags("air", "12:00:30", "12:01") == {Flag.FAULT}


def test_built_in_drivers_need_no_search(monkeypatch):
    monkeypatch.setattr("importlib.metadata.entry_points", lambda **_: pytest.fail("searched"))
    assert cspvt().devices


def test_the_public_module_is_light():
    heavy = "{'numpy', 'pandas', 'click', 'serial', 'firmware_sim', 'adafruit_bus_device'}"
    code = f"import sys, sunrig.driver; assert not {heavy} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
