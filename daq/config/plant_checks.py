"""Problems in [simulator] and [costs]."""

from collections.abc import Iterator

from daq.config.rig import Rig
from daq.core.problems import Problem, suggestion


def check(rig: Rig) -> Iterator[Problem]:
    if rig.simulator.sky.air_min_c > rig.simulator.sky.air_max_c:
        yield Problem(("simulator", "sky"), "has air_min_c above air_max_c; change either")
    for name in rig.simulator.errors.keys() - rig.measured.keys():
        yield Problem(
            ("simulator", "errors", name), f"no such channel; {suggestion(name, rig.measured)}"
        )
    for name in rig.simulator.collectors.keys() - rig.collectors.keys():
        hint = suggestion(name, rig.collectors)
        yield Problem(("simulator", "collectors", name), f"no such collector; {hint}")
    for name, setup in rig.costs.setups.items():
        if setup.collector is None and setup.kwh_per_year is None:
            yield Problem(("costs", "setups", name), "has no yield; add collector or kwh_per_year")
        elif setup.collector is not None and setup.collector not in rig.collectors:
            hint = suggestion(setup.collector, rig.collectors)
            yield Problem(("costs", "setups", name, "collector"), f"no such collector; {hint}")
    for name, panel in rig.simulator.collectors.items():
        collector, key = rig.collectors.get(name), ("simulator", "collectors", name)
        if collector and (module := collector.module) and panel.series_ohm:
            most_ohm = (module.voc_v - module.vmp_v) / module.imp_a
            if 0 < most_ohm <= panel.series_ohm:
                fix = f"make it well under {most_ohm:.2g}, or remove it"
                yield Problem((*key, "series_ohm"), f"is too much for its module; {fix}")
        if not (collector and panel.concentrator):
            continue
        if panel.reflector:
            yield Problem(key, "has both a reflector and a concentrator; remove one")
        if panel.concentrator.kind == "lens" and not collector.direct_only:
            yield Problem((*key, "concentrator"), f"add direct_only = true to collectors.{name}")
        if (collector.aperture_m2 or 0) <= collector.area_m2:
            fix = f"give collectors.{name} an aperture_m2 larger than its area_m2"
            yield Problem((*key, "concentrator"), f"has no light to gather; {fix}")
