"""Coverage, gaps, flags and events."""

from collections import defaultdict
from collections.abc import Iterator

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sunrig.reporting import style
from sunrig.reporting.parts import Part, Plot, ReportTable, local_time, percent
from sunrig.results.period import PeriodAnalysis
from sunrig.results.report import ReportResults

_MOST_ROWS = 100


def coverage(report: ReportResults) -> Iterator[Part]:
    analysis, zone = report.analysis, report.zone
    yield (
        "No gap is bridged: an energy includes only what was measured, and two collectors are"
        " compared only over the times that both have. A flagged reading is a gap, unless its flag"
        " is “closure” or “implausible”, which only warn."
    )
    if absent := (analysis.days[-1] - analysis.days[0]).days + 1 - len(analysis.days):
        yield (
            f"Nothing was logged on {absent:,} of the period's days. Coverage is calculated over"
            " the other days only."
        )
    shares = {name: analysis.covered(name, analysis.days) for name in analysis.reader.units}
    flawed = [name for name, share in shares.items() if share != 1 or name in report.flags]
    alike = defaultdict(list)
    for name in flawed:
        alike[_flags(report, name), percent(shares[name])].append(name)
    rows = [[", ".join(names), *state] for state, names in alike.items()]
    if len(flawed) < len(shares):
        rows.append(["All others" if flawed else "All channels", "", "100"])
    caption = "Flagged scans, by day and night, and the share of the daylight with good readings."
    yield ReportTable(caption, ["Channel", "Flags", "Coverage, %"], rows, 2)
    if len(analysis.days) > 1 and flawed:
        caption = "The share of each day's daylight with good readings."
        yield Plot("coverage", caption, _coverage_plot(analysis, flawed[:30]))
    gaps = [
        [local_time(start, zone), local_time(end, zone), f"{(end - start) / 3600:,.2f}"]
        for start, end in analysis.gaps
    ]
    if gaps:
        caption = "Times in which nothing was logged, leaving out those within one night."
        yield _first_rows(caption, ["From", "To", "Hours"], gaps, 2)


def events(report: ReportResults) -> Iterator[Part]:
    if report.event_counts:
        counts = ", ".join(f"{kind} {n:,}" for kind, n in report.event_counts.most_common())
        yield f"Events by kind: {counts}. “sunrig events” lists them all."
    timed = [(local_time(event.time_ms / 1000, report.zone), event) for event in report.events]
    if notes := [[time, event.text] for time, event in timed if event.kind == "note"]:
        yield ReportTable("The operator's notes.", ["Time", "Note"], notes, 2)
    problems = [
        [time, level, f"{event.kind}: {event.text}"]
        for level in ("alarm", "warning")
        for time, event in timed
        if event.level == level
    ]
    if problems:
        yield _first_rows("Alarms, then warnings.", ["Time", "Level", "Event"], problems, 3)
    elif report.event_counts:
        yield "There was no alarm or warning."


def _flags(report: ReportResults, name: str) -> str:
    counts = report.flags.get(name)
    return ", ".join(f"{flag} {n:,}" for flag, n in counts.most_common()) if counts else ""


def _first_rows(caption: str, head: list[str], rows: list[list[str]], texts: int) -> ReportTable:
    if len(rows) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS} of {len(rows):,}."
    return ReportTable(caption, head, rows[:_MOST_ROWS], texts)


def _coverage_plot(analysis: PeriodAnalysis, names: list[str]) -> Figure:
    days = analysis.days
    figure, axes = style.new_axes(0.9 + 0.16 * len(names))
    grid = [[100 * (analysis.covered(name, [day]) or 0) for day in days] for name in names]
    image = axes.imshow(grid, cmap="cividis", vmin=0, vmax=100, aspect="auto", interpolation="none")
    figure.colorbar(image, label="Coverage, %")
    axes.set_yticks(range(len(names)), names, fontsize=7)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda n, _: f"{days[int(n) % len(days)]:%-d %b}"))
    axes.grid(visible=False)
    return figure
