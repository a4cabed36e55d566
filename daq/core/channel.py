"""The [channels.*] tables, and the analog sensors that a channel can have."""

from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec import Meta

from daq.core.calibration import Calibration
from daq.core.errors import Key, Problem
from daq.core.quantities import YEAR_S, Positive, Section, duration
from daq.core.roles import RoleName

Supply = Annotated[float, Meta(ge=1, le=5.5)]


class Thermistor(Section, frozen=True, kw_only=True):
    """An NTC from the input to ground, with a resistor from the input to the supply."""

    series_ohm: Positive
    r25_ohm: Positive = 10_000
    beta_k: Annotated[float, Meta(ge=1000, le=10_000)] = 3950
    supply_v: Supply = 3.3


class Hall(Section, frozen=True):
    volts_per_amp: Positive
    zero_v: Annotated[float, Meta(ge=0, le=5.5)]


class CurrentLoop(Section, frozen=True):
    shunt_ohm: Positive
    at_4_ma: float
    at_20_ma: float


class Vane(Section, frozen=True):
    """A potentiometer across the supply."""

    supply_v: Supply = 3.3
    span_deg: Annotated[float, Meta(ge=180, le=360)] = 360


class Thermocouple(Section, frozen=True):
    cold_junction: str
    type: Literal["B", "E", "J", "K", "N", "R", "S", "T"] = "K"


Analog = Thermistor | Hall | CurrentLoop | Vane | Thermocouple


class Channel(Section, frozen=True):
    """Measured by a device, or computed as an average or by a formula."""

    device: str = ""
    input: str = ""
    gain: Literal["2/3", 1, 2, 4, 8, 16] | None = None
    thermistor: Thermistor | None = None
    hall: Hall | None = None
    loop: CurrentLoop | None = None
    vane: Vane | None = None
    thermocouple: Thermocouple | None = None
    calibration: Calibration = Calibration()
    average: list[str] | None = None
    max_spread: Positive | None = None
    at_least: Annotated[int, Meta(ge=1)] | None = None
    formula: Annotated[str, Meta(max_length=500)] | None = None
    role: RoleName | None = None
    collector: str | None = None
    unit: str | None = None
    min: float | None = None
    max: float | None = None
    max_change_per_s: Positive | None = None
    stuck_after: Annotated[float, duration(60, YEAR_S)] | None = None

    @property
    def analogs(self) -> list[Analog]:
        """One at most, in a rig file that passes its checks."""
        sensors = (self.thermistor, self.hall, self.loop, self.vane, self.thermocouple)
        return [sensor for sensor in sensors if sensor]

    @property
    def has_one_source(self) -> bool:
        return sum(map(bool, (self.device, self.average, self.formula))) == 1

    def problems(self, key: Key) -> Iterator[Problem]:
        if (self.max_spread or self.at_least) and not self.average:
            yield Problem(key, "max_spread and at_least belong to an average; remove them")
        if self.min is not None and self.max is not None and self.min >= self.max:
            yield Problem((*key, "min"), f"must be below max ({self.max:g})")
        yield from self.calibration.problems((*key, "calibration"))
        if not self.has_one_source:
            yield Problem(key, "give it one of device, average and formula")
        elif self.device:
            if len(self.analogs) > 1:
                yield Problem(key, "has more than one kind of sensor; keep one")
            if self.loop and self.loop.at_4_ma == self.loop.at_20_ma:
                yield Problem((*key, "loop"), "at_4_ma and at_20_ma must differ")
        elif self.input or self.gain or self.analogs or self.calibration != Calibration():
            text = "is computed, so it has no input, gain, sensor or calibration; remove it"
            yield Problem(key, text)
