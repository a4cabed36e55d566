"""Build the pure parts of control from a few numbers."""

from daq.config.water import Protection, Pump
from daq.cooling.conditions import Conditions, compare
from daq.cooling.inputs import ControlInputs
from daq.cooling.pump import PumpControl, Situation
from daq.cooling.rig_interlocks import RigInterlocks
from daq.cooling.settings import Settings
from daq.service.interlocks import Interlock


def settings(**keys):
    """Each key goes to the table that has it."""

    def taken(table):
        return {key: keys.pop(key) for key in table.__struct_fields__ if key in keys}

    return Settings(
        pump=Pump(pin=17, **taken(Pump)), protection=Protection(**taken(Protection)), **keys
    )


def inputs(collector_c, supply_c=20, **others):
    """A rig with one cooled collector."""
    one = dict.fromkeys(("hottest_c", "cooled_c", "coldest_c"), collector_c)
    unknown = {"is_collector_unknown": collector_c is None}
    return ControlInputs(
        **one | unknown | dict.fromkeys(("supply_c", "least_supply_c"), supply_c) | others
    )


def situation(given, sensed, was=None, **others):
    return Situation(sensed, compare(given, sensed, was or Conditions()), **others)


def interlocks():
    return RigInterlocks(*(Interlock(name, "") for name in RigInterlocks._fields))


def states(steps, every_s=100, override=None, **keys):
    """Whether the pump runs after each step, which is the collector's and the tank's °C."""
    given, control, was, seen = settings(**keys), PumpControl(0), Conditions(), []
    control.override = override
    for number, step in enumerate(steps):
        now = situation(given, inputs(*step), was)
        was = now.conditions
        seen.append(int(control.decide(given, now, number * every_s).on))
    return seen
