"""The shipped units under a real systemd, in private namespaces, against the simulated rig."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest

from firmware_sim.run.remote import RemoteBackend, is_listening

UNSHARE = ["unshare", "--fork", "--kill-child", "--pid", "--mount", "--net", "--ipc", "--uts"]
UNSHARE += ["--cgroup"]
AS_OPERATOR = ["setpriv", "--reuid=alice", "--regid=alice", "--init-groups"]
SERVICES = [f"sunrig-{name}.service" for name in ("acquire", "track", "stream", "web")]
ACQUIRE, TRACK, STREAM, WEB = SERVICES
BARE = "[Unit]\nDefaultDependencies=no\n"
STAGED_FILES = {
    "etc/passwd": "root:x:0:0::/:/bin/sh\n",
    "etc/group": "root:x:0:\nvideo:x:44:\n",
    "etc/machine-id": "5" * 32 + "\n",
    "etc/sysusers.d/operator.conf": "u alice 1000\nm alice sunrig\n",
    "etc/units/basic.target": BARE,
    "etc/units/sysinit.target": BARE + "Wants=systemd-journald.service\n"
    "After=systemd-journald.service\n",
    "etc/units/systemd-journald.service": BARE + "Requires=systemd-journald.socket\n"
    "After=systemd-journald.socket\n[Service]\nType=notify\nStandardOutput=null\n"
    "ExecStart=/lib/systemd/systemd-journald\n",
    f"etc/units/{ACQUIRE}.d/impatient.conf": "[Service]\nWatchdogSec=8\n",
    # This environment's Python, from where an unprivileged user can reach it.
    "opt/sunrig/bin/sunrig": "#!/bin/sh\n"
    "export PYTHONHOME=/opt/python LD_LIBRARY_PATH=/opt/python/lib\n"
    "export PYTHONPATH=/opt/source:/opt/libraries SUNRIG_SIM_SOCKET=/opt/plant.sock\n"
    f'exec /opt/python/bin/python3.{sys.version_info.minor} -S -P -m sunrig "$@"\n',
}
SHIPPED_FILES = {
    "deploy/sysusers.conf": "etc/sysusers.d/sunrig.conf",
    "deploy/tmpfiles.conf": "etc/tmpfiles.d/sunrig.conf",
    "deploy/wrapper.sh": "usr/local/bin/sunrig",
    "sunrig/rigs/cspvt.toml": "etc/sunrig/rig.toml",
} | {f"deploy/{unit}": f"etc/units/{unit}" for unit in (*SERVICES, "sunrig.target")}


def wait_for(condition, explain=str):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, explain()
        time.sleep(0.2)


class Machine:
    def __init__(self, stage, pid, plant):
        self.stage, self._pid, self._plant = stage, pid, plant

    def run(self, *command, check=True):
        result = subprocess.run(
            ["nsenter", f"--target={self._pid}", "--mount", "--pid", "--net", *command],
            env={"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"},
            capture_output=True, text=True, timeout=90,
        )  # fmt: skip
        assert not (check and result.returncode), result.stdout + result.stderr + self.journal()
        return result.stdout.strip()

    def sunrig(self, *words):
        return self.run(*AS_OPERATOR, "sunrig", *words)

    def show(self, unit, name):
        return self.run("systemctl", "show", "--value", "-p", name, unit, check=False)

    def journal(self):
        return self.run("journalctl", "--output=cat", check=False)

    def wait_for(self, condition):
        wait_for(condition, self.journal)

    def wait_until_running(self, *units):
        self.wait_for(lambda: all(self.show(unit, "SubState") == "running" for unit in units))

    def pump_has_power(self):
        return self._plant.truth()["pump_has_power"]

    def start_pump(self):
        self.wait_until_running(ACQUIRE)
        self.sunrig("pump", "on")
        self.wait_for(self.pump_has_power)

    def signal(self, unit, name):
        self.run("systemctl", "kill", "--kill-who=main", f"--signal={name}", unit)


def new_cgroup():
    if not (Path("/lib/systemd/systemd").exists() and shutil.which("unshare")):
        pytest.skip("systemd or unshare is not installed")
    trial = subprocess.run([*UNSHARE, "--mount-proc", "true"], capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"namespaces are not allowed: {trial.stderr.strip()}")
    mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    try:
        root = next(Path(folder) for _, folder, kind, *_ in mounts if kind == "cgroup2")
        return Path(tempfile.mkdtemp(prefix="sunrig-test-", dir=root))
    except (StopIteration, OSError):
        pytest.skip("a cgroup namespace needs a writable cgroup2 mount")


def remove_cgroup(cgroup):
    wait_for(lambda: "populated 0" in (cgroup / "cgroup.events").read_text())
    for folder, _, _ in os.walk(cgroup, topdown=False):
        Path(folder).rmdir()


def lay_out(stage, source):
    for folder in ("view", "opt/python", "opt/libraries", "opt/old-root"):
        (stage / folder).mkdir(parents=True)
    shipped = {place: (source / name).read_text() for name, place in SHIPPED_FILES.items()}
    for place, text in (STAGED_FILES | shipped).items():
        (stage / place).parent.mkdir(parents=True, exist_ok=True)
        (stage / place).write_text(text)
        if text.startswith("#!"):
            (stage / place).chmod(0o755)
    shutil.copy("/lib/systemd/system/systemd-journald.socket", stage / "etc/units")
    subprocess.run(["chmod", "-R", "a+rX", *stage.iterdir()], check=True)


@pytest.fixture
def machine(checkout, copy_source):
    with ExitStack() as stack:
        cgroup = new_cgroup()
        stack.callback(remove_cgroup, cgroup)
        stage = Path(stack.enter_context(tempfile.TemporaryDirectory()))  # short, for the socket
        lay_out(stage, copy_source(stage / "opt/source"))

        socket = stage / "opt/plant.sock"
        # Early, when nothing but the operator would start the pump.
        serve = ["simulate", "-c", "cspvt", f"--serve={socket}", "--start=2026-03-20T05:00"]
        plant = stack.enter_context(subprocess.Popen([sys.executable, "-m", "sunrig", *serve]))
        stack.callback(plant.kill)
        wait_for(lambda: is_listening(socket))
        socket.chmod(0o666)

        join_cgroup = ["sh", "-c", 'echo $$ >"$0/cgroup.procs" && exec "$@"', cgroup]
        boot = ["sh", checkout / "tests/deploy/boot.sh", stage, sys.base_prefix]
        command = [*join_cgroup, *UNSHARE, *boot, sysconfig.get_path("purelib")]
        unshare = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
        stack.enter_context(unshare)
        stack.callback(unshare.kill)  # which ends everything in the namespaces
        init = cgroup / "init.scope/cgroup.procs"

        def has_booted():
            assert unshare.poll() is None, "systemd did not start"
            with suppress(OSError):
                return init.read_text()

        wait_for(has_booted)
        pids = init.read_text().split()
        pid = next(pid for pid in pids if Path(f"/proc/{pid}/comm").read_text() == "systemd\n")
        yield Machine(stage, pid, stack.enter_context(closing(RemoteBackend(socket))))


@pytest.mark.slow
def test_the_units_from_boot_to_stop(machine):
    """One story, because booting is most of the cost."""
    starts_for_an_operator(machine)
    page_passes_on_orders_but_has_no_devices(machine)
    sandbox_allows_what_acquisition_needs(machine)
    hang_ends_in_safe_outputs_and_a_restart(machine)
    acquisition_is_restarted_when_it_ends_with_success(machine)
    kill_ends_in_safe_outputs_even_if_no_restart_succeeds(machine)
    stop_leaves_the_store_to_the_operator(machine)


def starts_for_an_operator(machine):
    machine.wait_until_running(ACQUIRE, TRACK, WEB)
    machine.wait_for(lambda: "No InfluxDB is configured" in machine.journal())
    machine.start_pump()
    status = json.loads(machine.sunrig("status", "--json"))
    assert status["daemons"] == dict.fromkeys(("acquire", "track", "web"), "running") | {
        "stream": "stopped"
    }
    assert json.loads(machine.run("sunrig", "doctor", "--json"))["ok"]
    pid = machine.show(ACQUIRE, "MainPID")
    assert machine.run("stat", "--format=%U", f"/proc/{pid}") == "sunrig"


def page_passes_on_orders_but_has_no_devices(machine):
    machine.run("ip", "link", "set", "lo", "up")
    token = machine.run(*AS_OPERATOR, "cat", "/run/sunrig/web-token")
    curl = ["curl", "--silent", "--fail-with-body", "--oauth2-bearer", token]
    api = "http://127.0.0.1:8080/api"
    assert "manually on" in machine.run(*curl, "--data", '{"state": "on"}', f"{api}/pump")
    assert machine.run(*curl, f"{api}/export?from=2026-03-20&to=2026-03-21").startswith("time")
    assert "The dashboard is at http://127.0.0.1:8080/\n" in machine.journal()
    assert token not in machine.journal()
    machine.run("touch", "/dev/gpiochip0")
    assert "gpiochip0" not in machine.run("ls", f"/proc/{machine.show(WEB, 'MainPID')}/root/dev")


def sandbox_allows_what_acquisition_needs(machine):
    """The simulator stands in for these, so a copy of the unit tries them directly."""
    probe = (
        "import ctypes, os; os.mkfifo('pipe'); open('/proc/sys/kernel/random/boot_id').read();"
        " assert ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512)) >= 0"
    )
    launcher = STAGED_FILES["opt/sunrig/bin/sunrig"].replace('-m sunrig "$@"', f'-c "{probe}"')
    (machine.stage / "opt/probe.sh").write_text(launcher)
    (machine.stage / "opt/probe.sh").chmod(0o644)
    unit = (machine.stage / "etc/units" / ACQUIRE).read_text().replace("sunrig-acquire", "probe")
    unit += "Type=oneshot\nRestart=no\nExecStopPost=\nExecStart=\nExecStart=/bin/sh /opt/probe.sh\n"
    (machine.stage / "etc/units/probe.service").write_text(unit)
    machine.run("systemctl", "start", "probe.service")


def hang_ends_in_safe_outputs_and_a_restart(machine):
    assert machine.pump_has_power()
    machine.signal(ACQUIRE, "STOP")
    machine.wait_for(lambda: machine.show(ACQUIRE, "NRestarts") == "1")
    assert not machine.pump_has_power()
    assert f"{ACQUIRE}: Failed with result 'watchdog'" in machine.journal()
    assert "pump (GPIO 17) is off" in machine.journal()
    assert machine.show(TRACK, "NRestarts") == "0"


def acquisition_is_restarted_when_it_ends_with_success(machine):
    """That is how it frees a hung bus. SIGTERM ends it in the same way."""
    machine.wait_until_running(ACQUIRE)
    machine.signal(ACQUIRE, "TERM")
    machine.wait_for(lambda: machine.show(ACQUIRE, "NRestarts") == "2")


def kill_ends_in_safe_outputs_even_if_no_restart_succeeds(machine):
    machine.start_pump()
    rig_file = machine.stage / "etc/sunrig/rig.toml"
    rig = rig_file.read_text()
    rig_file.write_text("half an edit")  # so only ExecStopPost can stop the pump
    machine.signal(ACQUIRE, "KILL")
    machine.signal(TRACK, "KILL")
    machine.wait_for(lambda: not machine.pump_has_power())
    machine.wait_for(lambda: "step (GPIO 20) is off" in machine.journal())
    machine.wait_for(lambda: "not valid TOML" in machine.journal())
    machine.run("rm", "/run/sunrig/outputs-acquire.json")  # as after a reboot
    after_boot = "from the last good rig file, since this one does not load:\npump (GPIO 17) is off"
    machine.wait_for(lambda: after_boot in machine.journal())
    rig_file.write_text(rig)
    machine.wait_until_running(ACQUIRE, TRACK)


def stop_leaves_the_store_to_the_operator(machine):
    machine.start_pump()
    assert [machine.show(STREAM, name) for name in ("Result", "NRestarts")] == ["success", "0"]
    machine.run("systemctl", "stop", "sunrig.target")
    machine.wait_for(lambda: {machine.show(u, "SubState") for u in (ACQUIRE, TRACK)} == {"dead"})
    assert not machine.pump_has_power()
    machine.sunrig("reset")
    assert len(machine.sunrig("export").splitlines()) > 1
    # Whatever the operator left behind must not shut the daemons out.
    as_daemon = ["setpriv", "--reuid=sunrig", "--regid=sunrig", "--init-groups"]
    shut_out = ["(", "-name", "sunrig.db*", "-o", "-name", "*.lock", ")", "!", "-writable"]
    assert machine.run(*as_daemon, "find", "/var/lib/sunrig", "/run/sunrig", *shut_out) == ""
