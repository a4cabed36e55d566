"""The state files that keep the axes' position across restarts.

The position is kept only while they stand still, so an interrupted move leaves no wrong one.
Removing it needs no free space, so a full disk cannot leave a stale position behind.
"""

import os
from contextlib import suppress
from pathlib import Path

import msgspec

from daq.core.files import write_whole

Geometry = tuple[float, float, str]  # the settings that give an angle its meaning


class SavedAxis(msgspec.Struct, frozen=True):
    angle_deg: float
    is_known: bool
    geometry: Geometry
    backlash_is_taken_up: bool = msgspec.field(name="play_is_taken_up")


class SavedPosition(msgspec.Struct, frozen=True):
    boot_id: str
    axes: list[SavedAxis]


class PositionFile:
    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / "tracker-position.json"
        self._homed_path = data_dir / "tracker-homed.json"

    def load(self) -> SavedPosition | None:
        if not os.access(self._path.parent, os.W_OK):
            return None  # on a read-only card, the last move could not have removed it
        try:
            return msgspec.json.decode(self._path.read_bytes(), type=SavedPosition)
        except (OSError, msgspec.DecodeError):
            return None

    def save(self, position: SavedPosition) -> None:
        with suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(self._path, msgspec.json.encode(position))

    def load_homed(self) -> dict[str, Geometry]:
        """The axes that have ever homed, and so turn the right way. This outlasts a move."""
        try:
            return msgspec.json.decode(self._homed_path.read_bytes(), type=dict[str, Geometry])
        except (OSError, msgspec.DecodeError):
            return {}

    def save_homed(self, homed: dict[str, Geometry]) -> None:
        with suppress(OSError):
            write_whole(self._homed_path, msgspec.json.encode(homed))

    def clear(self) -> None:
        with suppress(OSError):
            self._path.unlink()
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)  # or a power cut in mid-move could bring the file back
            finally:
                os.close(folder)


class Notes:
    """Facts that must outlast both a move and a reboot. Each is either noted or not."""

    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / "tracker-notes.json"
        try:
            self._noted = msgspec.json.decode(self._path.read_bytes(), type=set[str])
        except (OSError, msgspec.DecodeError):
            self._noted = set()

    def __contains__(self, fact: str) -> bool:
        return fact in self._noted

    def note(self, fact: str, is_true: bool) -> None:
        if is_true != (fact in self._noted):
            self._noted ^= {fact}
            with suppress(OSError):
                write_whole(self._path, msgspec.json.encode(sorted(self._noted)))
