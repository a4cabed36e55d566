"""The alignment scan: turn across the sun, and keep what a channel reads at each pose.

Each axis is first searched coarsely for the peak, then scanned finely across it and back, so that a
slow drift cancels. `sunrig tracker align` fits the result.
"""

from collections.abc import Generator, Iterable
from pathlib import Path
from typing import NamedTuple

import msgspec

from daq.config.rig import Site
from daq.core.files import write_whole
from daq.core.reading import Now
from daq.service.messages import LatestScan, Stamped
from tracker.mount import Mount, Pose, sun_at

_COARSE_POINTS = 25
_FINE_POINTS = 13
_LARGEST_REFERENCE_CHANGE = 0.04  # of the reference, from one point to the next
_LEAST_CONTRAST = 0.01
_READING_TIMEOUT_S = 60  # for a good reading, so that one late scan does not waste the alignment
_KEPT_FOR_S = 18 * 3600
UNSTEADY = "The sky is not steady enough. Try again under a clear sun."


class Point(msgspec.Struct, frozen=True, array_like=True):
    utc: float
    pose: Pose
    signal: float
    reference: float


class Pass(msgspec.Struct, frozen=True):
    """One fine scan of one axis, across the sun and back."""

    axis: int
    points: list[Point]


class Progress(Stamped, frozen=True):
    done: int
    total: int
    problem: str = ""


class ScanSettings(NamedTuple):
    channel: str
    reference: str
    span_deg: float
    settle_s: float


class AlignmentError(Exception):
    pass


def read_passes(data_dir: Path) -> list[Pass]:
    try:
        return msgspec.json.decode((data_dir / "sweeps.json").read_bytes(), type=list[Pass])
    except (OSError, msgspec.DecodeError):
        return []


def save_passes(data_dir: Path, passes: list[Pass], *, fresh: bool) -> None:
    """Add to the day's earlier passes. Older ones go, as the rig may have been moved since."""
    oldest_utc = passes[0].points[0].utc - _KEPT_FOR_S
    earlier = [] if fresh else [p for p in read_passes(data_dir) if p.points[0].utc > oldest_utc]
    write_whole(data_dir / "sweeps.json", msgspec.json.encode(earlier + passes))


class AlignmentScan:
    def __init__(self, settings: ScanSettings, mount: Mount, site: Site, now: Now) -> None:
        self._settings = settings
        self._mount = mount
        self._site = site
        self._script = self._scan_each_axis()
        self._arrived_utc: float | None = None
        self._last_reference: float | None = None
        self.passes: list[Pass] = []
        self.done = 0
        self.total = len(mount.travel) * (_COARSE_POINTS + 2 * _FINE_POINTS)
        self.pose = self._beside_sun(next(self._script), now.utc)

    def observe(self, latest: LatestScan, reached: Pose, now: Now) -> None:
        """Call while still at `pose`. Takes a point once it is measured, and sets the next pose."""
        if self._arrived_utc is None:
            self._arrived_utc = now.utc
        settled_for_s = latest.utc - self._arrived_utc - self._settings.settle_s
        if settled_for_s < 0 or not (values := self._values(latest, settled_for_s)):
            return
        point = Point(latest.utc, reached, *values)
        self._arrived_utc = None
        self.done += 1
        if (offsets := self._send(point)) is not None:
            self.pose = self._beside_sun(offsets, now.utc)

    def _send(self, point: Point) -> list[float] | None:
        try:
            return self._script.send(point)
        except StopIteration:
            return None

    def _values(self, latest: LatestScan, waited_s: float) -> tuple[float, float] | None:
        names = (self._settings.channel, self._settings.reference)
        signal, reference = (
            latest.readings[n].good if n in latest.readings else None for n in names
        )
        if signal is None or reference is None:
            if waited_s < _READING_TIMEOUT_S:
                return None
            raise AlignmentError(
                f"There is no good reading of {names[signal is not None]}. Check it."
            )
        before, self._last_reference = self._last_reference or reference, reference
        if reference <= 0 or abs(reference / before - 1) > _LARGEST_REFERENCE_CHANGE:
            raise AlignmentError(UNSTEADY)
        return signal, reference

    def _beside_sun(self, offsets: list[float], utc: float) -> Pose:
        angle, *elevation = self._mount.ideal(sun_at(self._site, utc))
        ideal = (self._mount.travel[0].reach(angle), *elevation)
        return self._mount.clamp(tuple(a + b for a, b in zip(ideal, offsets, strict=True)))

    def _scan_each_axis(self) -> Generator[list[float], Point, None]:
        centre = [0.0] * len(self._mount.travel)
        widths = []
        for axis in range(len(centre)):
            offsets = _spread(0, self._settings.span_deg, _COARSE_POINTS)
            points = yield from _visit(centre, axis, offsets)
            centre[axis], width = _peak(offsets, [p.signal / p.reference for p in points])
            widths.append(width)
        for axis, width in enumerate(widths):
            offsets = _spread(centre[axis], width, _FINE_POINTS)
            self.passes.append(
                Pass(axis, (yield from _visit(centre, axis, offsets + offsets[::-1])))
            )


def _visit(
    centre: list[float], axis: int, offsets: Iterable[float]
) -> Generator[list[float], Point, list[Point]]:
    points = []
    for offset in offsets:
        points.append((yield [*centre[:axis], offset, *centre[axis + 1 :]]))
    return points


def _spread(middle: float, reach: float, count: int) -> list[float]:
    return [middle + reach * (2 * n / (count - 1) - 1) for n in range(count)]


def _peak(offsets: list[float], ratios: list[float]) -> tuple[float, float]:
    """The middle of the peak, and how far to either side of it the fine scan should reach."""
    top, floor = max(ratios), max(ratios[0], ratios[-1])
    if top <= 0 or top - floor < _LEAST_CONTRAST * top:
        raise AlignmentError(
            "No peak was found. Widen --span, or choose a channel that responds to pointing."
        )
    high = [
        offset for offset, ratio in zip(offsets, ratios, strict=True) if ratio > (top + floor) / 2
    ]
    return (high[0] + high[-1]) / 2, 0.75 * (high[-1] - high[0]) + offsets[1] - offsets[0]
