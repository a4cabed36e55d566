"""The [iv] table."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated

from msgspec import Meta

from daq.core.problems import Problem, suggestion
from daq.core.quantities import Level, Pin, Positive, Section, duration
from daq.hardware.device import Device


class IvSweeps(Section, frozen=True, kw_only=True):
    device: str
    collector: str
    points: Annotated[int, Meta(ge=10, le=500)] = 50
    settle: Annotated[float, duration(0, 2)] = 0.02
    interval: Annotated[float, duration(10, 86400)] | None = None
    min_irradiance: Annotated[float, Meta(ge=0, le=1500)] = 200
    max_light_change_pct: Positive = 2
    relay_pin: Pin | None = None
    relay_active: Level = "high"

    def problems(
        self, devices: Mapping[str, Device], collectors: Collection[str]
    ) -> Iterator[Problem]:
        loads = [name for name, device in devices.items() if device.driver == "scpi-load"]
        if self.device not in loads:
            hint = suggestion(self.device, loads)
            yield Problem(("iv", "device"), f"must name a scpi-load; {hint}")
        if self.collector not in collectors:
            hint = suggestion(self.collector, collectors)
            yield Problem(("iv", "collector"), f"no such collector; {hint}")
