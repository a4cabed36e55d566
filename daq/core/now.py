"""One instant, on both of the computer's clocks."""

from typing import NamedTuple


class Now(NamedTuple):
    utc: float
    monotonic: float
    trusted: bool
    source: str = ""  # what vouches for it

    @property
    def boot_utc(self) -> float:
        """When the monotonic clock read zero. It changes only when the time is stepped."""
        return self.utc - self.monotonic
