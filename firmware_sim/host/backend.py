"""The device side of every pin and bus. Calls use plain values, so they can cross a socket."""

import errno
import math
from collections.abc import Callable

from daq.config.rig import Rig
from daq.config.tracker import DcMotor, StepperMotor
from daq.core.errors import BadInputError, describe_bug
from daq.drivers import I2cDevice, SerialDevice, SpiDevice
from daq.drivers.pi import Settings as PiSettings
from daq.hardware.board import Edge
from firmware_sim.devices import pi, twin_class
from firmware_sim.faults import Faults
from firmware_sim.host.buses import BusBackend
from firmware_sim.host.h_bridge import BridgeChip
from firmware_sim.host.sensor import sensors_of
from firmware_sim.host.step_driver import StepDriver
from firmware_sim.host.switch_noise import SwitchNoise
from firmware_sim.plant.actuator import ActuatorModel
from firmware_sim.plant.plant import Plant
from firmware_sim.plant.tracker import AxisModel
from firmware_sim.twin import BaseTwin, DeviceContext, I2cTwin, SerialTwin, SignalSource, SpiTwin

_ENCLOSURE_OVER_AIR_K = 5
_HEARTBEAT_TIMER_S = 10
_TWIN_FOR_BUS = {I2cDevice: I2cTwin, SpiDevice: SpiTwin, SerialDevice: SerialTwin}


