"""A sensor that pulses as it turns. One that has a debounce_ms is a reed switch, and bounces."""

from collections import deque
from collections.abc import Iterable
from itertools import count, cycle, islice
from typing import ClassVar

from daq.drivers.pulse import Settings
from daq.hardware.board import Edge
from firmware_sim.twin import Connections, PulseTwin

_BOUNCE_S = 0.00005  # between a contact's touches
_MOST_EDGES = 200_000  # they pile up while no daemon runs


class Twin(PulseTwin):
    EXAMPLE_KEYS: ClassVar = {"pin": 23}
    EXAMPLE_VALUES: ClassVar = {"": 400}
    device: Settings

    def power_on(self) -> None:
        self._half_turns = 0.0
        self._hertz = 0.0
        self._at_s = self.now_s()
        self._edges: deque[Edge] = deque(maxlen=_MOST_EDGES)

    def connect(self, to: Connections) -> None:
        to.pulse_sources[self.device.pin] = self

    def follow_plant(self) -> None:
        self._advance()
        self._hertz = 0 if self.is_unplugged else max(self.signal(""), 0)

    def take_edges(self) -> list[Edge]:
        self._advance()
        edges = list(self._edges)
        self._edges.clear()
        return edges

    def _advance(self) -> None:
        before, began_s, per_s = self._half_turns, self._at_s, 2 * self._hertz
        self._at_s = self.now_s()
        self._half_turns += per_s * (self._at_s - began_s)
        if not (passed := int(self._half_turns) - int(before)):
            return
        first = int(before) + 1
        times_s = count(began_s + (first - before) / per_s, 1 / per_s)
        levels = cycle((first % 2 == 1, first % 2 == 0))
        edges: Iterable[Edge] = islice(zip(times_s, levels, strict=False), passed)
        if self.device.debounce_ms:
            edges = [
                (at_s + touch * _BOUNCE_S, is_high ^ (touch % 2 == 1))
                for at_s, is_high in edges
                for touch in range(5)
            ]
        self._edges.extend(edges)
