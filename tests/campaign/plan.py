"""The runs of the campaign. The same code always gives the same runs.

A run with faults repeats the rig, days and weather of a run without. So the days that test for
false alarms also say what each last day should have yielded, and that costs no further run.
"""

import random
from datetime import timedelta

from tests.campaign.case import BUILT_IN, EXAMPLES, Case
from tests.campaign.drawing import DAY_S, draw_faults, draw_weather

RIG_DAYS = 1000
SHORT_RIG_DAYS = 50

_VALVE = "dump_valve.pin=27"
_TANK_PROBE = (
    "channels.tank.role=tank_temp channels.tank.device=probes channels.tank.input=28-000000000009"
)
_TANK = (
    f"pump.supply=tank devices.probes.driver=ds18b20 {_TANK_PROBE}"
    " fluid.tank_l=100 simulator.water.draw_l_day=300"
)
_ANEMOMETER = (
    "devices.cups.driver=pulse devices.cups.pin=25 channels.wind.role=wind_speed"
    " channels.wind.device=cups channels.wind.calibration.scale=0.75 protection.stow_wind_m_s=15"
)
# Lahore has one end switch, no glass probe and no tank probe. A reflector lets it overheat.
_REFLECTOR = "collectors.cooled.aperture_m2=0.6 simulator.collectors.cooled.reflector.gain=0.45"
VARIANTS = {
    "cspvt+valve": _VALVE,
    "cspvt+glycol": "fluid.kind=propylene-glycol fluid.glycol_pct=30",
    "cspvt+heartbeat": "protection.heartbeat_pin=22",
    "fresnel+tank": _TANK,
    "fresnel+tank+valve": f"{_TANK} {_VALVE}",
    "lahore+reflector": f"{_REFLECTOR} {_ANEMOMETER}",
    "nairobi+anemometer": _ANEMOMETER,
    "cairo+relay": f"pump.pin=17 {_TANK_PROBE}",
}
# Thirty days for each rig.
_FAULT_FREE = (("heat", 4), ("heat", 3), ("frost", 4), ("frost", 3), ("any", 4), *[("any", 3)] * 4)
_OF_A_VARIANT = (("heat", 4), ("frost", 3))
# Of the runs with faults. The rigs that can come to harm get more, and slow ones fewer.
_SHARES = {"cspvt": 6, "fresnel": 2, "cpc": 3, "hcpv": 3, "lahore": 3, "nairobi": 1}
_SHARES |= {"dust": 1, "cairo": 1, "kuala-lumpur": 1} | dict.fromkeys(VARIANTS, 2)
_SHARES |= {"fresnel+tank+valve": 1, "nairobi+anemometer": 1}
_INTERVALS_S = (*[60] * 19, 30)
_SHORT = (
    ("cspvt", "heat"), ("cspvt+valve", "frost"), ("fresnel+tank", "heat"), ("cpc", "any"),
    ("hcpv", "heat"), ("lahore+reflector", "heat"), ("nairobi+anemometer", "any"),
)  # fmt: skip


def whole_campaign():
    chance = random.Random("campaign")
    fault_free = {
        setup: [
            _fault_free(f"{setup}-{climate}-{number}", climate, days)
            for number, (climate, days) in enumerate(
                _OF_A_VARIANT if setup in VARIANTS else _FAULT_FREE, 1
            )
        ]
        for setup in (*BUILT_IN, *EXAMPLES, *VARIANTS)
    }
    cases = [case for each in fault_free.values() for case in each]
    cases += [case for rig in BUILT_IN for case in _month(rig)]
    cases += _days_of_fast_scans()
    setups = [setup for setup, share in _SHARES.items() for _ in range(share)]
    while rig_days(cases) < RIG_DAYS - SHORT_RIG_DAYS:
        number = len(cases)
        choices = fault_free[setups[number % len(setups)]]
        weights = [1 if "-any-" in case.name else 3 for case in choices]
        (reference,) = chance.choices(choices, weights)
        cases.append(_with_faults(reference, number, chance.randint(2, reference.days)))
    return cases + short_campaign()


def short_campaign():
    """For CI."""
    fault_free = [
        _fault_free(f"{setup}-{climate}-short", climate, 3 if number < 2 else 2, interval_s=60)
        for number, (setup, climate) in enumerate(_SHORT)
    ]
    cases = list(fault_free)
    while rig_days(cases) < SHORT_RIG_DAYS:
        number = len(cases) - len(fault_free)
        reference = fault_free[number % len(fault_free)]
        days = reference.days if number < 2 * len(fault_free) else 2
        cases.append(_with_faults(reference, number, days))
    return cases


def rig_days(cases):
    return sum(case.days for case in cases)


def _fault_free(name, climate, days, interval_s=None):
    chance, setup = random.Random(name), name.partition(f"-{climate}-")[0]
    case = Case(
        name, setup.partition("+")[0], None, days, interval_s or chance.choice(_INTERVALS_S),
        chance.randrange(10_000), tuple(VARIANTS.get(setup, "").split()),
    )  # fmt: skip
    start, sky = draw_weather(chance, climate, case.load().rig.site.latitude)
    return case._replace(start=start, settings=case.settings + sky)


def _with_faults(reference, number, days):
    name = f"{reference.name}-faults-{number}"
    chance = random.Random(name)
    how_many = chance.randint(2, 4) + 2 * (days - 1)
    faults = draw_faults(chance, reference.load().rig, how_many, _before_last_day_s(days))
    return reference._replace(name=name, days=days, faults=faults, reference=reference.name)


def _month(rig):
    """Thirty days with faults, and their last three without."""
    month = _fault_free(f"{rig}-any-month", "any", 30, interval_s=60)
    dust = ("simulator.collectors.test.dust.age_days=27",) * (rig == "dust")
    ending = month._replace(
        name=f"{month.name}-end", start=month.start + timedelta(days=27), days=3,
        settings=month.settings + dust,
    )  # fmt: skip
    # A reversed motor waits for a person, and would leave the rest of the month untested.
    faults = draw_faults(
        random.Random(month.name), month.load().rig, 50, _before_last_day_s(30), ["motor-reversed"]
    )
    return month._replace(faults=faults, reference=ending.name), ending


def _days_of_fast_scans():
    """They are too slow for a further day, so their faults end in the afternoon."""
    at_10_s = [(rig, 10, 6) for rig in ("cspvt", "fresnel", "cpc", "hcpv", "lahore", "nairobi")]
    for rig, interval_s, how_many in ("cspvt", 1, 6), ("fresnel", 1, 6), ("cairo", 1, 0), *at_10_s:
        day = _fault_free(f"{rig}-heat-{interval_s}s", "heat", 1, interval_s)
        faults = draw_faults(random.Random(day.name), day.load().rig, how_many, 15 * 3600)
        yield day._replace(faults=faults)


def _before_last_day_s(days):
    return (days - 1) * DAY_S - 3600  # an hour early, in case the clocks go forward
