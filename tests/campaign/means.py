"""When a rig lacks the means to keep a limit. Each function gives the reason, or None.

These rules see only the rig file, the plant and its faults. What the controller believes is no
excuse, except that a tracker which is locked out or lost cannot move.
"""

from daq.core.channel import IRRADIANCE_ROLES
from daq.service.messages import InterlockList, InterlockState, Position
from firmware_sim.plant.ice import freezing_point_c
from firmware_sim.run.fault_parser import channels_of

BLIND = "every sensor that could tell is lying"
# These give readings that look sound. After any other fault, the controller knows that it is lost.
LIES = ("stuck", "zero", "detached", "swapped")
_PROBES = ("temp_back", "temp_glass")
_NEAR_K = 3  # a controller must stop short of a limit


class Means:
    def __init__(self, rig, simulation):
        self.rig, self.plant = rig, simulation.world.plant
        self.freezing_c = freezing_point_c(rig.fluid)
        self.cooled = [name for name, each in rig.collectors.items() if each.cooled]
        self._computer, self._faults = simulation.computer, simulation.world.faults
        self._channels = {fault: channels_of(fault, rig) for fault in self._faults.planned}
        self._sensors = [(name, rig.purpose(name)) for name in rig.measured]
        self._feedback = {getattr(motor, "feedback", None) for motor in rig.motors.values()} - {
            None
        }
        pump = rig.switched_pump
        self._pumps_unattended = not pump or pump.safe == "on" or rig.protection.heartbeat_pin
        self.look()

    def look(self):
        """Call this before the rules, each time that the plant has moved on."""
        active = self._faults.active
        self.kinds = self._faults.active_kinds
        self.faulty = {name for fault in active for name in self._channels[fault]}
        self._lying = {name for f in active if f.kind in LIES for name in self._channels[f]}
        self.has_control = self._computer.state_of("acquire") == "running"

    def for_cells(self, name):
        if "power-cut" in self.kinds:
            return "no power"
        if self._all_lie(self.probes(name)) and self._all_fail(self.sensors(*IRRADIANCE_ROLES)):
            return BLIND
        no_water = self._for_water(name) or self._tank_too_hot(name)
        no_move = no_water and self._for_defocusing(name)
        return no_move and f"{no_water}, and {no_move}"

    def for_the_tank(self):
        rig = self.rig
        if self._lying and self._all_fail(self.sensors("tank_temp", "water_in")):
            return BLIND
        if rig.dump_valve and self.has_control and not self.any_fails("tank_temp"):
            return None
        if "relay-stuck" in self.kinds:
            return "the pump cannot be stopped"
        if not self.has_control and self._pumps_unattended and "power-cut" not in self.kinds:
            return "the pump runs while the computer is down"
        if rig.protection.priority == "collector" and any(
            self._may_be_too_hot(name) and self._for_defocusing(name) for name in self.cooled
        ):
            return "a hot collector that cannot defocus comes first"
        return None

    def for_frost(self):
        plant, pump = self.plant, self.rig.pump
        air_tells = plant.sky.temp_air <= self.freezing_c and not self.any_fails("temp_air")
        if not air_tells and any(self._lying & set(self.probes(name)) for name in self.cooled):
            return BLIND
        probes = [probe for name in self.cooled for probe in self.probes(name)]
        if (self.faulty | self._on_a_hung_bus()) >= {*probes, *self.sensors("temp_air")}:
            return "every probe that could tell is lost"
        if "power-cut" in self.kinds:
            return "no power"
        least_c = pump.tank_min_c if pump and pump.tank_min_c is not None else self.freezing_c + 3
        if self.rig.has_tank and plant.tank.celsius <= least_c + _NEAR_K:
            return "the tank is cold too"
        return next(filter(None, map(self._for_water, self.cooled)), None)

    def for_stowing(self):
        if self.any_fails("wind_speed"):
            return BLIND
        # Lost steps are not found while a switch is faulty, nor in a gale that follows.
        within_s = 4 * 86400 if self._has_had({"dead-switch", "switch-wire"}, 86400) else 3600
        return "the motor or its feedback is faulty" if self._motor_misleads(within_s) else None

    def for_moving(self):
        if "power-cut" in self.kinds or self._computer.state_of("track") != "running":
            return "the tracker is down"
        if self._motor_misleads(0) or (self._feedback and "switch-wire" in self.kinds):
            return "the tracker cannot move"
        if self.is_locked_out():
            return "the tracker is locked out"
        if self.kinds & {"dead-switch", "switch-wire"} and not self.believed_pose():
            return "the tracker cannot home"
        return None

    def for_the_hard_stops(self):
        """Only a switch can save a tracker that is not where it has reason to think."""
        lacks_a_switch = any(not getattr(m, "limit_pin", True) for m in self.rig.motors.values())
        if (lacks_a_switch or "dead-switch" in self.kinds) and self._motor_misleads(86400):
            return "the motor or its feedback is faulty, and no switch guards that end"
        return None

    def can_tell_dry_running(self):
        can_stop = self.rig.switched_pump and self.has_control and "relay-stuck" not in self.kinds
        return can_stop and self.sensors("flow") and not self.any_fails("flow")

    def is_locked_out(self):
        """Rightly so, which is only after its motor has turned the wrong way."""
        return self._has_had({"motor-reversed"}, float("inf")) and any(
            each.state is InterlockState.LOCKED_OUT for each in self.interlocks("track")
        )

    def interlocks(self, daemon):
        message = self._computer.shared_state.read(f"interlocks-{daemon}", InterlockList)
        return message.interlocks if message else []

    def believed_pose(self):
        position = self._computer.shared_state.read("position", Position)
        return position and position.pose

    def sensors(self, *roles):
        return [name for name, purpose in self._sensors if purpose.role in roles]

    def probes(self, collector):
        """A collector without any is judged by its outlet."""
        own = [n for n, c in self._sensors if c.role in _PROBES and c.collector == collector]
        return own or self.sensors("water_out")

    def any_fails(self, *roles):
        return bool(self.faulty) and not self.faulty.isdisjoint(self.sensors(*roles))

    def hottest_c(self, name):
        model = self.plant.collectors[name]
        return model.cell_c if model.settings.has_cells else model.outlet_c

    def _for_water(self, name):
        if name not in self.cooled:
            return "no cooler"
        if self.kinds & {"pump-dead", "dry", "no-cooling"}:
            return "no water"
        if self.plant.has_ice and self.plant.is_frozen_shut(self.plant.collectors[name]):
            return "ice in the loop"
        return None if self.has_control or self._pumps_unattended else "the computer is down"

    def _tank_too_hot(self, name):
        """A full tank excuses a stopped pump only near boiling, or if the rig file says so."""
        rig, tank_c = self.rig, self.plant.tank.celsius
        if not (rig.has_tank and rig.pump) or tank_c < rig.pump.tank_max_c - _NEAR_K:
            return None
        must_stop = rig.protection.priority == "tank" or tank_c > rig.site.boiling_c - 5 - _NEAR_K
        return "the tank is full" if must_stop or self.plant.collectors[name].flow_l_h else None

    def _for_defocusing(self, name):
        if not (self.rig.collectors[name].tracked and self.rig.motors):
            return "no motor"
        if "gale" in self.kinds and self.rig.protection.stow_wind_m_s:
            return "a gale comes first"
        return self.for_moving()

    def _may_be_too_hot(self, name):
        is_hot = self.hottest_c(name) > self.rig.protection.off_sun_c - _NEAR_K
        return is_hot or bool(self.faulty and self.faulty & set(self.probes(name)))

    def _motor_misleads(self, within_s):
        return self._has_had({"stall", "motor-reversed"}, within_s) or self.faulty & self._feedback

    def _has_had(self, kinds, within_s):
        return any(
            fault.kind in kinds and fault.start_utc <= self.plant.utc < fault.end_utc + within_s
            for fault in self._channels
        )

    def _on_a_hung_bus(self):
        if "hung-bus" not in self.kinds:
            return set()
        devices = self.rig.devices
        buses = {
            devices[f.target].built_in_bus() for f in self._faults.active if f.kind == "hung-bus"
        }
        on_them = {name for name, each in devices.items() if each.built_in_bus() in buses - {None}}
        return {name for name, each in self.rig.measured.items() if each.device in on_them}

    def _all_lie(self, channels):
        return bool(self._lying) and self._lying.issuperset(channels)

    def _all_fail(self, channels):
        return self.faulty.issuperset(channels)
