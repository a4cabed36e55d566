"""Each collector beside its reference: the gain and its parts, and soiling."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from sunrig.analysis.figures import Figures
from sunrig.analysis.findings import Findings
from sunrig.analysis.soiling import Soiling
from sunrig.reporting import style
from sunrig.reporting.parts import Part, Plot, Table, written

_BARS = {
    "gain_tracking": "Tracking and tilt", "gain_concentration": "Concentration",
    "gain_cooling": "Cooling", "gain_other": "Other causes", "gain": "All together",
}  # fmt: skip


def gain(findings: Findings) -> Iterator[Part]:
    study = findings.study
    for number, (name, found) in enumerate(findings.collectors.items(), start=1):
        collector = study.rig.collectors[name]
        if "gain" not in found.period:
            continue
        if found.matching:
            days = ", ".join(map(str, sorted(collector.side_by_side or ())))
            yield (
                f"Side by side ({days}), {name} gave {written(found.matching)} times the energy of"
                f" {collector.reference}. The gain is corrected by that matching factor, and leaves"
                " those days out."
            )
        else:
            yield (
                f"No side-by-side day is named, so {name} and {collector.reference} are taken to"
                " match their data sheets. Any difference between the two panels is in the gain."
            )
        if sum(key in found.period for key in _BARS) > 1:
            caption = (
                f"The electric gain of {name} over {collector.reference}, and its parts, at 95 %."
                " The parts multiply; they do not add."
            )
            yield Plot(f"gain-{number}", caption, _gain_plot(found.period))


def _gain_plot(period: Figures) -> Figure:
    bars = {label: period[key] for key, label in _BARS.items() if key in period}
    figure = style.new_figure(0.6 + 0.35 * len(bars))
    axes = figure.subplots()
    axes.barh(
        list(bars),
        [100 * each.value for each in bars.values()],
        xerr=[100 * (each.u95 or 0) for each in bars.values()],
        color=[style.SKY] * (len(bars) - 1) + [style.BLUE],
        error_kw={"lw": 0.8},
    )
    labels = [f"{written(each, '%', signed=True)} %" for each in bars.values()]
    beside = axes.secondary_yaxis("right")
    beside.set_yticks(range(len(bars)), labels)
    beside.tick_params(length=0)
    beside.spines["right"].set_visible(False)
    axes.axvline(0, color="black", lw=0.8)
    axes.set_xlabel("Gain, %")
    axes.grid(axis="y", visible=False)
    axes.invert_yaxis()
    return figure


def soiling(findings: Findings) -> Iterator[Part]:
    for number, (name, found) in enumerate(findings.collectors.items(), start=1):
        if not found.soiling:
            continue
        ratios, cleanings, rate = found.soiling
        day, lowest = min(ratios.items(), key=lambda each: each[1].value)
        text = f"The soiling ratio of {name} was lowest on {day}, at {written(lowest)}."
        if rate:
            daily = written(rate, "%", signed=True)
            yield f"{text} Between cleanings it changed by {daily} % a day."
        else:
            yield f"{text} A daily rate needs about a week of days."
        if len(ratios) > 1:
            caption = f"The soiling ratio of {name}, at 95 %. Dashed lines mark cleanings."
            yield Plot(f"soiling-{number}", caption, _soiling_plot(found.soiling))
        if cleanings:
            rows = [[str(day), f"{before:.3f}", f"{after:.3f}"] for day, before, after in cleanings]
            caption = "Cleanings, by hand or by rain: lasting rises of the ratio."
            yield Table(caption, ["First clean day", "Before", "After"], rows)


def _soiling_plot(found: Soiling) -> Figure:
    figure = style.new_figure(2.8)
    axes, ratios = figure.subplots(), found.ratios.values()
    axes.errorbar(
        list(found.ratios),  # type: ignore[arg-type]
        [ratio.value for ratio in ratios],
        [ratio.u95 or 0 for ratio in ratios],
        fmt="o", ms=3, lw=0.6, capsize=0, color=style.RED,
    )  # fmt: skip
    for cleaning in found.cleanings:
        axes.axvline(cleaning.day, color=style.BLUE, lw=0.8, ls="--")  # type: ignore[arg-type]
    axes.set_ylabel("Soiling ratio")
    style.date_axis(axes)
    return figure
