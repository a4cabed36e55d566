"""A measured I-V curve, and the figures that describe it."""

from statistics import linear_regression

from msgspec import Struct

from daq.core.reading import rounded

Points = list[tuple[float, float]]  # volts and amps, in rising voltage
_FLAT_SHARE_OF_VOC = 0.3


class Curve(Struct, frozen=True):
    collector: str
    isc_a: float
    voc_v: float
    pmp_w: float
    vmp_v: float
    fill_factor: float
    irradiance: float | None
    temp_cell: float | None
    light_change_pct: float
    flag: str  # "light-moved" if the irradiance changed during the sweep, or empty
    points: Points


def figures(points: Points, voc_v: float) -> tuple[float, float, float, float, float]:
    """Isc, Voc, Pmp, Vmp and fill factor. ValueError if the points are no curve."""
    # A load cannot pull a panel to 0 V, so the flat part of the curve is extended there.
    flat = [point for point in points if point[0] <= _FLAT_SHARE_OF_VOC * voc_v]
    isc_a = linear_regression(
        *zip(*(flat if len(flat) >= 3 else points[:3]), strict=True)
    ).intercept
    vmp_v, pmp_w = _maximum_power_point([(volts, volts * amps) for volts, amps in points])
    if isc_a <= 0 or pmp_w <= 0:
        raise ValueError("no current flows")
    isc_a, voc_v, pmp_w, vmp_v = map(rounded, (isc_a, voc_v, pmp_w, vmp_v))
    return isc_a, voc_v, pmp_w, vmp_v, round(pmp_w / (isc_a * voc_v), 4)


def _maximum_power_point(powers: Points) -> tuple[float, float]:
    """The top of a parabola through the highest point and its neighbours."""
    top = max(range(len(powers)), key=lambda index: powers[index][1])
    if not 0 < top < len(powers) - 1:
        return powers[top]
    (x0, y0), (x1, y1), (x2, y2) = powers[top - 1 : top + 2]
    if not x0 < x1 < x2:
        return x1, y1
    rise = (y1 - y0) / (x1 - x0)
    curvature = ((y2 - y1) / (x2 - x1) - rise) / (x2 - x0)
    x = (x0 + x1) / 2 - rise / (2 * curvature)
    return x, y0 + (x - x0) * (rise + curvature * (x - x1))