class IoBackend(BusBackend):
    def __init__(
        self,
        rig: Rig,
        plant: Plant,
        faults: Faults,
        now_s: Callable[[], float],
        block: Callable[[float], None],
        epoch: float,
        seed: int,
    ) -> None:
        """True UTC is `epoch` plus `now_s()`."""
        super().__init__(faults, block)
        self._rig = rig
        self._plant = plant
        self._now_s = now_s
        self._epoch = epoch
        self._outputs = {output.pin: name for name, output in rig.outputs.items()}
        self._pump_relay_is_closed = plant.pump_has_power  # for good, if the pump has no relay
        self._heartbeat_ends_s = math.inf  # never, while there is no such relay or no power
        self.sensors = sensors_of(rig, plant, faults, seed)
        self._switch_noise = SwitchNoise(faults, seed)
        self._owners: dict[int, int] = {}
        self._high_shares: dict[int, float] = {}  # of the pins that carry PWM
        twins = [self._connect_twin(name, now_s) for name in rig.devices]
        for pin in self.spi_chips:
            self._set_chip_select(pin, None)
        self.sleeping_libraries = {name for twin in twins for name in twin.SLEEPING_LIBRARIES}
        # The Pi reports on itself even if no channel reads it.
        unread = pi.Twin(
            PiSettings(), DeviceContext("", {}, faults, now_s, self._block, self._board_c)
        )
        self._health = next((twin for twin in twins if isinstance(twin, pi.Twin)), unread)
        self.step_drivers: dict[int, StepDriver] = {}  # by each of their pins
        self._switches: dict[int | None, Callable[[], bool]] = {}
        self.bridges: dict[int, BridgeChip] = {}  # by each of their pins
        for number, motor in enumerate(rig.motors.values()):
            if isinstance(motor, DcMotor):
                self._connect_bridge(number, motor, epoch)
            else:
                self._connect_motor(number, motor, epoch)
        self._followers = [s.follow_plant for s in self.sensors.values() if s.lags]
        self._followers += [source.follow_plant for source in self.pulse_sources.values()]
        self._followers += [bridge.catch_up for bridge in dict.fromkeys(self.bridges.values())]

    def follow_plant(self) -> None:
        for follow in self._followers:
            follow()
        if self._heartbeat_ends_s < math.inf:
            self._power_pump()

    # GPIO

    def pin_claim(self, owner: int, pin: int) -> None:
        if self._owners.setdefault(pin, owner) != owner:
            raise OSError(errno.EBUSY, "GPIO busy")

    def pin_free(self, owner: int, pin: int) -> None:
        if self._owners.get(pin) == owner:
            del self._owners[pin]

    def release(self, owner: int) -> None:
        """A process has ended. As on a Pi, its outputs stay as they were, even in mid-pulse."""
        for pin, share in list(self._high_shares.items()):
            if self._owners.get(pin) == owner:
                self.pin_write(pin, round(share), 0)
        for pin in self.bridges:
            if self._owners.get(pin) == owner:
                self.pin_cancel_pulses(pin)
        self.release_buses(owner)
        self._owners = {pin: holder for pin, holder in self._owners.items() if holder != owner}

    def pin_write(self, pin: int, level: int, at_s: float) -> None:
        if bridge := self.bridges.get(pin):
            bridge.write(pin, level)
        if self._high_shares.pop(pin, None) is None and self.levels.get(pin) == level:
            return
        self.levels[pin] = level
        if pin in self.spi_chips:
            self._set_chip_select(pin, level)
        else:
            self._drive(pin, level, at_s)

    def pin_pulse(self, pin: int, high_share: float) -> None:
        self._high_shares[pin] = high_share
        self._set_pump_speed(pin, high_share)

    def pin_start_pulse(self, pin: int, seconds: float) -> None:
        self.bridges[pin].start_pulse(pin, seconds)

    def pin_cancel_pulses(self, pin: int) -> None:
        self.bridges[pin].cancel_pulses(pin)

    def pin_read(self, pin: int) -> int:
        if pin in self._switches:
            return int(self._switches[pin]() != self._switch_noise.spoils(pin))
        return self.levels.get(pin, 1)

    def take_edges(self, pin: int) -> list[Edge]:
        return self.pulse_sources[pin].take_edges() if pin in self.pulse_sources else []

    def power_off(self, at_s: float) -> None:
        floating, self.levels, self._owners = self.levels, {}, {}
        self._high_shares.clear()
        self._heartbeat_ends_s = math.inf
        for pin, bridge in self.bridges.items():
            bridge.write(pin, 0)
        for pin in floating:
            self._drive(pin, None, at_s)
        for pin in self.spi_chips:
            self._set_chip_select(pin, None)

    # The Pi itself

    def thermal_zone(self) -> str:
        return self._health.thermal_zone()

    def get_throttled(self) -> str:
        return self._health.get_throttled()

    def free_bytes(self) -> int:
        return self._health.free_bytes()

    def _connect_twin(self, name: str, now_s: Callable[[], float]) -> BaseTwin:
        device, iv = self._rig.devices[name], self._rig.iv
        sensors: dict[str, SignalSource] = {
            channel.input or device.default_input: self.sensors[channel_name]
            for channel_name, channel in self._rig.channels_on(name).items()
        }
        panel = self._plant.collectors[iv.collector] if iv and iv.device == name else None
        context = DeviceContext(
            name, sensors, self._faults, now_s, self._block, self._board_c, panel
        )
        build = twin_class(device.driver)
        for bus, base in _TWIN_FOR_BUS.items():
            if issubclass(build, base) and not isinstance(device, bus):
                fix = f"needs a driver with Settings({bus.__name__}). Change one of them"
                raise BadInputError(f"{build.__module__}: Twin({base.__name__}) {fix}.")
        try:
            twin = build(device, context)
            twin.connect(self)
        except Exception as error:  # a plug-in can fail in any way
            cause = describe_bug(error)
            raise BadInputError(f"{build.__module__}: its Twin fails to start ({cause}).") from None
        return twin

    def _connect_bridge(self, number: int, motor: DcMotor, epoch: float) -> None:
        tracker = self._plant.tracker
        assert tracker
        actuator = tracker.axes[number]
        assert isinstance(actuator, ActuatorModel)
        bridge = BridgeChip(
            motor, actuator, self._now_s, lambda at_s: tracker.follow_axes(epoch + at_s)
        )
        self.bridges |= dict.fromkeys((motor.forward_pin, motor.reverse_pin), bridge)
        feedback = self.sensors[motor.feedback]
        feedback.truth = bridge.angle_deg
        feedback.noise = self._rig.simulator.axis.feedback_noise_deg

    def _connect_motor(self, number: int, motor: StepperMotor, epoch: float) -> None:
        tracker, fault = self._plant.tracker, self._faults.find
        assert tracker
        axis, opens_when_pressed = tracker.axes[number], motor.switches == "normally-closed"
        assert isinstance(axis, AxisModel)

        def home_is_open() -> bool:
            pressed = axis.presses_home_switch and not fault("dead-switch")
            return pressed == opens_when_pressed or fault("switch-wire") is not None

        self._switches[motor.home_pin] = home_is_open
        self._switches[motor.limit_pin] = lambda: axis.presses_limit_switch == opens_when_pressed
        driver = StepDriver(motor, lambda way, at_s: tracker.pulse(axis, way, epoch + at_s, at_s))
        self.step_drivers |= dict.fromkeys(
            (motor.step_pin, motor.dir_pin, motor.enable_pin), driver
        )

    def _drive(self, pin: int, level: int | None, at_s: float) -> None:
        if driver := self.step_drivers.get(pin):
            driver.on_edge(pin, level, at_s)
            return
        rig, active = self._rig, {None: "", 0: "low", 1: "high"}[level]
        if rig.pump and pin == rig.pump.pin:
            self._pump_relay_is_closed = rig.pump.active == active
            self._power_pump()
        elif pin == rig.protection.heartbeat_pin and level == 0:
            self._heartbeat_ends_s = self._now_s() + _HEARTBEAT_TIMER_S
        elif rig.dump_valve and pin == rig.dump_valve.pin:
            self._plant.dump_valve_is_open = rig.dump_valve.active == active
        elif name := self._outputs.get(pin):
            is_on = rig.outputs[name].active == active
            self._plant.outputs[name].switch(self._epoch + self._now_s(), is_on=is_on)
        elif rig.iv and pin == rig.iv.relay_pin:
            self._plant.collectors[rig.iv.collector].is_on_battery = rig.iv.relay_active != active
        self._set_pump_speed(pin, level or 0)

    def _power_pump(self) -> None:
        """Through its own relay, or through the heartbeat's once that has dropped."""
        has_dropped = self._now_s() > self._heartbeat_ends_s
        self._plant.pump_has_power = self._pump_relay_is_closed or has_dropped

    def _set_pump_speed(self, pin: int, high_share: float) -> None:
        if (pump := self._rig.pump) and pin == pump.pwm_pin:
            self._plant.pump_duty = high_share if pump.pwm_active == "high" else 1 - high_share

    def _board_c(self) -> float:
        return self._plant.sky.temp_air + _ENCLOSURE_OVER_AIR_K
