"""One run of the campaign, which one `sunrig simulate` command describes."""

import shlex
from datetime import date
from pathlib import Path
from typing import NamedTuple

from daq.config.loader import load_rig
from firmware_sim.faults import KINDS

ROOT = Path(__file__).parents[2]
BUILT_IN = ("cspvt", "fresnel", "cpc", "hcpv", "dust")
EXAMPLES = ("lahore", "nairobi", "cairo", "kuala-lumpur")


class Case(NamedTuple):
    name: str
    rig: str
    start: date
    days: int
    interval_s: int
    seed: int
    settings: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    reference: str | None = None  # a run without faults that has this one's last day

    @property
    def path(self):
        return f"{'sunrig/rigs' if self.rig in BUILT_IN else 'examples'}/{self.rig}.toml"

    @property
    def kinds(self):
        return [kind_of(fault) for fault in self.faults]

    @property
    def streams(self):
        return any(KINDS[kind].layer == "network" for kind in self.kinds)

    def load(self, *more):
        return load_rig(ROOT / self.path, [*self._all_settings(), *more])

    def command(self):
        """Faults of the network are left out, since they would need a server."""
        words = ["sunrig", "simulate", "-c", self.path, "--start", str(self.start)]
        words += ["--days", str(self.days), "--seed", str(self.seed)]
        for setting in self._all_settings():
            words += ["--set", setting]
        for fault in self.faults:
            if KINDS[kind_of(fault)].layer != "network":
                words += ["--fault", fault]
        return shlex.join(words)

    def _all_settings(self):
        return [f"scan.interval={self.interval_s}s", *self.settings]


def kind_of(fault):
    return fault.partition("@")[0].partition(":")[0]
