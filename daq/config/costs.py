"""The [costs] tables, for `sunrig yield`. All amounts are in one currency, at today's prices."""

from collections.abc import Collection, Iterator
from typing import Annotated

from msgspec import Meta, field

from daq.core.errors import Key, Problem, unknown_name
from daq.core.quantities import Section

Money = Annotated[float, Meta(ge=0, le=1e15)]
Percent = Annotated[float, Meta(ge=0, le=100)]
Years = Annotated[int, Meta(ge=1, le=100)]


class Replacement(Section, frozen=True):
    cost: Money
    every_years: Years


class SetupCosts(Section, frozen=True):
    capital: Money
    replacements: list[Replacement] = field(default_factory=list)
    collector: str | None = None  # the collector whose predicted yield is used
    kwh_per_year: Annotated[float, Meta(ge=0.001, le=1e12)] | None = None  # instead of a prediction


class Costs(Section, frozen=True):
    currency: str = ""
    years: Years = 20
    discount_pct: Percent = 5
    upkeep_pct: Percent = 0  # of the capital, every year
    one_off_pct: Percent = 0  # of the capital, at the start
    setups: dict[str, SetupCosts] = field(default_factory=dict)

    def problems(self, collectors: Collection[str]) -> Iterator[Problem]:
        for name, setup in self.setups.items():
            key: Key = ("costs", "setups", name)
            if setup.collector is None and setup.kwh_per_year is None:
                yield Problem(key, "has no yield; add collector or kwh_per_year")
            elif setup.collector is not None:
                key = (*key, "collector")
                yield from unknown_name(key, setup.collector, collectors, "no such collector")
