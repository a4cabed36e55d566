"""`sunrig web` and `sunrig passwd`."""

import sys
from pathlib import Path

import click

from sunrig.commands.daemons import (
    connect,
    on_stop_signal,
    open_service,
    print_events,
    sim_socket_option,
)
from sunrig.commands.options import workspace_options
from sunrig.workspace.workspace import Workspace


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
    from sunrig.web.password import Password

    if sys.stdin.isatty():
        text = click.prompt("New password", hide_input=True, confirmation_prompt=True)
    else:
        text = sys.stdin.buffer.readline(4096).decode(errors="replace").rstrip("\r\n")
    password = Password(workspace.data_dir)
    password.set(text)
    click.echo(f"The password is set. Its hash is in {password.path}.")
