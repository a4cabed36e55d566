"""Turns the edges of a bouncing contact into a count of pulses."""

import math
from collections.abc import Sequence

from daq.hardware.board import Edge

_LONGEST_BOUNCE_S = 0.25


class Debouncer:
    """Counts the falls of a level. Edges closer together than the debounce time are one burst."""

    def __init__(self, debounce_s: float, *, counts_spikes: bool) -> None:
        """A spike is a burst that ends at the level where it began."""
        self.pulses = self.ignored_spikes = 0
        self.is_overrun = False  # a burst has lasted too long to be a bounce
        self._debounce_s = debounce_s
        self._counts_spikes = counts_spikes
        self._was_high = self._is_high = True
        self._burst_began_s: float | None = None
        self._last_edge_s = -math.inf

    def add(self, edges: Sequence[Edge], now_s: float) -> None:
        if edges and self._last_edge_s == -math.inf:
            self._was_high = not edges[0][1]
        if self._are_clean(edges):
            # A flow meter gives a thousand a second. After the first two, each pair is one pulse.
            pairs = max(len(edges) - 3, 0) // 2
            self.pulses += pairs
            edges = [*edges[:2], *edges[2 + 2 * pairs :]]
        for at_s, is_high in edges:
            if at_s - self._last_edge_s >= self._debounce_s:
                self._end_burst()
            if self._burst_began_s is None:
                self._burst_began_s = at_s
            elif at_s - self._burst_began_s > _LONGEST_BOUNCE_S:
                self.is_overrun = True
            self._last_edge_s, self._is_high = at_s, is_high
        if now_s - self._last_edge_s >= self._debounce_s:
            self._end_burst()

    def _are_clean(self, edges: Sequence[Edge]) -> bool:
        """Whether they rise and fall in turn, with no bounce."""
        before_s, was_high, debounce_s = -math.inf, None, self._debounce_s
        for at_s, is_high in edges:
            if at_s - before_s < debounce_s or is_high is was_high:
                return False
            before_s, was_high = at_s, is_high
        return True

    def _end_burst(self) -> None:
        # Only a burst's last edge tells the level: the kernel may read the others in mid-bounce.
        if self._burst_began_s is not None:
            if self._was_high != self._is_high:
                self.pulses += self._was_high
            elif self._counts_spikes:
                self.pulses += 1
            else:
                self.ignored_spikes += 1
            self._was_high, self._burst_began_s = self._is_high, None
