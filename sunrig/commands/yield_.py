"""`sunrig yield`."""

from datetime import date
from pathlib import Path

import click
from msgspec.structs import replace

from daq.core.errors import BadInputError
from sunrig.commands.options import json_option, print_json, workspace_options
from sunrig.workspace.workspace import Workspace

_SYNTHETIC_YEAR = (date(2025, 1, 1), 365)
_MOST_DAYS = 3660


@click.command("yield")
@workspace_options
@click.option("--weather", type=click.Path(path_type=Path), metavar="FILE",
              help="A typical year as TMY3 or EPW, whose site replaces the rig's;"
                   " or any weather file of the simulator's.")  # fmt: skip
@json_option
def yield_(workspace: Workspace, weather: Path | None, as_json: bool) -> None:
    """Predict a year's electricity and heat, and what each kWh costs."""
    rig = workspace.rig_file.rig
    if not rig.collectors:
        raise BadInputError(f"{workspace.config}: has no collector. Add a [collectors.NAME] table.")
    from sunrig.importing.weather_file import read_weather
    from sunrig.simulation.annual_yield import predict_yield, yield_document
    from sunrig.simulation.scenario import choose_weather
    from sunrig.simulation.terminal import show_yield

    if weather and (site := read_weather(weather, rig.site.zone).site):
        rig = replace(rig, site=replace(site, albedo=rig.site.albedo))
    skies, first, days = choose_weather(rig, weather, seed=0)
    if weather is None:
        first, days = _SYNTHETIC_YEAR
    if days > _MOST_DAYS:
        raise BadInputError(f"{weather}: spans {days} days from {first}. Cut it to ten years.")
    document = yield_document(rig, predict_yield(rig, skies, first, days))
    if as_json:
        print_json(document)
        return
    place = f"latitude {rig.site.latitude:g}°, longitude {rig.site.longitude:g}°"
    show_yield(document, f"{rig.name} at {place}, in {weather or 'synthetic weather'}")
