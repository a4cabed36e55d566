"""Problems in the [channels.*] tables."""

from collections.abc import Iterator
from graphlib import CycleError
from itertools import pairwise

from daq.config.columns import derived_channels, order_of_computing
from daq.config.rig import Rig
from daq.core.calibration import Calibration
from daq.core.channel import Channel
from daq.core.formula import Formula
from daq.core.problems import Key, Problem, suggestion
from daq.core.roles import COLLECTOR_ROLES


def check(rig: Rig) -> Iterator[Problem]:
    if not rig.measured:
        yield Problem(("channels",), "there is nothing to measure; add a channel with a device")
    problems: list[Problem] = []
    for name, channel in rig.channels.items():
        key = ("channels", name)
        problems += _meaning(rig, name, key)
        problems += _calibration(channel.calibration, (*key, "calibration"))
        if [bool(channel.device), bool(channel.average), bool(channel.formula)].count(True) != 1:
            problems.append(Problem(key, "give it one of device, average and formula"))
        else:
            problems += (_measured if channel.device else _computed)(rig, channel, key)
    yield from problems
    if not problems:
        try:
            order_of_computing(rig)
        except CycleError as cycle:
            names = cycle.args[1]
            first = next(name for name in names if name in rig.channels)
            yield Problem(
                ("channels", first), f"depends on itself ({' → '.join(names)}); break that"
            )


def _meaning(rig: Rig, name: str, key: Key) -> Iterator[Problem]:
    channel, unit = rig.channels[name], rig.unit_of(name)
    if channel.collector is not None and channel.collector not in rig.collectors:
        hint = suggestion(channel.collector, rig.collectors)
        yield Problem((*key, "collector"), f"no collector {channel.collector!r}; {hint}")
    if channel.role in COLLECTOR_ROLES and channel.collector is None:
        yield Problem((*key, "role"), 'say whose it is; add collector = "NAME"')
    if channel.unit not in (None, unit):
        yield Problem(
            (*key, "unit"), f"its role is in {unit}; remove the key and calibrate to that"
        )
    if (channel.max_spread or channel.at_least) and not channel.average:
        yield Problem(key, "max_spread and at_least belong to an average; remove them")
    if channel.min is not None and channel.max is not None and channel.min >= channel.max:
        yield Problem((*key, "min"), f"must be below max ({channel.max:g})")


def _calibration(calibration: Calibration, key: Key) -> Iterator[Problem]:
    polynomial, table = calibration.polynomial, calibration.table
    forms = [
        f for f in (calibration.scale, calibration.sensitivity, polynomial, table) if f is not None
    ]
    if len(forms) > 1 or not all(forms):
        yield Problem(key, "give one of scale, sensitivity, polynomial and table, and not zero")
    elif polynomial and not any(polynomial[1:]):
        yield Problem((*key, "polynomial"), "is a constant; give [constant, slope, ...]")
    elif bool(polynomial) != bool(calibration.raw_range):
        yield Problem(key, "a polynomial, and nothing else, needs raw_range = [lowest, highest]")
    elif polynomial and not calibration.is_one_way():
        yield Problem((*key, "raw_range"), "the polynomial must only rise or only fall over this")
    elif table:
        steps = {(b[0] > a[0], (b[1] > a[1]) - (b[1] < a[1])) for a, b in pairwise(table)}
        if steps not in ({(True, 1)}, {(True, -1)}):
            rule = "raw values rising, and true values only rising or only falling"
            yield Problem((*key, "table"), f"needs two or more [raw, true] pairs, with {rule}")


def _measured(rig: Rig, channel: Channel, key: Key) -> Iterator[Problem]:
    device = rig.devices.get(channel.device)
    if len(channel.analogs) > 1:
        yield Problem(key, "has more than one kind of sensor; keep one")
    if channel.analogs and device and not device.reads_volts:
        yield Problem((*key, "device"), "this kind of sensor needs an ADC such as the ads1115")
    if channel.loop and channel.loop.at_4_ma == channel.loop.at_20_ma:
        yield Problem((*key, "loop"), "at_4_ma and at_20_ma must differ")
    if couple := channel.thermocouple:
        usable = [name for name, other in rig.measured.items() if not other.thermocouple]
        if couple.cold_junction not in usable:
            hint = suggestion(couple.cold_junction, usable)
            yield Problem((*key, "thermocouple"), f"cold_junction must name a thermometer; {hint}")


def _computed(rig: Rig, channel: Channel, key: Key) -> Iterator[Problem]:
    if channel.input or channel.gain or channel.analogs or channel.calibration != Calibration():
        yield Problem(
            key, "is computed, so it has no input, gain, sensor or calibration; remove it"
        )
    inputs, known = channel.average or [], list(rig.measured)
    key = (*key, "formula" if channel.formula else "average")
    if channel.formula:
        known = [*rig.channels, *derived_channels(rig)]
        try:
            inputs = Formula(channel.formula).inputs
        except ValueError as error:
            yield Problem(key, str(error))
    elif len(set(inputs)) < max(len(inputs), channel.at_least or 2):
        yield Problem(key, "needs two or more different channels, and no fewer than at_least")
    for name in inputs:
        if name not in known:
            yield Problem(key, f"cannot use {name!r}; {suggestion(name, known)}")
