"""What a benchmark finds, and the Markdown table that shows it."""

from typing import NamedTuple

HEADING = "| Measure | sunrig | Beside | Ratio | Target | Result |\n|---|---|---|---|---|---|"


class Figure(NamedTuple):
    """Ours, beside a baseline in the same unit. The target is on the ratio, if there is one."""

    measure: str
    ours: float
    unit: str
    baseline: float | None = None
    beside: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def score(self) -> float:
        return self.ours if self.baseline is None else self.ours / self.baseline

    @property
    def is_missed(self) -> bool:
        too_high = self.at_most is not None and self.score > self.at_most
        return too_high or (self.at_least is not None and self.score < self.at_least)

    def row(self) -> str:
        beside, ratio, unit = self.beside, "", f" {self.unit}".rstrip()
        if self.baseline is not None:
            beside = f"{self.beside}: {short(self.baseline)}{unit}"
            ratio, unit = f"{short(self.score)}×", "×"
        limits = (("≤", self.at_most), ("≥", self.at_least))
        target = "".join(f"{sign} {limit:g}{unit}" for sign, limit in limits if limit is not None)
        result = target and ("**missed**" if self.is_missed else "met")
        ours = f"{short(self.ours)} {self.unit}".rstrip()
        return f"| {' | '.join((self.measure, ours, beside, ratio, target, result))} |"


def short(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"
