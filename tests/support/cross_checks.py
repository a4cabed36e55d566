"""Feed made-up scans to the cross-checks."""

from datetime import datetime
from functools import cache

from daq.config.loader import load_rig
from daq.core.reading import Flag, Now, Reading, gap
from daq.scan.cross_checks.checker import CrossChecks
from tests.support.rigs import CSPVT


@cache
def rig_of(path, settings=()):
    return load_rig(CSPVT.parents[2] / path, settings).rig


class Scans:
    """A channel keeps its value until it is given another. One that was never given is absent."""

    def __init__(self, rig="sunrig/rigs/cspvt.toml", *, at="12:30", every=30, settings=()):
        self.rig = rig_of(rig, settings) if isinstance(rig, str) else rig
        local = datetime.fromisoformat(f"2026-03-20T{at or '12:30'}")
        self.utc = local.replace(tzinfo=self.rig.site.zone).timestamp()
        self.is_trusted, self.every = at is not None, every
        self.values, self.events = {}, []
        self.checks = CrossChecks(self.rig, lambda *event: self.events.append(event))

    def hold(self, seconds, **values):
        """The flags in the last scan, which comes `seconds` after the first."""
        self.values |= values
        readings = dict.fromkeys(self.rig.channels, gap(Flag.ABSENT, ""))
        readings |= {n: v if isinstance(v, Reading) else Reading(v) for n, v in self.values.items()}
        outputs = {name: readings.get(name, Reading(0)) for name in self.rig.outputs}
        for _ in range(seconds // self.every + 1):
            scan = dict(readings)
            self.checks.check(
                scan, Now(self.utc, self.utc, self.is_trusted), outputs=outputs,
                pump_share=self.values.get("pump", 0), is_tracking=self.values.get("tracking", 1),
            )  # fmt: skip
            self.utc += self.every
        return {name: each.flag for name, each in scan.items() if each.flag != readings[name].flag}
