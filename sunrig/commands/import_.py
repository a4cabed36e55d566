"""`sunrig import`."""

import signal
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from daq.core.errors import BadInputError
from sunrig.commands.options import json_option, period_options, print_json, workspace_options
from sunrig.workspace.workspace import Workspace


@click.command("import")
@click.argument("files", nargs=-1, type=click.Path(path_type=Path))
@workspace_options
@click.option(
    "--map", "maps", metavar="COLUMN=CHANNEL", multiple=True,
    help="A column's channel, as in IM1=test_current, '17=flow[kg/s]' or 1=time.",
)  # fmt: skip
@click.option(
    "--constant", "constants", metavar="CHANNEL=VALUE", multiple=True,
    help="A value that the file lacks, as in flow=20.",
)  # fmt: skip
@click.option("--means", is_flag=True, help="Unless the file says otherwise, it holds means.")
@click.option("--timezone", metavar="ZONE", help="The file's zone: UTC-7, or Europe/Berlin.")
@click.option("--date", metavar="DATE", help="For times of day, or the start of elapsed time.")
@click.option(
    "--date-order", type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
    help="How to read a date such as 01/02/03.",
)  # fmt: skip
@click.option("--dry-run", is_flag=True, help="Read and check everything, but store nothing.")
@click.option("--follow", is_flag=True, help="Keep importing as a logger adds to the file.")
@click.option("--from-influxdb", is_flag=True, help="Fetch what was streamed, instead of files.")
@period_options
@json_option
def import_(
    workspace: Workspace, files: tuple[Path, ...], dry_run: bool, follow: bool, from_influxdb: bool,
    since: str | None, until: str | None, as_json: bool, **about_files: Any,
) -> None:  # fmt: skip
    """Read loggers' files and spreadsheets into the store."""
    if from_influxdb and (files or follow or any(about_files.values())):
        raise BadInputError("--from-influxdb takes no files, nor options for them. Leave them out.")
    if not from_influxdb and (since or until):
        raise BadInputError("--from and --to go with --from-influxdb. A file is imported whole.")
    if not (files or from_influxdb):
        raise BadInputError("Name a file to import, or use --from-influxdb.")
    if follow and (len(files) > 1 or dry_run):
        raise BadInputError("--follow takes one file, and no --dry-run. Leave out the rest.")
    from sunrig.importing import job
    from sunrig.importing.summary import describe

    # So that a stop undoes a half-written import, as Ctrl-C does.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    click.get_current_context().call_on_close(lambda: signal.signal(signal.SIGTERM, before))
    if from_influxdb:
        from sunrig.importing.influx import rebuild

        done = list(map(describe, rebuild(workspace, since, until, dry_run=dry_run)))
    elif follow:
        request = job.parse_request(workspace, growing=True, **about_files)
        updates = job.follow(files[0], request, workspace.store)
        done = _until_stopped(map(describe, updates), quietly=as_json)
    else:
        request = job.parse_request(workspace, growing=False, **about_files)
        staged = job.import_files(files, request, workspace.store, dry_run=dry_run)
        done = list(map(describe, staged))
    if as_json:
        print_json({"files": done, "dry_run": dry_run})
        return
    for file in done:
        _show(file)
    if dry_run:
        click.echo("This was a dry run: nothing was stored.")
    elif files and any(file["rows"] for file in done):
        click.echo("An import cannot be taken back. If this one is wrong, use a new --data folder.")


def _until_stopped(updates: Iterator[dict[str, Any]], *, quietly: bool) -> list[dict[str, Any]]:
    """Print the first summary and each new warning until Ctrl-C. Return the last summary."""
    latest: list[dict[str, Any]] = []
    with suppress(KeyboardInterrupt):
        click.echo("Following the file. Ctrl-C stops.", err=True)
        for file in updates:
            if not quietly and not latest:
                _show(file)
            elif not quietly:
                _warn(file["warnings"][len(latest[0]["warnings"]) :])
            latest = [file]
    return latest


def _show(file: dict[str, Any]) -> None:
    from sunrig.importing.summary import summary_lines

    for line in summary_lines(file):
        click.echo("".join(sign if sign.isprintable() else "?" for sign in line))
    _warn(file["warnings"])


def _warn(warnings: list[dict[str, Any]]) -> None:
    for warning in warnings:
        click.secho(f"  Warning: {warning['text']}.", fg="yellow")
