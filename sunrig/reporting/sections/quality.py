"""Coverage, gaps, flags and events."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sunrig.reporting import style
from sunrig.reporting.parts import Part, Plot, Table, local, percent
from sunrig.results.findings import Findings
from sunrig.results.study import Study

_MOST_ROWS = 100


def coverage(findings: Findings) -> Iterator[Part]:
    study, zone = findings.study, findings.study.rig.site.zone
    yield (
        "No gap is bridged: an energy holds only what was measured, and two collectors are compared"
        " only over the times that both have. A flagged reading is a gap, unless its flag is"
        " “closure”."
    )
    if absent := (study.days[-1] - study.days[0]).days + 1 - len(study.days):
        yield (
            f"Nothing was logged on {absent:,} of the period's days. Every share of the daylight"
            " is of the other days alone."
        )
    shares = {name: study.covered(name, study.days) for name in study.logbook.units}
    flawed = [name for name, share in shares.items() if share != 1 or name in findings.flags]
    alike = defaultdict(list)
    for name in flawed:
        alike[_flags(findings, name), percent(shares[name])].append(name)
    rows = [[", ".join(names), *state] for state, names in alike.items()]
    if len(flawed) < len(shares):
        rows.append(["All others" if flawed else "All channels", "", "100"])
    caption = "Flagged scans, by day and night, and the share of the daylight with good readings."
    yield Table(caption, ["Channel", "Flags", "Cover, %"], rows, 2)
    if len(study.days) > 1 and flawed:
        caption = "The share of each day's daylight with good readings."
        yield Plot("coverage", caption, _coverage_plot(study, flawed[:30]))
    gaps = [
        [local(start, zone), local(end, zone), f"{(end - start) / 3600:,.2f}"]
        for start, end in study.gaps
    ]
    if gaps:
        caption = "Times in which nothing was logged, leaving out those within one night."
        yield _first_rows(caption, ["From", "To", "Hours"], gaps, 2)


def events(findings: Findings) -> Iterator[Part]:
    zone = findings.study.rig.site.zone
    if findings.event_counts:
        counts = ", ".join(f"{kind} {n:,}" for kind, n in findings.event_counts.most_common())
        yield f"Events by kind: {counts}. “sunrig events” lists them all."
    notes = [[local(e.time_ms / 1000, zone), e.text] for e in findings.events if e.kind == "note"]
    if notes:
        yield Table("The logbook.", ["Time", "Note"], notes, 2)
    troubles = [
        [local(e.time_ms / 1000, zone), e.level, f"{e.kind}: {e.text}"]
        for level in ("alarm", "warning")
        for e in findings.events
        if e.level == level
    ]
    if troubles:
        yield _first_rows("Alarms, then warnings.", ["Time", "Level", "Event"], troubles, 3)
    elif findings.event_counts:
        yield "There was no alarm or warning."


def _flags(findings: Findings, name: str) -> str:
    counts = findings.flags.get(name)
    return ", ".join(f"{flag} {n:,}" for flag, n in counts.most_common()) if counts else ""


def _first_rows(caption: str, head: list[str], rows: Sequence[list[str]], texts: int) -> Table:
    if len(rows) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS} of {len(rows):,}."
    return Table(caption, head, rows[:_MOST_ROWS], texts)


def _coverage_plot(study: Study, names: list[str]) -> Figure:
    days = study.days
    figure = style.new_figure(0.9 + 0.16 * len(names))
    axes = figure.subplots()
    grid = [[100 * (study.covered(name, [day]) or 0) for day in days] for name in names]
    image = axes.imshow(grid, cmap="cividis", vmin=0, vmax=100, aspect="auto", interpolation="none")
    figure.colorbar(image, label="Cover, %")
    axes.set_yticks(range(len(names)), names, fontsize=7)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda n, _: f"{days[int(n) % len(days)]:%-d %b}"))
    axes.grid(visible=False)
    return figure
