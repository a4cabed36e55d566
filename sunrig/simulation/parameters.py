"""The few keys under [simulator.collectors] that a fit may tune."""

from collections.abc import Collection, Sequence
from functools import reduce
from typing import Any, NamedTuple

from msgspec.structs import replace

from daq.config.rig import Rig
from daq.config.simulator import Panel


class Parameter(NamedTuple):
    collector: str
    path: tuple[str, ...]  # within the collector's table
    usual: float
    low: float
    high: float

    @property
    def key(self) -> tuple[str, ...]:
        return ("simulator", "collectors", self.collector, *self.path)

    def value_in(self, rig: Rig) -> float:
        panel: Any = rig.simulator.collectors.get(self.collector, Panel())
        return float(reduce(getattr, self.path, panel))


def parameters_for(rig: Rig, collector: str, measured: Collection[str]) -> list[Parameter]:
    """The parameters that can be identified from the measured `power`, `heat` and `back`."""
    panel = rig.simulator.collectors.get(collector, Panel())
    found = []
    if "power" in measured:
        # Better optics and a better module have the same effect, so only one is tuned.
        if panel.concentrator:
            found.append(Parameter(collector, ("concentrator", "efficiency"), 0.85, 0.05, 1))
        elif panel.reflector:
            found.append(Parameter(collector, ("reflector", "gain"), 0.35, 0.001, 10))
        else:
            found.append(Parameter(collector, ("derate",), 1, 0.1, 1.5))
    if "back" in measured:
        found.append(Parameter(collector, ("loss_w_m2k",), 11, 2, 100))
    if "heat" in measured:
        found.append(Parameter(collector, ("absorptance",), 0.88, 0.3, 1))
    if "heat" in measured and "back" in measured:
        found.append(Parameter(collector, ("jacket_w_m2k",), 70, 1, 1000))
    return found


def with_parameters(rig: Rig, parameters: Sequence[Parameter], values: Sequence[float]) -> Rig:
    panels = dict(rig.simulator.collectors)
    for parameter, value in zip(parameters, values, strict=True):
        panel = panels.get(parameter.collector, Panel())
        panels[parameter.collector] = _with_value(panel, parameter.path, value)
    return replace(rig, simulator=replace(rig.simulator, collectors=panels))


def _with_value(table: Any, path: tuple[str, ...], value: float) -> Any:
    name, rest = path[0], path[1:]
    return replace(
        table, **{name: _with_value(getattr(table, name), rest, value) if rest else value}
    )
