"""The acceptance half-angle: the pointing error at which power falls to 90 % of its peak."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from daq.config.plan import Plan
from sunrig.analysis.intervals import Floats
from sunrig.analysis.uncertainty import UncertainValue, in_quadrature, u95_of_mean
from sunrig.results.trials import MeasuredTrial

ACCEPTED_SHARE = 0.9
_FEWEST_OFFSETS = 3


class Acceptance(NamedTuple):
    half_angle_deg: UncertainValue
    low_deg: float  # the offsets at which the power falls to that share
    high_deg: float


class _Edge(NamedTuple):
    offset_deg: float
    spacing_deg: float  # of the two steps that it lies between


def scanned_offsets(plan: Plan) -> dict[str, float]:
    """Each step's offset, in rising order. Empty unless the steps differ only in one offset."""
    if any(step.tracker_mode != "sun" for step in plan.steps.values()):
        return {}  # from any other target, an offset is not the pointing error
    for key in ("offset_deg", "elevation_offset_deg"):
        offsets = {name: getattr(step, key) for name, step in plan.steps.items()}
        remainders = {replace(step, **{key: None}) for step in plan.steps.values()}
        distinct = set(offsets.values()) - {None}
        if len(remainders) == 1 and len(distinct) == len(offsets) >= _FEWEST_OFFSETS:
            return dict(sorted(offsets.items(), key=lambda each: each[1]))
    return {}


def find_acceptance(plan: Plan, trials: list[MeasuredTrial]) -> Acceptance | str | None:
    """None if the plan does not scan offsets. If a scan gives no angle, the reason why."""
    if not (steps := scanned_offsets(plan)):
        return None
    powers = {(t.repeat, t.step): t.means["power_w"][0] for t in trials if "power_w" in t.means}
    whole = [n for n in range(plan.repeats) if all((n, name) in powers for name in steps)]
    if not whole:
        return "needs the power at every offset"
    offsets = np.array(list(steps.values()))
    curves = np.array([[powers[n, name] for name in steps] for n in whole])
    if not (edges := _edges(offsets, curves.mean(axis=0))):
        return "needs wider offsets, as the power does not fall far enough on both sides"
    low, high = edges
    repeats = [_half_angle(each) for curve in curves if (each := _edges(offsets, curve))]
    parts = {}
    if len(repeats) > 1:
        # A sensor's gain scales the whole curve, so it moves no edge. But an edge may lie anywhere
        # between its two steps, and 95 % of that span counts as uncertainty.
        parts["scatter"] = u95_of_mean(repeats)
        parts["spacing of the offsets"] = 0.95 * (low.spacing_deg + high.spacing_deg) / 4
    return Acceptance(in_quadrature(_half_angle(edges), parts), low.offset_deg, high.offset_deg)


def _half_angle(edges: tuple[_Edge, _Edge]) -> float:
    return (edges[1].offset_deg - edges[0].offset_deg) / 2


def _edges(offsets: Floats, powers: Floats) -> tuple[_Edge, _Edge] | None:
    peak = int(powers.argmax())
    low, high = _edge(offsets[peak::-1], powers[peak::-1]), _edge(offsets[peak:], powers[peak:])
    return (low, high) if low and high and powers[peak] > 0 else None


def _edge(offsets: Floats, powers: Floats) -> _Edge | None:
    """Find where the power falls to the accepted share. The arrays start at the peak."""
    level = ACCEPTED_SHARE * powers[0]
    outer = 1 + int(np.flatnonzero(powers >= level).max(initial=0))  # ignore any dip before that
    if outer == len(powers):
        return None
    pair = [outer, outer - 1]
    offset_deg = np.interp(level, powers[pair], offsets[pair])
    return _Edge(float(offset_deg), float(np.ptp(offsets[pair])))
