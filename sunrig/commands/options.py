"""The options and the kinds of output that commands share."""

import functools
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import click
import msgspec

from sunrig.workspace.times import parse_override_s
from sunrig.workspace.workspace import Workspace


def workspace_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add -c, --set and --data, and pass them as the command's first argument."""

    @click.option(
        "-c", "--config", metavar="RIG", default="cspvt", envvar="SUNRIG_RIG", show_default=True,
        help="A rig file, or the name of a built-in rig.",
    )  # fmt: skip
    @click.option(
        "--set", "settings", metavar="KEY=VALUE", multiple=True,
        help="Override a key of the rig file, as in scan.interval=10s.",
    )  # fmt: skip
    @click.option(
        "--data", type=click.Path(file_okay=False, path_type=Path), metavar="DIR",
        default="sunrig-data", envvar="SUNRIG_DATA", help="The store's folder.",
    )  # fmt: skip
    @functools.wraps(command)
    def with_workspace(config: str, settings: tuple[str, ...], data: Path, **others: Any) -> None:
        origin = click.get_current_context().get_parameter_source("data")
        was_typed = origin is click.core.ParameterSource.COMMANDLINE
        command(Workspace(config, settings, data, was_typed), **others)

    return with_workspace


class Between(click.FloatRange):
    """click's own range lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail("give a number.", param, ctx)
        return number


def keep_lock(claim: AbstractContextManager[None]) -> None:
    """Keep a lock until the command ends."""
    click.get_current_context().with_resource(claim)


write_option = click.option("--write", is_flag=True, help="Write the result into the rig file.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")


def override_option(default: str) -> Callable[..., Any]:
    """--for: how long a manual override lasts. It is passed in seconds, as `for_s`."""

    def in_seconds(_context: click.Context, _parameter: click.Parameter, text: str) -> float:
        return parse_override_s(text, f"--for {text}")

    return click.option(
        "--for", "for_s", default=default, show_default=True, callback=in_seconds,
        metavar="DURATION", help="When automatic control returns.",
    )  # fmt: skip


def print_json(document: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(document)).decode())


def period_options(command: Callable[..., None]) -> Callable[..., None]:
    since = click.option("--from", "since", metavar="TIME", help="From this date or time.")
    until = click.option(
        "--to", "until", metavar="TIME", help="Up to, but not including, this one."
    )
    return since(until(command))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share that is done. The bar shows only on a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share)
