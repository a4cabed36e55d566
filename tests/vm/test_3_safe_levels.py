"""However a daemon ends, its pins reach their safe levels. A released pin keeps its level here."""

import json

import pytest

from tests.vm.machine import wait_for
from tests.vm.pi import ENABLE, HEARTBEAT, PUMP, STEP

pytestmark = pytest.mark.xdist_group("fresh")
DAEMONS = "sunrig-acquire sunrig-track"
DROP_INS = "/run/systemd/system/sunrig-.service.d"
RIG = "/etc/sunrig/rig.toml"
SAFE = {PUMP: 0, STEP: 0, ENABLE: 1}


def levels(pi):
    every = pi.get("vpi_gpio.level")
    return {pin: every[pin] for pin in SAFE}


@pytest.fixture
def busy_pi(pi):
    """The pump runs. No daemon can start again, so only what follows its end can set a pin."""
    pi.set_cell_temperature(45)
    pi.run(f"mkdir {DROP_INS}; printf '[Service]\\nRestart=no\\n' >{DROP_INS}/test.conf")
    pi.run("systemctl disable sunrig.target")  # which also reloads the units
    wait_for(lambda: pi.level(PUMP) == 1)
    pi.wait_until_still()
    yield pi
    pi.set_cell_temperature(23)
    pi.run(f"rm -rf {DROP_INS}; systemctl enable sunrig.target")
    pi.run(f"systemctl restart {DAEMONS} & systemctl start sunrig.target; wait")
    pi.as_owner("sunrig tracker resume")
    pi.wait_until_logging()


def start_a_long_move(pi, *, hang_with_step_high=False):
    pi.set("vpi_gpio.hang_in_step", int(hang_with_step_high), this_boot_only=True)
    pi.as_owner("sunrig tracker goto 120 >/dev/null 2>&1 &")
    wait_for(lambda: pi.level(ENABLE) == 0 and pi.level(STEP) >= hang_with_step_high, pause_s=0.5)
    assert pi.level(PUMP) == 1


def test_after_kill_9(busy_pi):
    start_a_long_move(busy_pi, hang_with_step_high=True)
    busy_pi.run(f"kill -9 {' '.join(busy_pi.process_ids()[:2])}")
    wait_for(lambda: levels(busy_pi) == SAFE)


def test_after_a_hang_that_systemds_watchdog_ends(busy_pi):
    start_a_long_move(busy_pi, hang_with_step_high=True)
    # Only the control loop hangs, when it next reads the tracker's position. Other threads go on.
    pid, position = busy_pi.process_ids()[0], "/run/sunrig/position.json"
    busy_pi.run(f"rm {position}; mkfifo {position}")
    wait_for(lambda: busy_pi.run(f"cat /proc/{pid}/wchan") in ("fifo_open", "wait_for_partner"))
    beats = busy_pi.rises(HEARTBEAT)
    busy_pi.run(f"rm {position}")
    wait_for(lambda: levels(busy_pi) == SAFE)
    assert busy_pi.rises(HEARTBEAT) == beats
    journal = busy_pi.run("journalctl --boot --output=cat")
    for daemon in DAEMONS.split():
        assert f"{daemon}.service: Watchdog timeout" in journal


def test_after_a_stop(busy_pi):
    start_a_long_move(busy_pi)
    busy_pi.run(f"systemctl stop {DAEMONS}")
    assert levels(busy_pi) == SAFE


def test_through_a_reboot(busy_pi):
    start_a_long_move(busy_pi)
    busy_pi.reboot()
    assert busy_pi.console().rpartition("at shutdown ")[2].startswith("pump=0 step=0 enable=1")
    assert levels(busy_pi) == SAFE  # from config.txt alone
    assert busy_pi.rises(PUMP) == busy_pi.rises(STEP) == 0
    a_broken_rig_file_still_gives_the_safe_level(busy_pi)


def a_broken_rig_file_still_gives_the_safe_level(pi):
    """No daemon has run in this boot, so only the list on the card can name the pump's pin."""
    pi.run("test ! -e /run/sunrig/outputs-acquire.json")
    unsafe = json.dumps({"pump": [PUMP, True, True]}).encode()
    set_pin = "/opt/sunrig/bin/python -m daq.hardware.safe_levels unsafe.json"
    pi.run(f'cd "$(mktemp -d)"; cat >unsafe.json; {set_pin}', unsafe)
    assert pi.level(PUMP) == 1
    pi.run(f"cp {RIG} /run/good.toml; echo 'half an edit' >{RIG}")
    try:
        pi.run("systemctl start --no-block sunrig-acquire")
        wait_for(lambda: pi.level(PUMP) == 0)
    finally:
        pi.run(f"systemctl stop sunrig-acquire || true; cat /run/good.toml >{RIG}")
