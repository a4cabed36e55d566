"""Every threshold on a temperature, each with its hysteresis."""

from typing import NamedTuple

from daq.cooling.inputs import ControlInputs, known
from daq.cooling.settings import Settings

_HOT_HYSTERESIS_K = 5
_TANK_HYSTERESIS_K = 3
_COLD_HYSTERESIS_K = 1
_FREEZING_MARGIN_K = 2
_BOILING_MARGIN_K = 5
_DUMP_OPENS_BELOW_K, _DUMP_CLOSES_BELOW_K = 1, 5


class Conditions(NamedTuple):
    too_hot: bool = False  # at off_sun_c
    hot: bool = False  # at hot_cell_c
    warmer: bool = False  # than the supply, by the differential
    frost: bool = False  # at frost_c
    freezing: bool = False
    tank_at_minimum: bool = False
    tank_near_limit: bool = False
    tank_at_limit: bool = False
    tank_over_limit: bool = False
    tank_near_boiling: bool = False


def above(was: bool, value: float | None, *, trip: float, release: float) -> bool:
    """True from `trip` until the value has fallen to `release`. An unknown one changes nothing."""
    if value is None:
        return was
    return value > release if was else value >= trip


def compare(settings: Settings, inputs: ControlInputs, was: Conditions) -> Conditions:
    pump, protection, stop_c = settings.pump, settings.protection, settings.tank_stop_c
    tank_c = inputs.supply_c if settings.has_tank else None

    def tank_above(was: bool, trip: float, hysteresis_k: float = _TANK_HYSTERESIS_K) -> bool:
        return above(was, tank_c, trip=trip, release=trip - hysteresis_k)

    def cold(was: bool, celsius: float | None, trip: float) -> bool:
        """Ends when the reading is lost, or a pump could run all summer."""
        release = trip + _COLD_HYSTERESIS_K
        return celsius is not None and (celsius < release if was else celsius <= trip)

    hot_c, near_boiling_c = pump.hot_cell_c, settings.boiling_c - _BOILING_MARGIN_K
    # It must be cold by every probe, before the collector is left to freeze.
    measured = known([None if inputs.is_tank_assumed else tank_c, inputs.inlet_c])
    least_tank_c = inputs.least_supply_c if settings.has_tank else None
    return Conditions(
        too_hot=above(
            was.too_hot, inputs.hottest_c, trip=protection.off_sun_c, release=protection.resume_c
        ),
        hot=above(was.hot, inputs.cooled_c, trip=hot_c, release=hot_c - _HOT_HYSTERESIS_K),
        warmer=above(
            was.warmer, inputs.over_supply_k, trip=pump.on_delta_k, release=pump.off_delta_k
        ),
        frost=cold(was.frost, inputs.coldest_c, pump.frost_c),
        freezing=cold(was.freezing, inputs.air_c, settings.freezing_c)
        or cold(was.freezing, inputs.coldest_c, settings.freezing_c + _FREEZING_MARGIN_K),
        tank_at_minimum=cold(was.tank_at_minimum, max(measured, default=None), settings.tank_min_c),
        tank_near_limit=tank_above(
            was.tank_near_limit,
            stop_c - _DUMP_OPENS_BELOW_K,
            _DUMP_CLOSES_BELOW_K - _DUMP_OPENS_BELOW_K,
        ),
        tank_at_limit=tank_above(was.tank_at_limit, stop_c),
        tank_over_limit=tank_above(was.tank_over_limit, pump.tank_max_c),
        tank_near_boiling=above(
            was.tank_near_boiling,
            least_tank_c,
            trip=near_boiling_c,
            release=near_boiling_c - _TANK_HYSTERESIS_K,
        ),
    )
