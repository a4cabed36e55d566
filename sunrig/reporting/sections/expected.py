"""Each collector's measured output, compared with its model's."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from sunrig.analysis.quantities import EXPECTED
from sunrig.reporting import style
from sunrig.reporting.parts import Part, Plot, ReportTable
from sunrig.reporting.summary import metric_rows
from sunrig.results.report import SHORT_BELOW, CollectorResults, ReportResults

_MARKERS = {"electric_vs_expected": ("electric", "o"), "thermal_vs_expected": ("heat", "^")}


def expected(report: ReportResults) -> Iterator[Part]:
    modelled = {n: f for n, f in report.collectors.items() if f.period.keys() & EXPECTED.keys()}
    if not modelled:
        return
    yield (
        "The expected values come from the rig file's [simulator] table, run in the measured"
        " weather with the measured water and tracker angle. They are only as good as that table:"
        " “sunrig fit” tunes it. The uncertainties are those of the measurements."
    )
    caption = (
        "Over the daylight in which both are known. Heat counts only while the water runs steadily,"
        " and a concentrator only in sunshine, unless DNI is measured."
    )
    yield ReportTable(caption, ["", *modelled], metric_rows(EXPECTED, modelled))
    if len(report.analysis.days) > 1:
        caption = "Measured / expected, each day. Below the dashed line, a rig falls short."
        yield Plot("expected", caption, _plot(modelled, style.colours_of(report.collectors)))


def _plot(modelled: dict[str, CollectorResults], colours: dict[str, str]) -> Figure:
    figure = style.new_figure(2.8)
    axes = figure.subplots()
    for name, found in modelled.items():
        for key, (word, marker) in _MARKERS.items():
            if shares := {day: 100 * f[key].value for day, f in found.days.items() if key in f}:
                axes.plot(
                    *zip(*shares.items(), strict=True), marker, ms=4, color=colours[name],
                    label=f"{name} {word}",
                )  # fmt: skip
    axes.axhline(100, color="black", lw=0.8)
    axes.axhline(100 * SHORT_BELOW, color=style.GREY, lw=0.8, ls="--")
    axes.set_ylabel("Measured / expected, %")
    style.date_axis(axes)
    style.legend_beside(axes)
    return figure
