"""The comparison of trackers, as a picture."""

from pathlib import Path

from matplotlib.figure import Figure

from sunrig.simulation.tracker_comparison import Outcome

_COLOURS = ("#555555", "#E69F00", "#56B4E9", "#009E73", "#D55E00", "#0072B2")  # Okabe and Ito's
_MARKERS = "osD^v."


def draw(outcomes: list[Outcome], own_tilt: float | None, title: str, path: Path) -> None:
    figure = Figure(figsize=(11, 4), layout="constrained")
    figure.suptitle(title, parse_math=False)
    light, error, moves = figure.subplots(1, 3, width_ratios=(3, 2, 2))
    own = [outcome for outcome in outcomes if outcome.tilt_deg == own_tilt]
    names, colours = [outcome.tracking for outcome in own], _COLOURS[-len(own) :]
    bars = [(error, "Mean pointing error, °", "mean_error_deg"), (moves, "Motor moves", "moves")]
    if len(outcomes) > len(own):
        for name, colour, marker in zip(names, colours, _MARKERS[-len(own) :], strict=True):
            line = [(o.tilt_deg, o.irradiation_kwh_m2) for o in outcomes if o.tracking == name]
            light.plot(*zip(*line, strict=True), color=colour, marker=marker, label=name, lw=1.2)
        light.set(xlabel="Tilt, °", ylabel="Irradiation, kWh/m²")
        light.grid(alpha=0.3)
        light.legend(fontsize="small", frameon=False)
    else:
        bars.insert(0, (light, "Irradiation, kWh/m²", "irradiation_kwh_m2"))
    for index, (axes, label, figure_name) in enumerate(bars):
        drawn = axes.barh(names, [getattr(o, figure_name) for o in own], color=colours)
        axes.bar_label(
            drawn, fmt=lambda value: f"{value:,.0f}" if value >= 10 else f"{value:.2g}", padding=3
        )
        axes.set_xlabel(label)
        axes.margins(x=0.2)
        axes.locator_params(axis="x", nbins=3)
        axes.invert_yaxis()
        axes.tick_params(labelleft=index == 0)
    for axes in (light, error, moves):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130)
