"""Which of a simulation's faults passed without a word from the rig."""

from collections.abc import Mapping, Sequence

from daq.config.rig import Rig
from daq.store.events import StoredEvent
from firmware_sim.faults import KINDS, Fault
from firmware_sim.run.fault_parser import channels_of

_NOT_FAILURES = ("gale", "frost", "no-draw")
_REPORTED_WITHIN_S = 300  # of the fault's end


def unnoticed(faults: Mapping[str, Fault], rig: Rig, warnings: Sequence[StoredEvent]) -> list[str]:
    """Of these faults, by name, the failures of the rig's parts that caused no warning or alarm."""
    faulty = {channel for fault in faults.values() for channel in channels_of(fault, rig)}

    def was_noticed(fault: Fault) -> bool:
        of_others = tuple(f"{name} " for name in faulty - set(channels_of(fault, rig)))
        return any(
            fault.start_utc - 1 <= event.time_ms / 1000 <= fault.end_utc + _REPORTED_WITHIN_S
            for event in warnings
            if event.kind != "rig-file"
            and not (event.kind == "sensor" and event.text.startswith(of_others))
        )

    return [
        name
        for name, fault in faults.items()
        if KINDS[fault.kind].layer == "rig"
        and fault.kind not in _NOT_FAILURES
        and not was_noticed(fault)
    ]
