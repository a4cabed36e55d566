"""From sweeps across the sun to how the rig really stands, with uncertainties."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from scipy.optimize import least_squares

from daq.config.rig import Rig
from daq.config.tracker import Alignment, Tracker
from daq.core.errors import SunrigError
from tracker.alignment_scan import UNSTEADY, Pass
from tracker.direction import Direction, sun_at, wrapped
from tracker.mount import Mount, mount_of

Floats = NDArray[np.float64]
_LARGEST_SCATTER = 0.01  # of the reference, about its smooth trend
_LARGEST_MISFIT = 0.1  # of the peak's height
_SKY_NEEDED_FOR_LEAN_DEG = 45
_SWEEPS_NEEDED_FOR_LEAN = 3
_COVERAGE_95 = 2


class Sighting(NamedTuple):
    """The angle at which one axis faced the sun best."""

    axis: int
    sun: Direction
    angle_deg: float
    sigma_deg: float


class Estimate(NamedTuple):
    value_deg: float
    uncertainty_deg: float  # at 95 %


class Proposal(NamedTuple):
    estimates: dict[str, Estimate]  # by key of [tracker.alignment]
    sweeps: int
    left_out: int  # passes spoilt by the sky


def propose(rig: Rig, tracker: Tracker, passes: list[Pass]) -> Proposal:
    """The last sweep must be good. Earlier ones that are not are left out."""
    axes = len(mount_of(rig).travel)
    sightings, left_out = [], 0
    for index, one_pass in enumerate(passes):
        try:
            sightings.append(_sight(rig, tracker, one_pass))
        except SunrigError:
            if index >= len(passes) - axes:
                raise
            left_out += 1
    suns = [sighting.sun for sighting in sightings if sighting.axis == 0]
    names = ["offset_deg", "elevation_offset_deg"][:axes]
    sky_deg = max(a.degrees_from(b) for a in suns for b in suns)
    turns_in_azimuth = tracker.mount in ("vertical", "azimuth-elevation")
    if (
        turns_in_azimuth
        and len(suns) >= _SWEEPS_NEEDED_FOR_LEAN
        and sky_deg >= _SKY_NEEDED_FOR_LEAN_DEG
    ):
        names += ["lean_north_deg", "lean_east_deg"]

    def misfits(values: Floats) -> list[float]:
        mount = _mount(
            rig, tracker, replace(tracker.alignment, **dict(zip(names, values, strict=True)))
        )
        return [wrapped(mount.ideal(s.sun)[s.axis] - s.angle_deg) / s.sigma_deg for s in sightings]

    fit = least_squares(misfits, np.zeros(len(names)))
    # Where sweeps disagree by more than their own scatter, the uncertainty grows to match.
    disagreement = max(2 * fit.cost / max(len(sightings) - len(names), 1), 1)
    sigmas = np.sqrt(np.diag(np.linalg.pinv(fit.jac.T @ fit.jac)) * disagreement)
    estimates = {
        name: Estimate(round(float(value), 3), round(float(_COVERAGE_95 * sigma), 3))
        for name, value, sigma in zip(names, fit.x, sigmas, strict=True)
    }
    return Proposal(estimates, len(suns), left_out)


def _mount(rig: Rig, tracker: Tracker, alignment: Alignment) -> Mount:
    return mount_of(replace(rig, tracker=replace(tracker, alignment=alignment)))


def _sight(rig: Rig, tracker: Tracker, one_pass: Pass) -> Sighting:
    mount, axis, points = mount_of(rig), one_pass.axis, one_pass.points
    utc, reference = np.array([(p.utc, p.reference) for p in points]).T
    time = (utc - utc.mean()) / np.ptp(utc)
    trend = np.polyval(np.polyfit(time, reference, 2), time)
    if np.std(reference / trend) > _LARGEST_SCATTER:
        raise SunrigError(UNSTEADY)
    # Offsets are taken from where the sun was at each moment, since it moves during the sweep.
    offsets = [wrapped(p.pose[axis] - mount.ideal(sun_at(rig.site, p.utc))[axis]) for p in points]
    ratios = np.array([p.signal for p in points]) / reference
    centre_deg, sigma_deg = _fit_peak(np.array(offsets), time, ratios / ratios.max())
    step_deg = 360 / list(tracker.motors.values())[axis].steps_per_turn
    sun = sun_at(rig.site, float(utc.mean()))
    # Homing fixes the zero only to a step.
    return Sighting(
        axis, sun, mount.ideal(sun)[axis] + centre_deg, float(np.hypot(sigma_deg, step_deg / 2))
    )


def _fit_peak(offsets: Floats, time: Floats, heights: Floats) -> tuple[float, float]:
    """The centre of a symmetric peak, sharp or flat-topped, that drifts slowly in height."""
    middle, reach = (offsets.max() + offsets.min()) / 2, np.ptp(offsets) / 2

    def misfits(values: Floats) -> Floats:
        centre, width, power, floor, height, drift = values
        shape = np.exp(-(np.abs((offsets - centre) / width) ** power))
        result: Floats = (floor + height * shape) * (1 + drift * time) - heights
        return result

    guess = [middle, reach / 1.5, 2.5, heights.min(), np.ptp(heights), 0]
    low = [middle - reach, reach / 10, 1, -5, 0, -1]
    high = [middle + reach, reach * 3, 12, 1.001, 6, 1]
    fit = least_squares(misfits, guess, bounds=(low, high), x_scale="jac")
    scatter = np.sqrt(2 * fit.cost / (len(heights) - len(guess)))
    if scatter > _LARGEST_MISFIT * np.ptp(heights) or abs(fit.x[0] - middle) > reach / 2:
        raise SunrigError("The sweep shows no clean peak. Try a clearer sky, or a wider --span.")
    return float(fit.x[0]), float(scatter * np.sqrt(np.linalg.pinv(fit.jac.T @ fit.jac)[0, 0]))
