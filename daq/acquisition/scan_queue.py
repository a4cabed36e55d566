"""The scans that wait for the store. A full queue is thinned, so that it covers a whole outage."""

import threading
from bisect import bisect_right
from collections import deque

from daq.store.writer import EncodedScan

_RECENT_SCANS = 1000  # also the most that the streamer is given at once


def _taken_at_s(scan: EncodedScan) -> float:
    return scan.tick.monotonic


class ScanQueue:
    """It holds every n-th scan, and the newest. Each time that it fills, n doubles."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._scans: list[EncodedScan] = []
        self._recent: deque[EncodedScan] = deque(maxlen=_RECENT_SCANS)  # never thinned
        self._added = 0
        self._every = 1
        self._lock = threading.Lock()  # the scan adds, and the recorder's task removes

    def __len__(self) -> int:
        return len(self._scans)

    @property
    def dropped(self) -> int:
        """Since scans were last removed."""
        return self._added - len(self._scans)

    def add(self, scan: EncodedScan) -> None:
        with self._lock:
            if (self._added - 1) % self._every:  # the last was kept only for being the newest
                self._scans.pop()
            if len(self._scans) >= self._most:
                del self._scans[1::2]
                self._every *= 2
            self._scans.append(scan)
            self._recent.append(scan)
            self._added += 1

    def copy(self) -> list[EncodedScan]:
        with self._lock:
            return self._scans.copy()

    def remove_up_to(self, saved: EncodedScan) -> None:
        with self._lock:
            del self._scans[: bisect_right(self._scans, _taken_at_s(saved), key=_taken_at_s)]
            self._recent.clear()
            self._recent.extend(self._scans)
            self._added, self._every = len(self._scans), 1

    def after(self, monotonic: float) -> list[EncodedScan]:
        """The next batch of later scans, oldest first. A reader that keeps up misses none."""
        with self._lock:
            recent = list(self._recent)
            if not recent or _taken_at_s(recent[0]) <= monotonic:
                return recent[bisect_right(recent, monotonic, key=_taken_at_s) :]
            first = bisect_right(self._scans, monotonic, key=_taken_at_s)
            batch = self._scans[first : first + _RECENT_SCANS]
        older = [scan for scan in batch if _taken_at_s(scan) < _taken_at_s(recent[0])]
        return (older + recent)[:_RECENT_SCANS]
