"""`sunrig pump`, `reset` and `clock`: requests to the running daemons."""

import click

from daq.errors import BadInputError
from daq.hardware.clock import SystemClock
from daq.service.commands import NotRunningError, ask
from daq.service.service import Service
from sunrig.commands.options import Common, common_options, lasting_option, parse_time


@click.command()
@click.argument("state", type=click.Choice(["on", "off", "auto"]))
@lasting_option("10min")
@common_options
def pump(common: Common, state: str, for_s: float) -> None:
    """Hold the pump on or off for a while. Safety limits still apply."""
    click.echo(ask(common.exchange.directory, "acquire", "pump", state=state, for_s=for_s))


@click.command()
@common_options
def reset(common: Common) -> None:
    """Clear the latched alarms. A cause that remains will raise its alarm again."""
    click.echo(reset_latches(common))


def reset_latches(common: Common) -> str:
    """A daemon that is not running has its latches cleared for it."""
    cleared = []
    for daemon in ("acquire", "track"):
        try:
            cleared.append(ask(common.exchange.directory, daemon, "reset"))
        except NotRunningError:
            common.store.connect_to_read().close()
            with common.exchange.claim(daemon):
                idle = Service(
                    daemon, common.rig_file, SystemClock(), common.exchange, common.store
                )
                cleared += idle.journal.reset()
                idle.journal.save()
    names = ", ".join(filter(None, cleared))
    return f"Cleared {names}." if names else "No alarm was latched."


@click.group()
def clock() -> None:
    """Vouch for the time on a rig with no network and no real-time clock."""


@clock.command("set")
@click.argument("time")
@common_options
def set_time(common: Common, time: str) -> None:
    """Tell the daemons that it is now TIME at the site, as in 2026-03-20T14:30."""
    if ":" not in time:
        raise BadInputError(f"{time}: add the time of day, as in 2026-03-20T14:30.")
    utc = parse_time(time, common.rig_file.rig.site.zone, "TIME").timestamp()
    click.echo(ask(common.exchange.directory, "acquire", "clock", utc=utc))


@clock.command()
@common_options
def confirm(common: Common) -> None:
    """Tell the daemons that the time in `sunrig status` is right."""
    click.echo(ask(common.exchange.directory, "acquire", "clock", utc=None))
