"""`sunrig iv`."""

import csv
import sys
import time

import click

from daq.acquisition.iv_tracer import SweepResult
from daq.core.errors import SunrigError
from daq.core.iv_curve import Curve
from daq.store.curves import read_curves
from daq.store.segments import read_segments
from sunrig.commands.options import json_option, period_options, print_json, workspace_options
from sunrig.exporting.formats import as_text
from sunrig.exporting.table import zone_of
from sunrig.workspace.status import is_running
from sunrig.workspace.times import iso_time, period_ms
from sunrig.workspace.workspace import Workspace

_LONGEST_SWEEP_S = 600


@click.group()
def iv() -> None:
    """Sweep and export I-V curves."""


@iv.command()
@workspace_options
@json_option
def sweep(workspace: Workspace, as_json: bool) -> None:
    """Have the acquisition daemon sweep a curve now."""
    shared_state, deadline = workspace.shared_state, time.monotonic() + _LONGEST_SWEEP_S
    number = int(workspace.send("acquire", "iv"))
    while not (result := shared_state.read("iv", SweepResult)) or result.number < number:
        if not is_running(shared_state, "acquire") or time.monotonic() > deadline:
            raise SunrigError("The sweep did not finish. See `sunrig status`.")
        time.sleep(0.1)
    if (curve := result.curve) is None:
        raise SunrigError(result.problem)
    if as_json:
        print_json(curve)
        return
    click.echo(
        f"Isc {curve.isc_a:.3f} A, Voc {curve.voc_v:.2f} V, fill factor {curve.fill_factor:.3f}"
    )
    conditions = (("{:.0f} W/m²", curve.irradiance), ("cells {:.1f} °C", curve.temp_cell))
    known = "".join(f", {form.format(value)}" for form, value in conditions if value is not None)
    click.echo(f"Pmp {curve.pmp_w:.2f} W at {curve.vmp_v:.2f} V{known}")
    if curve.flag:
        click.echo(
            f"The irradiance changed by {curve.light_change_pct:.1f} %, so the curve is flagged."
        )


@iv.command()
@workspace_options
@period_options
@click.option("--points", is_flag=True, help="A row for each point, instead of for each curve.")
def export(workspace: Workspace, since: str | None, until: str | None, points: bool) -> None:
    """Print the stored curves as CSV."""
    figures = [name for name in Curve.__struct_fields__ if name not in ("collector", "points")]
    headers = ["voltage", "current", "flag"] if points else figures
    with workspace.store.reading() as db:
        zone = zone_of(read_segments(db))
        curves = read_curves(db, *period_ms(since, until, zone))
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(["time", "collector", *headers])
        for time_ms, curve in curves:
            labels = [iso_time(time_ms / 1000, zone), as_text(curve.collector)]
            if points:
                writer.writerows([*labels, *point, curve.flag] for point in curve.points)
            else:
                writer.writerow([*labels, *(getattr(curve, name) for name in figures)])
