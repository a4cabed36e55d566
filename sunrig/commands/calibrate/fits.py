"""The commands that fit a calibration. None changes the rig file without --write."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING, Any

import click
from msgspec.structs import replace

from daq.core.calibration import Calibration
from daq.core.channel import Channel
from daq.core.errors import BadInputError
from daq.core.problems import suggestion
from sunrig.commands.calibrate.proposal import propose
from sunrig.commands.options import (
    Between,
    json_option,
    period_options,
    workspace_options,
    write_option,
)
from sunrig.commissioning.calibration.readings import Mean, is_night, raw_means
from sunrig.workspace.times import period_ms
from sunrig.workspace.workspace import Workspace

if TYPE_CHECKING:
    from sunrig.commissioning.calibration.fitting import Fit, Form

_LEAST_MEANS = 5
_RANGE_FOR_A_SLOPE_K = 10
_NOT_ONE_BATH_K = 3
_degree_option = click.option(
    "--degree", type=click.IntRange(2, 5), default=2, help="Of a polynomial."
)


def _form_option(*forms: str) -> Callable[..., Any]:
    return click.option("--form", type=click.Choice(forms), default="line", show_default=True)


def measured_channel(workspace: Workspace, name: str) -> Channel:
    measured = workspace.rig_file.rig.measured
    if name not in measured:
        raise BadInputError(f"{name}: no such measured channel; {suggestion(name, measured)}")
    return measured[name]


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("channel")
@click.argument("pairs", metavar="RAW=TRUE...", nargs=-1, required=True)
@_form_option("line", "sensitivity", "offset", "polynomial", "table")
@_degree_option
@click.option(
    "--reference-uncertainty",
    type=Between(0, 1e9),
    default=0.0,
    metavar="U",
    help="Of the true values, at 95 %.",
)
@workspace_options
@write_option
@json_option
def points(
    workspace: Workspace,
    channel: str,
    pairs: tuple[str, ...],
    form: "Form",
    degree: int,
    reference_uncertainty: float,
    **output: bool,
) -> None:
    """Fit CHANNEL to typed points. `sunrig read` shows the raw values."""
    from sunrig.commissioning.calibration.fitting import fit

    measured_channel(workspace, channel)
    raw, true = zip(*map(_parse_pair, pairs), strict=True)
    found = fit(raw, true, form, degree=degree)
    uncertainty = math.hypot(found.uncertainty, reference_uncertainty)
    propose(
        workspace,
        channel,
        found,
        _stating(found.calibration, uncertainty=uncertainty),
        list(true),
        **output,
    )


@click.command()
@click.argument("channel")
@click.argument("reference")
@_form_option("line", "sensitivity", "offset", "polynomial")
@_degree_option
@click.option(
    "--above",
    type=float,
    default=-math.inf,
    metavar="VALUE",
    help="Use only times when REFERENCE reads more.",
)
@workspace_options
@period_options
@write_option
@json_option
def against(
    workspace: Workspace,
    channel: str,
    reference: str,
    form: "Form",
    degree: int,
    above: float,
    since: str | None,
    until: str | None,
    **output: bool,
) -> None:
    """Fit CHANNEL to a REFERENCE channel that was logged beside it."""
    from sunrig.commissioning.calibration.fitting import fit

    trusted = measured_channel(workspace, reference).calibration
    means = _means(
        workspace, [channel, reference], since, until, lambda m: trusted.apply(m.raws[1]) > above
    )
    true = [trusted.apply(mean.raws[1]) for mean in means]
    found = fit([mean.raws[0] for mean in means], true, form, degree=degree, is_series=True)
    uncertainty = math.hypot(found.uncertainty, trusted.uncertainty or 0)
    calibration = _stating(
        found.calibration, uncertainty=uncertainty, uncertainty_pct=trusted.uncertainty_pct
    )
    propose(workspace, channel, found, calibration, true, **output)


@click.command()
@click.option("--collector", metavar="NAME", help="Whose probes, if each has its own.")
@workspace_options
@period_options
@write_option
@json_option
def pair(
    workspace: Workspace,
    collector: str | None,
    since: str | None,
    until: str | None,
    **output: bool,
) -> None:
    """Match the outlet probe to the inlet probe, from a time when both lay in one stirred bath."""
    from sunrig.commissioning.calibration.fitting import fit

    rig = workspace.rig_file.rig
    inlet, outlet = (rig.channel_for(role, collector) for role in ("water_in", "water_out"))
    if not (inlet and outlet):
        raise BadInputError(
            f"{workspace.config}: no water_in and water_out channels. Try --collector."
        )
    if since is None:
        raise BadInputError("Say when the probes lay in one bath, with --from and --to.")
    trusted, present = (measured_channel(workspace, name).calibration for name in (inlet, outlet))
    means = _means(workspace, [outlet, inlet], since, until, lambda _: True)
    raw, true = [mean.raws[0] for mean in means], [trusted.apply(mean.raws[1]) for mean in means]
    apart_k = max(abs(present.apply(x) - y) for x, y in zip(raw, true, strict=True))
    if apart_k > _NOT_ONE_BATH_K:
        raise BadInputError(
            f"The probes were {apart_k:.1f} K apart, so not in one bath. Narrow the period."
        )
    if max(true) - min(true) >= _RANGE_FOR_A_SLOPE_K:
        found = fit(raw, true, "line", is_series=True)
        matched = found.calibration
    else:
        found = fit([present.apply(x) for x in raw], true, "offset", is_series=True)
        matched = _shifted(present, found)
    calibration = _stating(
        matched,
        uncertainty=trusted.uncertainty,
        uncertainty_pct=trusted.uncertainty_pct,
        pair_uncertainty=found.uncertainty,
    )
    propose(workspace, outlet, found, calibration, true, **output)


@click.command()
@click.argument("channel")
@workspace_options
@period_options
@write_option
@json_option
def night(
    workspace: Workspace, channel: str, since: str | None, until: str | None, **output: bool
) -> None:
    """Find the offset of a pyranometer, or a current, from what it reads at night."""
    from sunrig.commissioning.calibration.fitting import fit

    present = measured_channel(workspace, channel).calibration
    means = _means(
        workspace, [channel], since, until, lambda mean: is_night(workspace.rig_file.rig, mean)
    )
    dark = [0.0] * len(means)
    found = fit([present.apply(mean.raws[0]) for mean in means], dark, "offset", is_series=True)
    propose(workspace, channel, found, _shifted(present, found), dark, **output)


def _parse_pair(text: str) -> tuple[float, float]:
    try:
        raw, true = map(float, text.replace("−", "-").split("="))
    except ValueError:
        raw = true = math.nan
    if not abs(raw) + abs(true) < 1e30:
        raise BadInputError(f"{text}: write a point as RAW=TRUE, as in 0.0142=1000.")
    return raw, true


def _means(
    workspace: Workspace,
    names: list[str],
    since: str | None,
    until: str | None,
    keep: Callable[[Mean], bool],
) -> list[Mean]:
    if len({id(measured_channel(workspace, name)) for name in names}) < len(names):
        raise BadInputError(f"{names[0]} cannot be its own reference. Name another channel.")
    if workspace.rig_file.rig.is_direction(names[0]):
        raise BadInputError(f"{names[0]} is a direction. Set its north with calibration.offset.")
    with closing(workspace.store.connect_to_read()) as db:
        means = list(
            filter(
                keep,
                raw_means(db, names, period_ms(since, until, workspace.rig_file.rig.site.zone)),
            )
        )
    if len(means) < _LEAST_MEANS:
        found = f"{len(means)} usable records of {' with '.join(names)}"
        raise BadInputError(f"{workspace.store.path}: only {found}. Log more, or widen the period.")
    return means


def _shifted(calibration: Calibration, found: "Fit") -> Calibration:
    return replace(
        calibration, offset=float(f"{calibration.offset + found.calibration.offset:.6g}")
    )


def _stating(calibration: Calibration, **uncertainties: float | None) -> Calibration:
    return replace(
        calibration, **{name: float(f"{u:.2g}") if u else None for name, u in uncertainties.items()}
    )
