"""Latched alarms, kept beside the store so that they survive a restart."""

from pathlib import Path

import msgspec

from daq.core.files import write_whole
from daq.service.messages import Alarm
from daq.store.database import Store


def read_latches(store: Store, daemon: str) -> list[Alarm]:
    try:
        return msgspec.json.decode(_file(store, daemon).read_bytes(), type=list[Alarm])
    except (OSError, msgspec.DecodeError):
        return []


def write_latches(store: Store, daemon: str, alarms: list[Alarm]) -> None:
    if alarms:
        write_whole(_file(store, daemon), msgspec.json.encode(alarms))
    else:
        _file(store, daemon).unlink(missing_ok=True)


def _file(store: Store, daemon: str) -> Path:
    return store.path.with_name(f"latched-{daemon}.json")
