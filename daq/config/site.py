"""The [site] table."""

from collections.abc import Iterator
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from msgspec import Meta

from daq.core.errors import Problem
from daq.core.quantities import Fraction, Section


class Site(Section, frozen=True, kw_only=True):
    latitude: Annotated[float, Meta(ge=-90, le=90)]
    longitude: Annotated[float, Meta(ge=-180, le=180)]
    timezone: str
    altitude_m: Annotated[float, Meta(ge=-500, le=9000)] = 0
    albedo: Fraction = 0.2
    mains_hz: Literal[50, 60] = 50

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def equator_azimuth(self) -> float:
        return 0 if self.latitude < 0 else 180

    def problems(self) -> Iterator[Problem]:
        try:
            _ = self.zone
        except (ZoneInfoNotFoundError, ValueError, OSError):
            zones = {zone.lower(): zone for zone in available_timezones()}
            wanted = self.timezone.lower().replace(" ", "_")
            similar = [name for name in zones if wanted and name.endswith(wanted)]
            example = zones[min(similar)] if similar else "Africa/Johannesburg"
            yield Problem(("site", "timezone"), f'unknown time zone; use a name like "{example}"')
