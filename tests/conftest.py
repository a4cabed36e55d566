import gc
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from daq.hardware.pi import _import_gpio
from sunrig.cli import main
from tests.support.servers import influxdb_server, victoria_server

settings.register_profile("sunrig", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("sunrig")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests spend their time waiting for real daemons."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_finish():
    """As `sunrig simulate` does, or the collector would walk all of pandas again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _own_runtime(monkeypatch):
    """Short, because a socket's path is limited to about 100 bytes."""
    for name in [name for name in os.environ if name.startswith("SUNRIG_")]:
        monkeypatch.delenv(name)
    _import_gpio.cache_clear()  # some tests put a stand-in in its place
    folder = tempfile.mkdtemp(prefix="sunrig-", dir="/tmp")
    monkeypatch.setenv("SUNRIG_RUNTIME", folder)
    yield Path(folder)
    shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture
def runtime(_own_runtime):
    return _own_runtime


@pytest.fixture
def sunrig(tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture(scope="session")
def influxdb(tmp_path_factory):
    with influxdb_server(tmp_path_factory.mktemp("influxdb")) as server:
        yield server


@pytest.fixture(scope="session")
def victoria(tmp_path_factory):
    with victoria_server(tmp_path_factory.mktemp("victoria")) as server:
        yield server
