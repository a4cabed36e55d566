"""The names that users rely on, as the code has them."""

from typing import get_args

import click
import msgspec

from daq.core.quantities import Section
from daq.drivers import DRIVERS, driver_module
from daq.hardware.device import Device
from sunrig.cli import main


def keys_of(kind, prefix=""):
    """Dotted, leaving out the names that users give their own tables."""
    if kind is Device:
        for name in DRIVERS.built_in():
            yield from keys_of(driver_module(name).Settings, prefix)
    elif isinstance(kind, type) and issubclass(kind, Section):
        for field in msgspec.structs.fields(kind):
            yield prefix + field.name
            yield from keys_of(field.type, f"{prefix}{field.name}.")
    for inner in get_args(kind):
        yield from keys_of(inner, prefix)


def commands(group=main, prefix=""):
    """The options of each, by its name."""
    found, context = {}, click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        options = (p.opts + p.secondary_opts for p in command.params if isinstance(p, click.Option))
        found[prefix + name] = sorted(word for words in options for word in words)
        if isinstance(command, click.Group):
            found |= commands(command, f"{prefix}{name} ")
    return found
