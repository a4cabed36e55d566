import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("sunrig.commands.status", "daq.config.rig logging ctypes hashlib rich numpy"),
        (
            "sunrig.commands.daemons, daq.acquisition.daemon, tracker.daemon",
            "hashlib ssl importlib.metadata",
        ),
    ],
)
def test_what_must_be_light_leaves_heavy_modules_unloaded(modules, unwanted):
    script = f"import sys, sunrig.cli, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not set(unwanted.split()) & set(loaded)
