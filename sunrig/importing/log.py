"""Messages and warnings about a file. A repeated fault gives one warning, with its lines."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

_MOST_LINES = 1000
_MOST_RUNS_SHOWN = 8


@dataclass
class FileWarning:
    kind: str
    about: str
    cause: str
    action: str  # what was done with the rows, such as "left out"
    time_ms: int | None
    count: int = 0
    lines: list[int] = field(default_factory=list)

    @property
    def text(self) -> str:
        return f"{self.located_cause}; {self.action}" if self.action else self.located_cause

    @property
    def located_cause(self) -> str:
        if not self.lines:
            return self.cause
        numbered = groupby(enumerate(sorted(self.lines)), key=lambda pair: pair[1] - pair[0])
        runs = [[line for _, line in run] for _, run in numbered][:_MOST_RUNS_SHOWN]
        shown = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
        more = self.count - sum(map(len, runs))
        place = f"line {shown}" if self.count == 1 else f"lines {shown}"
        return f"{place}{f' and {more} more' if more else ''}: {self.cause}"


class ImportLog:
    def __init__(self) -> None:
        self.messages: list[str] = []  # how the file was interpreted
        self.skipped = 0
        self._warnings: dict[tuple[str, str], FileWarning] = {}

    @property
    def warnings(self) -> list[FileWarning]:
        return list(self._warnings.values())

    def info(self, text: str) -> None:
        if text not in self.messages:
            self.messages.append(text)

    def warn(
        self,
        kind: str,
        cause: str,
        lines: Sequence[int] = (),
        *,
        about: str = "",
        action: str = "",
        time_ms: int | None = None,
    ) -> None:
        """Add a warning. If one has the same kind and subject, only add the lines to it."""
        new = FileWarning(kind, about, cause, action, time_ms)
        warning = self._warnings.setdefault((kind, about), new)
        warning.count += len(lines)
        warning.lines += lines[: _MOST_LINES - len(warning.lines)]

    def skip(self, kind: str, cause: str, lines: Sequence[int], time_ms: int | None = None) -> None:
        if lines:
            self.skipped += len(lines)
            self.warn(kind, cause, lines, action="left out", time_ms=time_ms)

    def of_kinds(self, *kinds: str) -> list[FileWarning]:
        return [warning for warning in self.warnings if warning.kind in kinds]
