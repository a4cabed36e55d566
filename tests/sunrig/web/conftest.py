import pytest

from tests.support.rigs import CLEAR, CSPVT, Run
from tests.support.web import serving, set_password

MARKUP = "<img src=x onerror=alert(1)>,é"
LOAD = (
    "devices.load.driver=scpi-load devices.load.port=/dev/ttyUSB1 iv.device=load iv.collector=ref"
)


@pytest.fixture(scope="session")
def morning(tmp_path_factory):
    """A stopped rig's store, with a gap, an I-V curve, a latched alarm and markup for a name."""
    folder = tmp_path_factory.mktemp("morning")
    rig = folder / "rig.toml"
    rig.write_text(CSPVT.read_text().replace("[channels.dhi]", f'[channels."{MARKUP}"]'))
    faults = ["unplug:test_current@11:10+10m", "pump-dead@11:40"]
    settings = [*CLEAR, *LOAD.split(), "iv.relay_pin=22", "tracker.motor.steps_per_turn=1440"]
    run = Run(folder, "10:50", rig=rig, faults=faults, settings=settings)
    run.at("11:30", lambda: run.ask("acquire", "iv")).go("12:10")
    run.markup, run.password = MARKUP, "correct horse"
    set_password(folder, run.password)
    return run


@pytest.fixture(scope="session")
def site(morning):
    with serving(morning.store.path.parent) as site:
        yield site
