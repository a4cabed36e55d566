"""`sunrig acquire`, `track`, `web`, `safe` and `passwd`, and what every daemon's command needs."""

import logging
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

import click

from daq.core.errors import SunrigError
from daq.hardware.board import Board, MissingHardwareError
from daq.hardware.clock import Clock, SystemClock
from daq.hardware.pi import PiBoard
from daq.service.boot_levels import stale_levels_warning
from daq.service.hardware import missing_hardware, switch_off_load
from daq.service.safe_outputs import find_outputs, make_safe, save_outputs
from daq.service.service import Daemon, Service, notify_systemd
from sunrig.commands.options import keep_lock, workspace_options
from sunrig.workspace.workspace import Workspace

SUPERVISED = "SUNRIG_SUPERVISED"  # in the environment of a daemon that `sunrig run` restarts
_TRY_SIMULATOR = "To try sunrig without hardware, use `sunrig run --sim` or `sunrig simulate`."

sim_socket_option = click.option(
    "--sim-socket", type=click.Path(path_type=Path), metavar="SOCKET", envvar="SUNRIG_SIM_SOCKET",
    help="Use the rig of `sunrig simulate --serve SOCKET` instead of hardware.",
)  # fmt: skip


def connect(sim_socket: Path | None) -> tuple[Board, Clock]:
    if sim_socket is None:
        return PiBoard(), SystemClock()
    from firmware_sim.run.remote import attach

    return attach(sim_socket)


def open_service(workspace: Workspace, name: str, clock: Clock) -> Service:
    service = Service(name, workspace.rig_file, clock, workspace.shared_state, workspace.store)
    keep_lock(service.shared_state.claim(name))
    return service


def on_stop_signal(stop: Callable[[], None]) -> None:
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    for number in (signal.SIGTERM, signal.SIGINT, *[signal.SIGHUP] * (not under_nohup)):
        signal.signal(number, lambda *_: stop())


def print_events(daemon: str) -> None:
    stamp = "" if "JOURNAL_STREAM" in os.environ else f"%(asctime)s {daemon:7} "
    logging.basicConfig(level=logging.WARNING, format=f"{stamp}%(message)s", datefmt="%H:%M:%S")
    logging.getLogger("sunrig").setLevel(logging.INFO)


def serve(service: Service, build: Callable[[], Daemon]) -> None:
    """Run a daemon until SIGTERM or Ctrl-C."""
    print_events(service.name)
    on_stop_signal(service.stop)
    service.commands.listen(service.shared_state.directory / f"{service.name}.sock")
    service.serve(build())


def have_nothing_to_do(why: str) -> None:
    """Report that the daemon is not needed. It exits with 0, so systemd does not restart it."""
    notify_systemd("READY=1")
    click.echo(why, err=True)


def require_hardware(workspace: Workspace, board: Board) -> None:
    """Raise if the pump or all devices are missing. One missing bus is only flagged and retried."""
    rig = workspace.rig
    missing = missing_hardware(rig, board)
    if "pump" in missing or missing.keys() >= rig.devices.keys():
        causes = dict.fromkeys(map(str, missing.values()))
        raise MissingHardwareError("\n".join([*causes, _TRY_SIMULATOR]))


@click.command()
@workspace_options
@sim_socket_option
def acquire(workspace: Workspace, sim_socket: Path | None) -> None:
    """Daemon: scan the channels, run the pump, store the readings."""
    from daq.acquisition.daemon import Acquisition

    board, clock = connect(sim_socket)
    require_hardware(workspace, board)
    service = open_service(workspace, "acquire", clock)
    keep_lock(service.store.claim())
    source = "simulator" if sim_socket else "hardware"
    is_supervised = "NOTIFY_SOCKET" in os.environ or SUPERVISED in os.environ

    def build() -> Daemon:
        daemon = Acquisition(service, board, source, is_supervised=is_supervised)
        save_outputs(service.rig, service.name, workspace.data_dir)
        if not sim_socket and (warning := stale_levels_warning(service.rig)):
            service.events.log("boot-levels", warning, "warning")
        return daemon

    serve(service, build)


@click.command()
@workspace_options
@sim_socket_option
def track(workspace: Workspace, sim_socket: Path | None) -> None:
    """Daemon: drive the sun tracker."""
    from tracker.daemon import Tracking

    tracker = workspace.rig.tracker
    if tracker is None or not tracker.motors:
        save_outputs(workspace.rig, "track", workspace.data_dir)
        have_nothing_to_do("This rig has no [tracker.motor].")
        return
    board, clock = connect(sim_socket)
    try:
        board.gpio()
    except MissingHardwareError as error:
        raise MissingHardwareError(f"{error}\n{_TRY_SIMULATOR}") from None
    sys.setswitchinterval(0.0005)  # or a step pulse could wait 5 ms for the main loop's thread
    service = open_service(workspace, "track", clock)
    save_outputs(service.rig, service.name, workspace.data_dir)
    serve(service, lambda: Tracking(service, board))


@click.command()
@click.argument("daemon", type=click.Choice(["acquire", "track"]))
@workspace_options
@sim_socket_option
def safe(workspace: Workspace, daemon: str, sim_socket: Path | None) -> None:
    """Set a dead daemon's outputs to their safe levels. systemd runs this."""
    shared_state = workspace.shared_state
    keep_lock(shared_state.claim(daemon))
    board, clock = connect(sim_socket)
    pins, source, left_alone = find_outputs(
        daemon, shared_state, lambda: workspace.rig, Path(workspace.config), workspace.data_dir
    )
    failures = make_safe(pins, board)
    click.echo(f"The outputs of {daemon}, {source}:{'' if pins or left_alone else ' none.'}")
    for name, pin in pins.items():
        if name not in failures:
            click.echo(f"{name} (GPIO {pin.pin}) is {'on' if pin.safe_on else 'off'}.")
    if daemon == "acquire" and switch_off_load(shared_state, board, clock):
        click.echo("The electronic load is off.")
    if problems := [*left_alone, *(f"{name} was not set. {why}" for name, why in failures.items())]:
        raise SunrigError("\n".join(problems))


@click.command()
@workspace_options
@sim_socket_option
def web(workspace: Workspace, sim_socket: Path | None) -> None:
    """Daemon: serve the dashboard and its API. Alone, it shows a stopped or imported store."""
    from sunrig.web.server import serve_dashboard

    service = open_service(workspace, "web", connect(sim_socket)[1])
    print_events(service.name)
    on_stop_signal(service.stop)
    serve_dashboard(workspace, service, sim_socket)


@click.command()
@workspace_options
def passwd(workspace: Workspace) -> None:
    """Set the dashboard's password, and end every login. Reads standard input if it is piped."""
    from sunrig.web.access import Password

    if sys.stdin.isatty():
        text = click.prompt("New password", hide_input=True, confirmation_prompt=True)
    else:
        text = sys.stdin.buffer.readline(4096).decode(errors="replace").rstrip("\r\n")
    password = Password(workspace.data_dir)
    password.set(text)
    click.echo(f"The password is set. Its hash is in {password.path}.")
