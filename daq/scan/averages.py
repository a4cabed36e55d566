"""Averages of redundant probes, and of directions."""

import math
from collections.abc import Sequence
from statistics import median

from daq.core.reading import Flag, Reading


def mean_direction(degrees: Sequence[float]) -> tuple[float, float]:
    """Return the vector mean, so that 350° and 10° give 0°, and Yamartino's standard deviation."""
    east = math.fsum(math.sin(math.radians(each)) for each in degrees) / len(degrees)
    north = math.fsum(math.cos(math.radians(each)) for each in degrees) / len(degrees)
    spread = math.sqrt(max(1 - east**2 - north**2, 0))
    deviation = math.asin(spread) * (1 + (2 / math.sqrt(3) - 1) * spread**3)
    return round(math.degrees(math.atan2(east, north)), 4) % 360, math.degrees(deviation)


def flag_outliers(
    readings: dict[str, Reading], names: Sequence[str], max_spread: float, *, are_directions: bool
) -> None:
    """Flag probes that are too far from the median. If there are only two, flag both."""
    good = {name: value for name in names if (value := readings[name].good) is not None}
    if len(good) < 2:
        return
    if are_directions:
        middle, _ = mean_direction(list(good.values()))
        good = {name: (value - middle + 180) % 360 for name, value in good.items()}
    centre = median(good.values())
    for name, value in good.items():
        apart = abs(value - centre) * (2 if len(good) == 2 else 1)
        if apart > max_spread:
            why = f"it is {apart:.3g} from the probes that it is averaged with"
            readings[name] = Reading(readings[name].value, Flag.DISAGREE, why)
