"""When the pump runs. `choose` has the rules in order, numbered as in docs/safety.md."""

import math
from enum import Enum
from typing import NamedTuple

from daq.cooling.conditions import Conditions
from daq.cooling.inputs import ControlInputs
from daq.cooling.requests import PumpRequest
from daq.cooling.settings import Settings

_ANTI_SEIZE_RUN_S = 30
_CLEARLY_WARMER_K = 2  # more than two probes may differ by


class PumpRule(Enum):
    """Each with its reason, in the operator's words."""

    STARTING = "starting"
    NO_FLOW = "there is no flow, and it must not run dry"
    COLLECTOR_FIRST = "only water can save the collector, whatever the tank's temperature"
    FROST = "the collector is near freezing"
    TANK_UNKNOWN = "the tank's temperature is unknown"
    TANK_LIMIT = "the tank is at its limit"
    CELLS_UNKNOWN = "the collector's temperature is unknown"
    CELLS_HOT = "the collector is hot"
    TANK_MINIMUM = "the tank is near freezing"
    MANUAL = "manual override"
    FLOW_TEST = "trying whether the flow has returned"
    REQUEST = "requested by the {requester}"
    DIFFERENTIAL = "the collector is warmer than the {supply}"
    ALWAYS = "it runs all the time"
    DAYLIGHT = "the sun is up"
    ANTI_SEIZE = "a short run, so that it does not seize"
    IDLE = "there is no heat to gain"
    NIGHT = "the sun is down"
    CELLS_COOL = "the collector is not hot"

    @property
    def outranks_requests(self) -> bool:
        rules = list(PumpRule)
        return rules.index(PumpRule.STARTING) < rules.index(self) < rules.index(PumpRule.REQUEST)


class Decision(NamedTuple):
    on: bool
    rule: PumpRule
    urgent: bool = False  # does not wait for the minimum on or off time
    full_speed: bool = False  # whatever the set point


class Situation(NamedTuple):
    """What the last scan showed."""

    inputs: ControlInputs
    conditions: Conditions
    has_overheated: bool = False  # defocusing has failed
    must_pause: bool = False  # the no-flow interlock is waiting,
    must_test: bool = False  # or its next try is due


class PumpOverride(NamedTuple):
    """The operator's manual override."""

    on: bool
    until_s: float


def choose(
    settings: Settings, situation: Situation, manual: bool | None, requested: bool | None
) -> Decision:
    """The first rule that applies. They follow the order of harms: heat, frost, a hot tank."""
    inputs, conditions = situation.inputs, situation.conditions
    tank_forbids = inputs.supply_c is None or conditions.tank_at_limit
    # A collector that is warmer than a full tank is not in frost, whatever one probe says.
    may_heat_tank = inputs.may_be_hot_unseen or (inputs.over_supply_k or 0) > 0
    is_frost = conditions.frost and not (conditions.tank_at_limit and may_heat_tank)
    would_chill_tank = _would_chill_tank(inputs, conditions)
    only_water = settings.cannot_defocus

    if situation.must_pause:  # 1
        return Decision(False, PumpRule.NO_FLOW, urgent=True)
    if tank_forbids and _collector_comes_first(settings, situation):  # 2
        return Decision(True, PumpRule.COLLECTOR_FIRST, urgent=True, full_speed=True)
    if is_frost and settings.pump.frost_protection and not would_chill_tank:  # 3
        return Decision(True, PumpRule.FROST, full_speed=True)
    if inputs.supply_c is None:  # 4
        return Decision(False, PumpRule.TANK_UNKNOWN, urgent=True)
    if conditions.tank_at_limit:  # 5
        return Decision(False, PumpRule.TANK_LIMIT, urgent=True)
    if inputs.may_be_hot_unseen:  # 6
        return Decision(True, PumpRule.CELLS_UNKNOWN, urgent=only_water, full_speed=True)
    if conditions.hot and _would_cool(settings, inputs, inputs.supply_c):  # 7
        return Decision(True, PumpRule.CELLS_HOT, urgent=only_water, full_speed=True)
    if would_chill_tank:  # 8
        return Decision(False, PumpRule.TANK_MINIMUM, urgent=True)
    if manual is not None:  # 9
        return Decision(manual, PumpRule.MANUAL, urgent=True)
    if situation.must_test:  # 10
        return Decision(True, PumpRule.FLOW_TEST, full_speed=True)
    if requested is not None:  # 11
        return Decision(requested, PumpRule.REQUEST)
    return _by_mode(settings, inputs, conditions)  # 12


