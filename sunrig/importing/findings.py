"""What the user should know about a file. A fault that recurs is told once, with its lines."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

_MOST_LINES = 1000
_MOST_RUNS_SHOWN = 8


@dataclass
class Finding:
    kind: str
    about: str
    cause: str
    time_ms: int | None
    count: int = 0
    lines: list[int] = field(default_factory=list)

    @property
    def text(self) -> str:
        if not self.lines:
            return self.cause
        numbered = groupby(enumerate(sorted(self.lines)), key=lambda pair: pair[1] - pair[0])
        runs = [[line for _, line in run] for _, run in numbered][:_MOST_RUNS_SHOWN]
        shown = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
        more = self.count - sum(map(len, runs))
        place = f"line {shown}" if self.count == 1 else f"lines {shown}"
        return f"{place}{f' and {more} more' if more else ''}: {self.cause}"


class Findings:
    def __init__(self) -> None:
        self.notes: list[str] = []  # how the file was understood
        self.skipped = 0
        self._warnings: dict[tuple[str, str], Finding] = {}

    @property
    def warnings(self) -> list[Finding]:
        return list(self._warnings.values())

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(
        self,
        kind: str,
        cause: str,
        lines: Sequence[int] = (),
        *,
        about: str = "",
        time_ms: int | None = None,
    ) -> None:
        """The first cause of each kind and subject stands for the rest."""
        finding = self._warnings.setdefault((kind, about), Finding(kind, about, cause, time_ms))
        finding.count += len(lines)
        finding.lines += lines[: _MOST_LINES - len(finding.lines)]

    def skip(self, kind: str, cause: str, lines: Sequence[int], time_ms: int | None = None) -> None:
        if lines:
            self.skipped += len(lines)
            self.warn(kind, f"{cause}; left out", lines, time_ms=time_ms)

    def of_kinds(self, *kinds: str) -> list[Finding]:
        return [finding for finding in self.warnings if finding.kind in kinds]
