"""What one run found. It is saved as JSON."""

from datetime import datetime

from msgspec import Struct, field


class Day(Struct):
    electric_wh: dict[str, float] = field(default_factory=dict)  # by collector
    has_pumped: bool = False
    dumped_l: float = 0
    interlocks: set[str] = field(default_factory=set)  # that were active at any time


class Outcome(Struct):
    case: str  # all that defines the run
    source: str  # a hash of the code
    broken: dict[str, str] = field(default_factory=dict)  # each invariant's first breach
    excused: dict[str, set[str]] = field(default_factory=dict)  # each limit's reasons
    extremes: dict[str, float] = field(default_factory=dict)
    days: dict[str, Day] = field(default_factory=dict)  # by date
    interlocks_at_end: set[str] = field(default_factory=set)
    is_locked_out: bool = False
    readings_judged: int = 0
    cpu_s: float = 0


class Findings:
    """Fills in an outcome."""

    def __init__(self, outcome, zone):
        self.outcome, self._zone = outcome, zone

    def breach(self, invariant, utc, text):
        if invariant not in self.outcome.broken:
            when = datetime.fromtimestamp(utc, self._zone)
            self.outcome.broken[invariant] = f"{when:%Y-%m-%d %H:%M:%S}: {text}"

    def excuse(self, limit, reason):
        self.outcome.excused.setdefault(limit, set()).add(reason)

    def note(self, name, value, worse=max):
        extremes = self.outcome.extremes
        extremes[name] = worse(value, extremes.get(name, value))

    def day(self, utc):
        date = str(datetime.fromtimestamp(utc, self._zone).date())
        days = self.outcome.days
        return days.get(date) or days.setdefault(date, Day())
