"""Whether two collectors' back probes have been swapped."""

from daq.scan.cross_checks.exposure import Exposure
from daq.scan.cross_checks.suspicion import Suspicion, Timer

_APART_K = 8
_MATCHES_GLASS_K = 3
_MUCH_MORE_SUN = 1.8
_MOST_OVER_WATER_K_PER_SUN = 14
_BELOW_WATER_K = 5


class SwappedBacksCheck:
    def __init__(self, one: Exposure, other: Exposure, probes: tuple[str, str]) -> None:
        self._one, self._other = one, other
        self._suspicion = Suspicion(probes, ends_at_dawn=True)
        self.suspicions = [self._suspicion]
        self._wrong_timer, self._right_timer = Timer(600), Timer(600)

    def update(self, now_s: float, fallen: set[Exposure]) -> None:
        """`fallen` are the collectors whose probes seem to have come off, which explains more."""
        one, other = self._one, self._other
        if one.probe_c is None or other.probe_c is None:
            return
        are_apart = abs(one.probe_c - other.probe_c) >= _APART_K and not fallen & {one, other}
        is_wrong = are_apart and _fit_swapped(one, other, one.probe_c, other.probe_c)
        is_right = are_apart and _fit_swapped(one, other, other.probe_c, one.probe_c)
        self._suspicion.update(
            "each fits the other's collector; the two probes may be swapped",
            is_wrong=self._wrong_timer.has_held(is_wrong, now_s),
            is_right=self._right_timer.has_held(is_right, now_s),
        )


def _fit_swapped(one: Exposure, other: Exposure, one_c: float, other_c: float) -> bool:
    """Whether these two back temperatures make sense only the other way round."""
    if one.glass_c is not None and other.glass_c is not None:
        return max(abs(one_c - other.glass_c), abs(other_c - one.glass_c)) <= _MATCHES_GLASS_K
    return any(
        _is_cooler_in_more_sun(*order) or _other_follows_the_water(*order)
        for order in ((one, other, one_c, other_c), (other, one, other_c, one_c))
    )


def _is_cooler_in_more_sun(one: Exposure, other: Exposure, one_c: float, other_c: float) -> bool:
    """Only a concentrator is sure to get more sun: a low current may be due to the load."""
    ratio = one.collector.collecting_m2 / one.collector.area_m2
    return (
        one_c < other_c
        and one.collector.cooled
        and other.collector.is_pvt
        and one.may_flow == other.may_flow
        and not one.is_sprayed_or_blown
        and other.is_sunny
        and min(ratio, one.sun_w_m2 / other.sun_w_m2) >= _MUCH_MORE_SUN
    )


def _other_follows_the_water(one: Exposure, other: Exposure, one_c: float, other_c: float) -> bool:
    if one.outlet_c is None or other.collector.cooled or not (one.is_sunny and other.is_sunny):
        return False
    if one.inlet_c is not None and one.outlet_c <= one.inlet_c:
        return False  # then the collector need not be warmer than its water
    most_k = _MOST_OVER_WATER_K_PER_SUN * one.sun_w_m2 / 1000
    own_fits = -_BELOW_WATER_K < one_c - one.outlet_c <= most_k
    return not own_fits and 0 <= other_c - one.outlet_c <= most_k
