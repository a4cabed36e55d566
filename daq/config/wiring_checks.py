"""Checks across tables of how the rig is wired: pins, addresses, ports and inputs."""

from collections.abc import Iterator

from daq.config.rig import Rig
from daq.core.problems import Key, Problem, suggestion
from daq.hardware.device import SerialDevice


def check(rig: Rig) -> Iterator[Problem]:
    for name, device in rig.devices.items():
        for setting, text in device.problems().items():
            yield Problem(("devices", name, setting), text)
    yield from _inputs(rig)
    yield from _serial_ports(rig)
    buses = filter(None, (device.built_in_bus() for device in rig.devices.values()))
    owners = {f"GPIO {pin}": bus.name for bus in buses for pin in bus.pins}
    for key, thing in _claims(rig):
        if thing in owners:
            yield Problem(key, f"{thing} is also used by {owners[thing]}; move one of them")
        owners.setdefault(thing, ".".join(key))


def _inputs(rig: Rig) -> Iterator[Problem]:
    for name, channel in rig.measured.items():
        key = ("channels", name)
        device = rig.devices.get(channel.device)
        if device is None:
            hint = suggestion(channel.device, rig.devices)
            yield Problem((*key, "device"), f"no device {channel.device!r}; {hint}")
            continue
        if not device.problems() and (problem := device.input_problem(channel.input)):
            yield Problem((*key, "input"), problem)
        if channel.gain is not None and not device.reads_volts:
            yield Problem(
                (*key, "gain"), "only an ADC such as the ads1115 has a gain; use calibration.scale"
            )


def _serial_ports(rig: Rig) -> Iterator[Problem]:
    first_on_port: dict[str, str] = {}
    for name, device in rig.devices.items():
        if not isinstance(device, SerialDevice):
            continue
        first_name = first_on_port.setdefault(device.port, name)
        first = rig.devices[first_name]
        if first_name != name and not (device.shares_port and device.driver == first.driver):
            text = f"{device.port} is also used by devices.{first_name}; give each its own port"
            yield Problem(("devices", name, "port"), text)
            continue
        for setting in ("baud", "parity", "stop_bits"):
            if getattr(device, setting) != getattr(first, setting):
                text = f"differs from another device's on {device.port}; make them equal"
                yield Problem(("devices", name, setting), text)


def _claims(rig: Rig) -> Iterator[tuple[Key, str]]:
    for name, device in rig.devices.items():
        for setting, thing in device.claims().items():
            yield ("devices", name, setting), thing
    for name, channel in rig.measured.items():
        if source := rig.devices.get(channel.device):
            used = channel.input or source.default_input or "the input"
            yield ("channels", name, "input"), f"{used} of {channel.device}"
    for name, relay in (("pump", rig.pump), ("dump_valve", rig.dump_valve)):
        if relay:
            yield (name, "pin"), f"GPIO {relay.pin}"
    if rig.pump and rig.pump.pwm_pin:
        yield ("pump", "pwm_pin"), f"GPIO {rig.pump.pwm_pin}"
    if rig.iv and rig.iv.relay_pin:
        yield ("iv", "relay_pin"), f"GPIO {rig.iv.relay_pin}"
    for name, motor in rig.motors.items():
        for setting in ("step_pin", "dir_pin", "enable_pin", "home_pin", "limit_pin"):
            if pin := getattr(motor, setting):
                yield ("tracker", name, setting), f"GPIO {pin}"
