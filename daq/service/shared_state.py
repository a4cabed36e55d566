"""The latest message of each kind, as small files in the runtime directory, off the SD card."""

import io
import os
import threading
import zlib
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TypeVar

import msgspec

from daq.core.errors import SunrigError
from daq.core.files import locked
from daq.hardware.clock import Clock
from daq.service.messages import Stamped

Message = TypeVar("Message")
StampedMessage = TypeVar("StampedMessage", bound=Stamped)


def runtime_directory(data_dir: Path) -> Path:
    """The folder that a store's daemons share. It is the same for every login."""
    if given := os.environ.get("SUNRIG_RUNTIME"):
        return Path(given)
    memory = Path("/dev/shm")
    store = zlib.crc32(os.fsencode(data_dir.resolve()))  # hashlib would cost each daemon 3 MB
    return (memory if memory.is_dir() else Path("/tmp")) / f"sunrig-{os.getuid()}-{store:08x}"


class SharedState:
    def __init__(self, directory: Path) -> None:
        self.directory = directory

    def publish(self, name: str, message: object) -> None:
        """Never fails: readers take a stale message as a fault, which is the right outcome."""
        with suppress(OSError):
            self._write(name, msgspec.json.encode(message))

    def read(self, name: str, kind: type[Message]) -> Message | None:
        try:
            return msgspec.json.decode(self._read(name), type=kind)
        except (OSError, msgspec.DecodeError):
            return None

    def read_fresh(
        self, name: str, kind: type[StampedMessage], clock: Clock, max_age_s: float
    ) -> StampedMessage | None:
        """Another daemon's message, or None if it is stale."""
        message = self.read(name, kind)
        if message is None or message.boot_id != clock.boot_id:
            return None
        return message if clock.monotonic() - message.monotonic <= max_age_s else None

    def claim(self, daemon: str) -> AbstractContextManager[None]:
        """A lock that keeps a second daemon of this name from starting."""
        try:
            self.directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            if self.directory.stat().st_mode & 0o002:
                raise PermissionError("anyone can write there")
            lock = os.open(self.directory / f"{daemon}.lock", os.O_RDWR | os.O_CREAT, 0o660)
        except OSError as error:
            fix = "Set SUNRIG_RUNTIME to a folder of your own."
            raise SunrigError(f"{self.directory}: {error.strerror or error}. {fix}") from None
        return locked(lock, f"`sunrig {daemon}` is already running here. Stop it first.")

    def _write(self, name: str, content: bytes) -> None:
        """Atomically. Each scan writes messages, and pathlib would triple the cost."""
        draft = f"{self.directory}/.{name}.{threading.get_native_id()}"
        file = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        try:
            is_whole = os.write(file, content) == len(content)
        finally:
            os.close(file)
        if is_whole:
            os.replace(draft, f"{self.directory}/{name}.json")  # noqa: PTH105

    def _read(self, name: str) -> bytes:
        with io.FileIO(f"{self.directory}/{name}.json") as file:
            return file.readall()
