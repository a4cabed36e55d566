"""The [collectors.*] tables."""

import datetime
from collections.abc import Collection, Iterator
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import force_setattr

from daq.core.errors import Key, Problem, unknown_name
from daq.core.quantities import Kelvin, Positive, Section

Area = Annotated[float, Meta(ge=0.001, le=1000)]
_TYPICAL_M2 = 0.6528
_LEAST_FILL_FACTOR = 0.25  # that of a straight I-V curve
_MOST_MODULE_W_M2 = 500


class Module(Section, frozen=True):
    """A panel's data sheet, at 1000 W/m² and 25 °C."""

    voc_v: Positive
    isc_a: Positive
    vmp_v: Positive
    imp_a: Positive
    power_pct_per_k: Annotated[float, Meta(ge=-1, le=-0.1)] = -0.45

    @property
    def rated_w(self) -> float:
        return self.vmp_v * self.imp_a

    def problems(self, key: Key, area_m2: float) -> Iterator[Problem]:
        if self.vmp_v >= self.voc_v or self.imp_a >= self.isc_a:
            yield Problem(key, "needs vmp_v below voc_v, and imp_a below isc_a")
        elif (fill := self.rated_w / (self.voc_v * self.isc_a)) < _LEAST_FILL_FACTOR:
            yield Problem(key, f"no module has a fill factor of {fill:.2f}; check its data sheet")
        elif self.rated_w > _MOST_MODULE_W_M2 * area_m2:
            cause = f"no module gives {self.rated_w:.0f} W from {area_m2:g} m²"
            yield Problem(key, f"{cause}; check vmp_v, imp_a and the collector's area")


def typical_module(area_m2: float = _TYPICAL_M2) -> Module:
    """A 90 W crystalline panel, scaled to the area. It is for simulating, never for results."""
    size = area_m2 / _TYPICAL_M2
    return Module(voc_v=22.4, isc_a=5.5 * size, vmp_v=18.4, imp_a=4.9 * size)


class Collector(Section, frozen=True, kw_only=True):
    kind: Literal["pv", "pvt", "thermal"] = "pv"
    area_m2: Area
    aperture_m2: Area | None = None  # a concentrator's collecting area, as seen from the sun
    direct_only: bool = False  # it cannot use diffuse irradiance, so it is rated against DNI
    tilt_deg: Annotated[float, Meta(ge=0, le=90)] | None = None
    azimuth_deg: Annotated[float, Meta(ge=0, le=360)] | None = None
    tracked: bool = False
    cooled: bool = False  # water flows through it
    cell_rise_k: Kelvin = 3
    module: Module | None = None
    reference: str | None = None  # the collector that reports compare it with
    side_by_side: list[datetime.date] | None = None  # days on which the two were set up alike
    left_dusty: bool = False  # while its reference is kept clean

    def __post_init__(self) -> None:
        """`cooled = true` is another way to write `kind = "pvt"`. Code asks `cooled`."""
        if self.kind != "pv":
            force_setattr(self, "cooled", True)

    @property
    def has_cells(self) -> bool:
        return self.kind != "thermal"

    @property
    def is_pvt(self) -> bool:
        return self.cooled and self.has_cells

    @property
    def concentrates(self) -> bool:
        return self.direct_only or self.collecting_m2 > self.area_m2

    @property
    def collecting_m2(self) -> float:
        """The area that takes in the sunlight, which efficiencies are based on."""
        return self.aperture_m2 or self.area_m2

    @property
    def rated_m2(self) -> float:
        """The area for the module's rating. For cells under a lens, it is the lens's area."""
        return (self.direct_only and self.aperture_m2) or self.area_m2

    def problems(self, key: Key, others: Collection[str]) -> Iterator[Problem]:
        if self.module and not self.has_cells:
            yield Problem((*key, "module"), 'a thermal collector has no cells; use kind = "pvt"')
        elif self.module:
            yield from self.module.problems((*key, "module"), self.rated_m2)
        if self.reference is not None:
            text = "must name another collector"
            yield from unknown_name((*key, "reference"), self.reference, others, text)
        for name in ("left_dusty", "side_by_side"):
            if getattr(self, name) and self.reference is None:
                yield Problem((*key, name), "has nothing to compare; add a reference")
