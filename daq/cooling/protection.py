"""Whether the tracker must stow or defocus. `Protection.command` is the order of harms."""

from typing import NamedTuple

from daq.cooling.conditions import Conditions
from daq.cooling.inputs import ControlInputs
from daq.cooling.rig_interlocks import RigInterlocks
from daq.cooling.settings import Settings
from daq.service.interlocks import BackOff, Interlock
from daq.service.messages import ProtectionAction

_LONGEST_BACK_OFF_S = 3600
_LULL_SHARE = 0.5  # of stow_wind_m_s. Above it, the next gust may come at any moment


class Command(NamedTuple):
    action: ProtectionAction
    reason: str


ALL_CLEAR = Command("track", "all is well")


class Protection:
    def __init__(self, interlocks: RigInterlocks) -> None:
        self._interlocks = interlocks
        # After a restart while stowed, the anemometer must turn before its calm is believed.
        self._awaits_breeze = interlocks.wind.is_active or interlocks.wind_unknown.is_active
        self._was_hot_without_flow = interlocks.no_flow.is_active  # it may have been, on a restart

    def follow_wind(self, settings: Settings, inputs: ControlInputs, now_s: float) -> None:
        wind, unknown = self._interlocks.wind, self._interlocks.wind_unknown
        limit_m_s, hold = settings.protection.stow_wind_m_s, BackOff(settings.protection.stow_hold)
        is_high = is_unknown = False
        self._awaits_breeze &= not inputs.wind_m_s
        if limit_m_s is not None:
            is_high = inputs.wind_m_s is not None and inputs.wind_m_s >= limit_m_s
            # An anemometer that a gale has broken reads calm. A calm alone does not stow.
            is_doubted = inputs.is_wind_implausible and (wind.is_active or unknown.is_active)
            is_unknown = inputs.wind_m_s is None or is_doubted or self._awaits_breeze
        wind.follow("the wind is high" if is_high else None, now_s, hold)
        unknown.follow("the wind speed is unknown" if is_unknown else None, now_s, hold)

    def follow_heat(
        self, settings: Settings, inputs: ControlInputs, conditions: Conditions, now_s: float,
        *, lacks_stated_flow: bool,
    ) -> None:  # fmt: skip
        each, hold_s = self._interlocks, settings.protection.off_sun_hold
        hold, back_off = BackOff(hold_s), BackOff(hold_s, _LONGEST_BACK_OFF_S)
        is_hot = conditions.hot or inputs.may_be_hot_unseen
        lost = f"there is no good reading of {', '.join(inputs.lost)}"
        full = "the collector is hot and the tank is at its limit"
        for interlock, is_tripped, reason, delay in (
            (each.overheat, conditions.too_hot, "the collector is too hot", back_off),
            (each.safety_input, inputs.lost, lost, hold),
            (each.stated_flow, lacks_stated_flow, "the water does not seem to flow", back_off),
            (each.tank_limit, is_hot and conditions.tank_at_limit, full, hold),
        ):
            interlock.follow(reason if is_tripped else None, now_s, delay)
        # Once it has been hot without flow it stays away, until the flow returns or the day ends.
        stays_away = self._was_hot_without_flow and inputs.may_be_day
        self._was_hot_without_flow = each.no_flow.is_active and (is_hot or stays_away)

    def command(self, settings: Settings, inputs: ControlInputs) -> Command:
        """The first active interlock decides. A measured harm outranks one that is only feared."""
        each, limit_m_s = self._interlocks, settings.protection.stow_wind_m_s
        is_windy = bool(limit_m_s and (inputs.wind_m_s or 0) >= _LULL_SHARE * limit_m_s)
        in_order: tuple[tuple[ProtectionAction, Interlock, bool], ...] = (
            ("stow", each.wind, is_windy),
            ("off-sun", each.overheat, each.overheat.is_tripped),
            ("stow", each.wind, True),
            ("stow", each.wind_unknown, True),
            ("off-sun", each.safety_input, True),
            ("off-sun", each.no_flow, self._was_hot_without_flow),
            ("off-sun", each.no_cooling, True),
            ("off-sun", each.stated_flow, True),
            ("off-sun", each.overheat, True),
            ("off-sun", each.pump_stuck_on, settings.has_tank),
            ("off-sun", each.tank_limit, True),
        )
        for action, interlock, applies in in_order if settings.protection.enabled else ():
            if applies and interlock.is_active:
                return Command(action, interlock.status.reason)
        return ALL_CLEAR
