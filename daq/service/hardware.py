"""A rig's buses and outputs: which daemon opens them, and what it leaves for `sunrig safe`."""

from collections.abc import Callable
from functools import partial

from daq.config.columns import DUMP_VALVE, HEARTBEAT, IV_RELAY, PUMP, PUMP_SPEED
from daq.config.feedback import feedback_devices
from daq.config.rig import Rig
from daq.config.tracker import DcMotor
from daq.config.water import Relay
from daq.drivers import scpi_load
from daq.hardware.board import Board, MissingHardwareError
from daq.hardware.buses import Buses
from daq.hardware.clock import Clock
from daq.hardware.pins import Output, OutputPin
from daq.service.shared_state import SharedState


def open_buses(rig: Rig, board: Board, clock: Clock) -> Buses:
    devices = [(device, len(rig.channels_on(name))) for name, device in rig.devices.items()]
    return Buses(devices, board, clock, rig.site.mains_hz, feedback_devices(rig))


def missing_hardware(rig: Rig, board: Board) -> dict[str, Exception]:
    """What is missing and how to enable it, for each device or output that cannot be reached."""
    detectors: dict[str, Callable[[], object]] = dict.fromkeys(rig.outputs, board.gpio)
    if rig.switched_pump:
        detectors["pump"] = board.gpio
    detectors |= {name: partial(device.detect_bus, board) for name, device in rig.devices.items()}
    missing: dict[str, Exception] = {}
    for name, detect in detectors.items():
        try:
            detect()
        except (MissingHardwareError, OSError) as error:
            missing[name] = error
    return missing


def outputs_of(rig: Rig, daemon: str) -> dict[str, OutputPin]:
    if daemon == "acquire":
        relays = {DUMP_VALVE: rig.dump_valve, **rig.outputs}
        if (pump := rig.pump) and pump.pin:
            relays = {PUMP: Relay(pin=pump.pin, active=pump.active, safe=pump.safe), **relays}
        if pump and pump.pwm_pin:
            relays[PUMP_SPEED] = Relay(pin=pump.pwm_pin, active=pump.pwm_active, safe=pump.safe)
        if rig.iv and rig.iv.relay_pin:
            relays[IV_RELAY] = Relay(pin=rig.iv.relay_pin, active=rig.iv.relay_active)
        if rig.protection.heartbeat_pin:
            relays[HEARTBEAT] = Relay(pin=rig.protection.heartbeat_pin)
        return {
            name: OutputPin(r.pin, r.active == "high", r.safe == "on")
            for name, r in relays.items()
            if r
        }
    pins = {}
    for name, motor in rig.motors.items() if daemon == "track" else ():
        if isinstance(motor, DcMotor):
            pins[f"{name} forward"] = OutputPin(motor.forward_pin)
            pins[f"{name} reverse"] = OutputPin(motor.reverse_pin)
            continue
        pins[f"{name} step"] = OutputPin(motor.step_pin)
        pins[f"{name} dir"] = OutputPin(motor.dir_pin, motor.dir_forward == "high")
        # A motor whose gearing cannot hold the rig must stay powered against the wind.
        pins[f"{name} enable"] = OutputPin(
            motor.enable_pin, motor.enable_active == "high", motor.hold
        )
    return pins


def claim_outputs(
    rig: Rig, daemon: str, board: Board, shared_state: SharedState
) -> dict[str, Output]:
    """Take the daemon's pins, each at its safe level."""
    pins = outputs_of(rig, daemon)
    shared_state.publish(f"outputs-{daemon}", pins)
    return {name: Output(board.gpio(), pin) for name, pin in pins.items()}


def switch_off_load(shared_state: SharedState, board: Board, clock: Clock) -> bool:
    """After the acquisition daemon's death. False if it had no electronic load."""
    device = shared_state.read("load", scpi_load.Settings)
    if device:
        scpi_load.Driver(device, [], Buses([], board, clock)).switch_off()
    return device is not None
