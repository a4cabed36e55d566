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
from sunrig.commands.options import Common, common_options


@click.command()
@common_options
@sim_socket_option
def web(common: Common, sim_socket: Path | None) -> None:
    """Daemon: serve the page and its API. Alone, it shows a stopped or imported store."""
    from sunrig.web.server import serve_page

    service = open_service(common, "web", connect(sim_socket)[1])
    print_events(service.name)
    on_stop_signal(service.stop)
    serve_page(common, service, sim_socket)


@click.command()
@common_options
def passwd(common: Common) -> None:
    """Set the page's password, which ends every login. Reads it from standard input if piped."""
    from sunrig.web.password import Password

    if sys.stdin.isatty():
        word = click.prompt("New password", hide_input=True, confirmation_prompt=True)
    else:
        word = sys.stdin.buffer.readline(4096).decode(errors="replace").rstrip("\r\n")
    password = Password(common.data_dir)
    password.set(word)
    click.echo(f"The password is set. Its hash is in {password.path}.")