def _collector_comes_first(settings: Settings, situation: Situation) -> bool:
    """Whether the collector would be damaged without water, and the rig file puts it first."""
    inputs, conditions, protection = situation.inputs, situation.conditions, settings.protection
    if protection.priority == "tank" or not protection.enabled or conditions.tank_near_boiling:
        return False
    is_blind = inputs.is_collector_unknown or inputs.is_tank_implausible or inputs.supply_c is None
    if settings.is_fixed_concentrator and is_blind and inputs.may_be_day:
        return True
    is_in_danger = (
        situation.has_overheated
        or (settings.is_fixed_concentrator and conditions.too_hot)
        or (settings.cannot_defocus and inputs.supply_c is None)
    )
    return is_in_danger and conditions.hot and _would_cool(settings, inputs, inputs.least_supply_c)


def _would_cool(settings: Settings, inputs: ControlInputs, supply_c: float | None) -> bool:
    """A tank that is hotter than the collector would heat it."""
    if inputs.cooled_c is None:
        return False
    return not settings.has_tank or supply_c is None or inputs.cooled_c > supply_c


def _would_chill_tank(inputs: ControlInputs, conditions: Conditions) -> bool:
    if inputs.coldest_c is None or inputs.supply_c is None:
        return conditions.tank_at_minimum
    return conditions.tank_at_minimum and inputs.coldest_c < inputs.supply_c + _CLEARLY_WARMER_K


def _by_mode(settings: Settings, inputs: ControlInputs, conditions: Conditions) -> Decision:
    # Mains water runs only by day, or a warm night would pour it away.
    may_gain = inputs.may_be_day or (settings.has_tank and not inputs.is_tank_assumed)
    match settings.pump.mode:
        case "always":
            return Decision(True, PumpRule.ALWAYS)
        case "daylight" if inputs.may_be_day:
            return Decision(True, PumpRule.DAYLIGHT)
        case "daylight":
            return Decision(False, PumpRule.NIGHT)
        case "thermostat" if not conditions.hot:  # rule 7 is the thermostat
            return Decision(False, PumpRule.CELLS_COOL)
        case "differential" if conditions.warmer and may_gain and not inputs.is_collector_unknown:
            return Decision(True, PumpRule.DIFFERENTIAL)
    return Decision(False, PumpRule.IDLE)


class PumpControl:
    """The rules, with their timers: the override's end, the minimum times and anti-seize."""

    def __init__(self, now_s: float) -> None:
        self.override: PumpOverride | None = None
        self.request = PumpRequest()
        self.decision = Decision(False, PumpRule.STARTING)
        self.due_at = math.inf  # when time alone may change the decision
        self._switched_at = -math.inf
        self._ran_at = now_s
        self._anti_seize_until = -math.inf

    def decide(self, settings: Settings, situation: Situation, now_s: float) -> Decision:
        if self.override and now_s >= self.override.until_s:
            self.override = None
        if not self.override and self.decision.rule is PumpRule.MANUAL:
            self._switched_at = -math.inf  # the end of an override skips the minimum time
        wanted = self._wanted(settings, situation, now_s)
        least_s = settings.pump.min_on if self.decision.on else settings.pump.min_off
        may_switch_at = self._switched_at + least_s
        self.due_at = self.override.until_s if self.override else math.inf
        if wanted.on == self.decision.on:
            self.decision = wanted
        elif wanted.urgent or now_s >= may_switch_at:
            self.decision, self._switched_at = wanted, now_s
        else:
            self.due_at = min(self.due_at, may_switch_at)
        if now_s < self._anti_seize_until:
            self.due_at = min(self.due_at, self._anti_seize_until)
        if self.decision.on:
            self._ran_at = now_s
        return self.decision

    def _wanted(self, settings: Settings, situation: Situation, now_s: float) -> Decision:
        manual = self.override.on if self.override else None
        wanted = choose(settings, situation, manual, self.request.on)
        if now_s - self._ran_at >= settings.pump.anti_seize_after:
            self._anti_seize_until = now_s + _ANTI_SEIZE_RUN_S
        is_idle = wanted.rule in (PumpRule.IDLE, PumpRule.NIGHT, PumpRule.CELLS_COOL)
        if is_idle and now_s < self._anti_seize_until:  # 13
            return Decision(True, PumpRule.ANTI_SEIZE, full_speed=True)
        return wanted
