"""The invariant that every scan is stored, and streamed, unless the computer was down."""

import math
from bisect import bisect_left

from daq.stream.sender import Reply
from firmware_sim.faults import signed_duration

_STARTING_S = 90  # from a daemon's start to its first scan, besides the interval
_COMMIT_LATE_S = 20
_DAMAGE_FOUND_WITHIN_S = 900
_DELIVERED_WITHIN_S = 600
_UNWRITABLE = ("disk-full", "read-only")


class Receiver:
    """Stands for InfluxDB, and keeps the times of the scans."""

    def __init__(self):
        self.times_ms = set()

    def post(self, lines):
        for line in lines:
            if line.startswith("scan"):
                self.times_ms.add(int(line.rpartition(" ")[2]) // 10**6)
        return Reply(204)


def times_in_doubt(faults, margin_s):
    """The periods in which a scan's timestamp is not its true time, or is another scan's too."""
    for fault in faults:
        if fault.kind in ("clock-step", "clock-wrong"):
            step_s = signed_duration(fault.target or "0s")
            yield fault.start_utc - margin_s, fault.end_utc + margin_s, step_s


class Scans:
    def __init__(self, rig, simulation, findings, period_s):
        self._interval_s, self._period_s = rig.scan.interval, period_s
        self._computer, self._faults = simulation.computer, simulation.world.faults
        self._findings, self._commit_s = findings, rig.store.commit
        self._lives = {}  # the times at which each acquisition daemon was seen at work

    def look(self, utc):
        if self._computer.state_of("acquire") == "running":
            self._lives.setdefault(self._computer.running["acquire"].pid, []).append(utc)
        elif not any(f.start_utc <= utc < f.end_utc + _STARTING_S for f in self._faults.planned):
            self._findings.breach("scans", utc, "acquisition was down, with no fault to explain it")

    def judge(self, scans):
        findings, due = self._findings, self._due()
        times = sorted(scan.time_ms / 1000 for scan in scans)
        doubts = list(times_in_doubt(self._faults.planned, 3 * self._interval_s))
        for utc in due:
            index = bisect_left(times, utc - self._interval_s / 2)
            is_stored = index < len(times) and times[index] <= utc + self._interval_s / 2
            if not (is_stored or any(first <= utc <= last for first, last, _ in doubts)):
                findings.breach("scans", utc, "this scan is not in the store")
        expected = len(due) * self._period_s / self._interval_s - 4 * len(doubts)
        if len(times) < expected:
            findings.breach("scans", due[-1], f"{len(times)} were stored, of {expected:.0f}")

    def judge_times(self, scans):
        for scan in scans:
            if not scan.segment.trusted:
                self._findings.breach("clock", scan.time_ms / 1000, "this time was never corrected")

    def judge_delivery(self, scans, receiver, end_utc):
        refused_ms = {f.start_utc * 1000 for f in self._faults.planned if f.kind == "poison"}
        for scan in scans:
            is_due = scan.time_ms / 1000 < end_utc - _DELIVERED_WITHIN_S
            if is_due and scan.time_ms not in receiver.times_ms and scan.time_ms not in refused_ms:
                self._findings.breach("streaming", scan.time_ms / 1000, "this scan never arrived")

    def _due(self):
        """The times of the scans that a daemon lived to commit, to a store that was whole."""
        due = [
            utc
            for life in self._lives.values()
            for utc in life
            if life[0] + _STARTING_S + self._interval_s <= utc
            and self._committed_by(utc) <= life[-1]
        ]
        for fault in self._faults.planned:
            if fault.kind == "corrupt-store":
                self._findings.excuse("scans", "the store was overwritten")
                first = next(
                    (n for n, utc in enumerate(due) if self._committed_by(utc) >= fault.start_utc),
                    len(due),
                )
                last = bisect_left(due, fault.start_utc)
                del due[first : last + math.ceil(_DAMAGE_FOUND_WITHIN_S / self._period_s)]
        return due

    def _committed_by(self, utc):
        utc += self._commit_s + _COMMIT_LATE_S
        for fault in self._faults.planned:  # in order of their starts
            writable_utc = fault.end_utc + self._commit_s + 50
            if fault.kind in _UNWRITABLE and fault.start_utc <= utc < writable_utc:
                utc = writable_utc
        return utc
