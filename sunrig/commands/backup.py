"""`sunrig backup`."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import click

from daq.core.errors import BadInputError, SunrigError
from daq.store.database import Store
from sunrig.commands.options import workspace_options
from sunrig.workspace.workspace import Workspace


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@workspace_options
def backup(workspace: Workspace, folder: Path) -> None:
    """Copy the store into FOLDER, even while the rig runs. Read the copy with --data FOLDER."""
    target = Store(folder).path
    if target.exists():
        raise BadInputError(f"{target} exists already. Name a new folder.")
    partial = target.with_suffix(".unfinished")
    with closing(workspace.store.connect_to_read()) as db:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(partial)) as copy:
                db.backup(copy)  # in one step, so it is consistent and never restarts
                (integrity,) = copy.execute("PRAGMA quick_check(1)").fetchone()
                (scans,) = copy.execute("SELECT count(*) FROM scans").fetchone()
            with partial.open("rb") as file:
                os.fsync(file.fileno())
            partial.rename(target)
        finally:
            partial.unlink(missing_ok=True)
    if integrity != "ok":
        raise SunrigError(f"Copied to {target}, but the store is damaged. Check the SD card.")
    click.echo(f"Copied {scans} scans to {target}.")
