"""One instant, on both of the computer's clocks."""

from msgspec import Struct


class Now(Struct, frozen=True):
    utc: float
    monotonic: float
    trusted: bool  # whether the clock is synchronised
    source: str = ""  # "ntp", "rtc" or "operator"; empty while the clock is not synchronised

    @property
    def boot_utc(self) -> float:
        """When the monotonic clock read zero. It changes only when the time is stepped."""
        return self.utc - self.monotonic
