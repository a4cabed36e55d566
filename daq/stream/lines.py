"""Formats stored rows as InfluxDB line protocol. docs/influxdb.md describes the result."""

from collections.abc import Sequence
from typing import Any

import msgspec
from msgspec.structs import asdict

from daq.core.reading import Flag, rejects
from daq.store.curves import decode_curve
from daq.store.events import StoredEvent
from daq.store.records import SUFFIXES, decode_record
from daq.store.scans import decode_flags, unpack
from daq.store.segments import Segment
from daq.store.setups import IMPORT

_NAME = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})
_TEXT = str.maketrans({'"': r"\"", "\\": r"\\", "\n": " ", "\r": " "})
_LONGEST_TEXT = 4000


def _tags(**tags: str) -> str:
    """Format the tags, leaving out empty ones, which InfluxDB refuses."""
    return "".join(
        f",{key}={value.translate(_NAME)}" for key, value in sorted(tags.items()) if value
    )


def _as_texts(numbers: Sequence[float | None]) -> list[str]:
    """JSON writes numbers as line protocol does, and several times faster than `str`."""
    return msgspec.json.encode(numbers).decode()[1:-1].split(",")


class SegmentLines:
    """Formats the scans and records of one segment."""

    def __init__(self, segment: Segment, repeated: Sequence[Segment]) -> None:
        self._segment = segment
        self._keys = {name: name.translate(_NAME) for name in segment.setup.units}
        self._layouts: dict[str | None, tuple[list[str], list[str]]] = {}
        rig = {"rig": segment.setup.settings["name"], "source": segment.setup.source}
        # Equal tags and time make one point, so times that may repeat get a series of their own.
        clock = "repeat" if segment.trusted else "unverified"
        self._clock_tags = _tags(**rig, clock=f"{clock}-{segment.id}")
        self._usual_tags = _tags(**rig) if segment.trusted else self._clock_tags
        self._repeated_ms = [(other.start_ms, other.last_scan_ms) for other in repeated]

    def scan(self, row: Any) -> str:
        key, data, flags = row
        time_ms = self._segment.time_ms(key)
        names, flag_fields = self._layout(flags)
        named = zip(names, _as_texts(unpack(data, len(names))), strict=True)
        fields = [name + text for name, text in named if text != "null"] + flag_fields
        # A line needs a field, even if no device was due in this scan.
        body = ",".join(fields) or f'{next(iter(self._keys.values()))}_flag="{Flag.BETWEEN}"'
        return f"scan{self._tags_at(time_ms, 0)} {body} {time_ms}000000"

    def record(self, row: Any) -> str:
        time_ms, _, statistics = decode_record(self._segment, *row)
        fields = []
        for name, figures in statistics.items():
            named = zip(SUFFIXES, _as_texts(figures), strict=True) if figures else [("_count", "0")]
            fields += [f"{self._keys[name]}{suffix}={text}" for suffix, text in named]
        tags = self._tags_at(time_ms, self._segment.setup.record_ms)
        return f"record{tags} {','.join(fields)} {time_ms}000000"

    def curve(self, row: Any) -> str:
        time_ms, figures = self._segment.time_ms(row[0]), asdict(decode_curve(row[1]))
        tags = self._tags_at(time_ms, 0) + _tags(collector=figures["collector"])
        fields = [f"{name}={value}" for name, value in figures.items() if isinstance(value, float)]
        fields.append(f'flag="{figures["flag"]}"')
        return f"iv{tags} {','.join(fields)} {time_ms}000000"

    def _layout(self, stored_flags: str | None) -> tuple[list[str], list[str]]:
        """Return each value's prefix, and the flag fields. Cached, as most scans' flags match."""
        if stored_flags not in self._layouts:
            flags, keys = decode_flags(stored_flags), self._keys
            self._layouts[stored_flags] = (
                [keys[name] + ("_suspect=" if rejects(flags.get(name)) else "=") for name in keys],
                [f'{keys[n]}_flag="{flag}"' for n, flag in flags.items() if flag != Flag.BETWEEN],
            )
        return self._layouts[stored_flags]

    def _tags_at(self, time_ms: int, reach_ms: int) -> str:
        for first, last in self._repeated_ms:
            if first <= time_ms <= last + reach_ms:
                return self._clock_tags
        return self._usual_tags


def event_line(row: Any, latest: Segment) -> str:
    event = StoredEvent(*row)
    tags = _tags(
        rig=latest.setup.settings["name"],
        source=IMPORT if event.daemon == IMPORT else latest.setup.source,
        clock="" if event.trusted else "unverified",
        daemon=event.daemon,
        kind=event.kind,
        level=event.level,
    )
    # The key, in the nanoseconds, keeps apart events of the same millisecond.
    text = event.text[:_LONGEST_TEXT].translate(_TEXT)
    return f'event{tags} text="{text}" {event.time_ms}{event.key % 1_000_000:06}'
