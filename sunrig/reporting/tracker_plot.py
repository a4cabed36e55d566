"""Plots the results of `sunrig tracker compare`."""

from pathlib import Path

from matplotlib.figure import Figure

from sunrig.reporting import style
from sunrig.simulation.tracker_comparison import TrackingResult

_COLOURS = (style.GREY, style.ORANGE, style.SKY, style.GREEN, style.RED, style.BLUE)
_MARKERS = "osD^v."


def draw(results: list[TrackingResult], own_tilt: float | None, title: str, path: Path) -> None:
    figure = Figure(figsize=(11, 4), layout="constrained")
    figure.suptitle(title, parse_math=False)
    irradiation, error, moves = figure.subplots(1, 3, width_ratios=(3, 2, 2))
    own = [result for result in results if result.tilt_deg == own_tilt]
    names, colours = [result.tracking for result in own], _COLOURS[-len(own) :]
    bars = [(error, "Mean pointing error, °", "mean_error_deg"), (moves, "Motor moves", "moves")]
    if len(results) > len(own):
        for name, colour, marker in zip(names, colours, _MARKERS[-len(own) :], strict=True):
            line = [(r.tilt_deg, r.irradiation_kwh_m2) for r in results if r.tracking == name]
            irradiation.plot(
                *zip(*line, strict=True), color=colour, marker=marker, label=name, lw=1.2
            )
        irradiation.set(xlabel="Tilt, °", ylabel="Irradiation, kWh/m²")
        irradiation.grid(alpha=0.3)
        irradiation.legend(fontsize="small", frameon=False)
    else:
        bars.insert(0, (irradiation, "Irradiation, kWh/m²", "irradiation_kwh_m2"))
    for index, (axes, label, field) in enumerate(bars):
        drawn = axes.barh(names, [getattr(r, field) for r in own], color=colours)
        axes.bar_label(
            drawn, fmt=lambda value: f"{value:,.0f}" if value >= 10 else f"{value:.2g}", padding=3
        )
        axes.set_xlabel(label)
        axes.margins(x=0.2)
        axes.locator_params(axis="x", nbins=3)
        axes.invert_yaxis()
        axes.tick_params(labelleft=index == 0)
    for axes in (irradiation, error, moves):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130)
