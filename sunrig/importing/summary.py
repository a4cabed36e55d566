"""The summary of an import, as JSON and as text."""

from collections.abc import Iterator
from typing import Any

from daq.core.quantities import format_duration
from daq.core.reading import Flag
from daq.store.setups import IMPORT
from sunrig.importing.staging import Staged
from sunrig.workspace.times import iso_time

_MOST_COLUMNS_SHOWN = 12  # of those that keep their own names


def describe(staged: Staged) -> dict[str, Any]:
    setup, log = staged.setup, staged.log
    first, last = (iso_time(ms / 1000, setup.zone) for ms in staged.span_ms or ())
    mapped = {each.target.name: each for each in staged.mapping}
    constants = setup.settings[IMPORT].get("constants", ())
    columns = []
    for name, unit in setup.units.items():
        given = mapped.get(name)
        origin = "constant" if name in constants else "computed" if mapped and not given else "file"
        counts = {flag: n for (own, flag), n in staged.flag_counts.items() if own == name}
        columns.append({
            "channel": name,
            "unit": unit,
            "origin": origin,
            "column": given and given.column.number,
            "header": given and given.column.header,
            "converted_from": given and given.converted_from,
            "means": name in setup.means,
            "flags": {flag: n for flag, n in counts.items() if flag != Flag.BETWEEN},
        })  # fmt: skip
    return {
        "file": staged.name,
        "format": staged.kind,
        "rows": staged.rows,
        "skipped": log.skipped + staged.already_stored,
        "already_stored": staged.already_stored,
        "first": first,
        "last": last,
        "step_s": setup.interval_ms / 1000,
        "columns": columns,
        "notes": log.messages,
        "warnings": [
            {"kind": each.kind, "lines": sorted(each.lines), "text": each.text}
            for each in log.warnings
        ],
    }


def summary_lines(file: dict[str, Any]) -> Iterator[str]:
    """Yield the summary of one file, without its warnings."""
    counts = [f"{file['rows']:,} new row{'s' * (file['rows'] != 1)}"]
    if stored := file["already_stored"]:
        counts.append(f"{stored:,} already stored")
    if left_out := file["skipped"] - stored:
        counts.append(f"{left_out:,} left out")
    yield f"{file['file']}: {', '.join(counts)}"
    yield f"  {file['first']} to {file['last']}, every {format_duration(file['step_s'])}"
    plain = [column for column in file["columns"] if _is_plain(column)]
    folded = plain if len(plain) > _MOST_COLUMNS_SHOWN else []
    rows = [_row(column) for column in file["columns"] if column not in folded]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
    if folded:
        yield f"  Under their own names: {', '.join(column['channel'] for column in folded)}."
    yield from (f"  {note}" for note in file["notes"])


def _is_plain(column: dict[str, Any]) -> bool:
    is_own_name = column["channel"] == (column["header"] or f"column_{column['column']}")
    return (
        is_own_name and not column["flags"].keys() - {Flag.ABSENT} and not column["converted_from"]
    )


def _row(column: dict[str, Any]) -> list[str]:
    source = column["header"] or (column["column"] and f"column {column['column']}")
    remarks = [f"{count:,} {flag}" for flag, count in column["flags"].items()]
    if column["converted_from"]:
        remarks.insert(0, f"from {column['converted_from']}")
    return [
        source or f"({column['origin']})",
        f"-> {column['channel']}",
        column["unit"],
        "mean" if column["means"] else "",
        ", ".join(remarks),
    ]
