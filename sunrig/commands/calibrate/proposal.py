"""Show a fitted calibration, and write it into the rig file if asked."""

import math
from datetime import date, datetime
from typing import TYPE_CHECKING

import click
import msgspec
from msgspec.structs import replace

from daq.core.calibration import Calibration
from sunrig.commands.options import print_json
from sunrig.workspace.workspace import Workspace

if TYPE_CHECKING:
    from sunrig.commissioning.calibration.fitting import Fit

_MOST_ROWS_SHOWN = 12


def propose(
    workspace: Workspace,
    channel: str,
    found: "Fit",
    calibration: Calibration,
    true: list[float],
    *,
    write: bool,
    as_json: bool,
) -> None:
    from sunrig.workspace.rig_editing import as_toml

    rig = workspace.rig_file.rig
    table = msgspec.to_builtins(
        replace(calibration, date=datetime.now(rig.site.zone).date()), builtin_types=[date]
    )
    if write:
        workspace.edit_rig_file({("channels", channel, "calibration"): table})
    if as_json:
        terms = {
            name: {"value": value, "uncertainty": error}
            for name, (value, error) in found.terms.items()
        }
        print_json(
            {
                "channel": channel,
                "calibration": table,
                "terms": terms,
                "residuals": found.residuals,
                "written": write,
            }
        )
        return
    rows = sorted(zip(true, found.residuals, strict=True), key=lambda row: row[0])
    click.echo(f"{channel}, from {len(rows)} points, in {rig.unit_of(channel) or 'its unit'}:")
    click.echo(f"\n{'True':>12}{'Residual':>12}")
    for value, residual in rows[:: math.ceil(len(rows) / _MOST_ROWS_SHOWN)]:
        click.echo(f"{value:12.5g}{residual:+12.3g}")
    click.echo(f"\nThe largest residual is {max(found.residuals, key=abs):+.3g}. At 95 %:")
    for name, (value, error) in found.terms.items():
        click.echo(f"  {name} {value:.6g} ± {float(f'{error:.2g}'):g}")
    click.echo(f"\ncalibration = {as_toml(table)}\n")
    click.echo(
        f"Written to {workspace.config}. Restart the daemons, then see `sunrig calibrate apply`."
        if write
        else "Nothing was changed. To keep this, add --write."
    )
