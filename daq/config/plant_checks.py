"""Problems in [simulator] and [costs]."""

from collections.abc import Iterator

from daq.config.parse import Problem, suggestion
from daq.config.rig import Rig


def check(rig: Rig) -> Iterator[Problem]:
    for name in rig.simulator.errors.keys() - rig.measured.keys():
        yield Problem(
            ("simulator", "errors", name), f"no such channel; {suggestion(name, rig.measured)}"
        )
    for name in rig.simulator.collectors.keys() - rig.collectors.keys():
        hint = suggestion(name, rig.collectors)
        yield Problem(("simulator", "collectors", name), f"no such collector; {hint}")
