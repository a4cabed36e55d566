"""Streams the scans that wait in the acquisition daemon's memory while the store is unwritable.

Each line is the one that its stored row will give, so sending that row later changes nothing.
"""

import math

from daq.service.messages import Stamped, UnsavedScans
from daq.service.shared_state import SharedState
from daq.store.segments import Segment
from daq.stream.lines import SegmentLines
from daq.stream.sender import Sender


class UnsavedStream:
    def __init__(self, sender: Sender, shared_state: SharedState, boot_id: str) -> None:
        self._sender = sender
        self._shared_state = shared_state
        self._boot_id = boot_id
        self._sent_until_ms = -math.inf

    def send(self) -> None:
        """Raises NotAcceptedError."""
        unsaved = self._shared_state.read("unsaved", UnsavedScans)
        if unsaved is None or unsaved.boot_id != self._boot_id:
            return
        # In a segment that starts at zero, a row's key is its time.
        formatter = SegmentLines(Segment(0, unsaved.setup, 0, True, self._boot_id, 0, True), ())
        lines, newest_ms = [], self._sent_until_ms
        for time_ms, data, flags, curve in unsaved.rows:
            if time_ms > newest_ms:  # a time that repeats after a clock step must overwrite nothing
                newest_ms = time_ms
                lines.append(formatter.scan((time_ms, data, flags)))
                lines += [formatter.curve((time_ms, curve))] if curve else []
        if self._sender.send_lines(lines):
            self._sent_until_ms = newest_ms
            self._shared_state.publish("streamed", Stamped(self._boot_id, unsaved.monotonic))
