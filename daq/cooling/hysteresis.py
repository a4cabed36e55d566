"""A comparator with hysteresis."""


class Hysteresis:
    """Trips at one value and releases at another. Trips on falling values if `trip` is lower."""

    def __init__(self, *, trip: float, release: float) -> None:
        self._sign = 1 if trip > release else -1
        self._trip = trip * self._sign
        self._release = release * self._sign
        self.is_tripped = False

    def update(self, value: float | None) -> bool:
        """An unknown value changes nothing."""
        if value is not None:
            signed = value * self._sign
            self.is_tripped = signed > self._release if self.is_tripped else signed >= self._trip
        return self.is_tripped
