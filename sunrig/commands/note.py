"""`sunrig note`."""

from contextlib import closing

import click

from daq.store.segments import latest_segment
from sunrig.commands.options import Common, common_options, iso_time, parse_time
from sunrig.notes import add_note


@click.command()
@click.argument("text", nargs=-1, required=True)
@click.option("--at", metavar="TIME", help="When it happened, if not now.")
@common_options
def note(common: Common, text: tuple[str, ...], at: str | None) -> None:
    """Add TEXT to the logbook. It appears in plots and reports."""
    with closing(common.store.connect_to_read()) as db:
        latest = latest_segment(db)
    zone = latest.setup.zone if latest else common.rig_file.rig.site.zone
    utc = None if at is None else parse_time(at, zone, "--at").timestamp()
    utc = add_note(common.store, common.exchange, " ".join(text), utc)
    click.echo(f"Noted at {iso_time(utc // 1, zone)}.")
