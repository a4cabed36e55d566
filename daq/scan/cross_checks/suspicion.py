"""What a check has found, and how long it waits before it says so."""

from dataclasses import dataclass

from daq.core.reading import Flag


class Timer:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._since_s: float | None = None

    def has_held(self, condition: bool, now_s: float) -> bool:
        """Whether the condition has been true at every call for the timer's time."""
        if not condition:
            self._since_s = None
            return False
        if self._since_s is None:
            self._since_s = now_s
        return now_s - self._since_s >= self._seconds


@dataclass(eq=False)
class Suspicion:
    """It outlasts its symptom, which a cloud or the pump may hide. Only evidence clears it."""

    channels: tuple[str, ...]
    flag: Flag = Flag.IMPLAUSIBLE
    ends_at_dawn: bool = False  # for evidence that may never come, as on a defocused collector
    why: str = ""  # empty while nothing is suspected

    def update(self, why: str, *, is_wrong: bool, is_right: bool) -> None:
        if is_wrong:
            self.why = self.why or why
        elif is_right:
            self.why = ""
