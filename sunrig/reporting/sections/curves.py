"""I-V curves."""

from collections.abc import Iterator
from itertools import cycle

from matplotlib.figure import Figure

from daq.core.iv_curve import Curve
from sunrig.reporting import style
from sunrig.reporting.parts import ABSENT, Part, Plot, ReportTable, local_time
from sunrig.results.report import ReportResults

_COLUMNS = {
    "irradiance": ("G, W/m²", 0), "temp_cell": ("Cells, °C", 1), "isc_a": ("Isc, A", 3),
    "voc_v": ("Voc, V", 2), "pmp_w": ("Pmp, W", 1), "vmp_v": ("Vmp, V", 2),
    "fill_factor": ("Fill factor", 3),
}  # fmt: skip


def iv_curves(report: ReportResults) -> Iterator[Part]:
    (total, flagged, shown), zone = report.curves, report.analysis.rig.site.zone
    if total:
        yield (
            f"{total:,} curves were swept, and the irradiance changed during {flagged:,} of them."
            " “sunrig iv export” gives them all."
        )
    if not shown:
        return
    labelled = {local_time(time_ms / 1000, zone): curve for time_ms, curve in shown}
    caption = "The latest unflagged curve at each irradiance. Dots mark the maximum power."
    yield Plot("iv-curves", caption, _plot(labelled))
    rows = [
        [when, curve.collector]
        + [
            ABSENT if (value := getattr(curve, key)) is None else f"{value:.{decimals}f}"
            for key, (_, decimals) in _COLUMNS.items()
        ]
        for when, curve in labelled.items()
    ]
    head = ["Time", "Collector", *(heading for heading, _ in _COLUMNS.values())]
    yield ReportTable("The parameters of those curves.", head, rows, 2)


def _plot(curves: dict[str, Curve]) -> Figure:
    figure = style.new_figure(3.2)
    axes = figure.subplots()
    for (when, curve), colour in zip(curves.items(), cycle(style.COLOURS)):
        label = f"{curve.irradiance:.0f} W/m²" if curve.irradiance else when
        axes.plot(*zip(*curve.points, strict=True), color=colour, label=label)
        axes.plot(curve.vmp_v, curve.pmp_w / curve.vmp_v, "o", color=colour, ms=4)
    axes.set(xlabel="Voltage, V", ylabel="Current, A", xlim=(0, None), ylim=(0, None))
    style.legend_beside(axes)
    return figure
