"""The local socket that carries the operator's commands to a running daemon."""

import socket
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from daq.core.errors import SunrigError

_TIMEOUT_S = 10
_LONGEST_MESSAGE = 65536


class NotRunningError(SunrigError):
    pass


class _Command(msgspec.Struct):
    name: str
    arguments: dict[str, Any]


class _Reply(msgspec.Struct):
    done: bool
    text: str


def send_command(runtime_dir: Path, daemon: str, name: str, **arguments: object) -> str:
    """The daemon's reply. If it refuses the command, SunrigError is raised with its reason."""
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(_TIMEOUT_S)
            connection.connect(str(runtime_dir / f"{daemon}.sock"))
            connection.sendall(msgspec.json.encode(_Command(name, arguments)) + b"\n")
            reply = msgspec.json.decode(_read_line(connection), type=_Reply)
    except (FileNotFoundError, ConnectionRefusedError):
        fix = "Start it, or point --data at the folder that it uses."
        raise NotRunningError(f"`sunrig {daemon}` is not running. {fix}") from None
    except PermissionError:
        raise SunrigError(f"No right to {runtime_dir}. Join group sunrig, or use sudo.") from None
    except (OSError, msgspec.DecodeError):
        raise SunrigError(f"`sunrig {daemon}` did not answer. See `sunrig status`.") from None
    if not reply.done:
        raise SunrigError(reply.text)
    return reply.text


class CommandServer:
    """Commands arrive on a thread of their own, and are carried out in the daemon's loop."""

    def __init__(self, on_arrival: Callable[[], None]) -> None:
        self._on_arrival = on_arrival
        self.handlers: dict[str, Callable[..., str]] = {}
        self._waiting: deque[tuple[socket.socket, _Command]] = deque()

    def listen(self, path: Path) -> None:
        listener = socket.socket(socket.AF_UNIX)
        try:
            path.unlink(missing_ok=True)
            listener.bind(str(path))
            path.chmod(0o660)
        except OSError as error:
            raise SunrigError(f"{path}: {error}. Set SUNRIG_RUNTIME to another folder.") from None
        listener.listen()
        threading.Thread(target=self._accept, args=(listener,), daemon=True).start()

    def serve(self) -> None:
        while self._waiting:
            connection, command = self._waiting.popleft()
            with connection, suppress(OSError):
                connection.sendall(msgspec.json.encode(self._carry_out(command)) + b"\n")

    def _carry_out(self, command: _Command) -> _Reply:
        try:
            return _Reply(True, self.handlers[command.name](**command.arguments))
        except SunrigError as error:
            return _Reply(False, str(error))
        except (KeyError, TypeError, ValueError):
            return _Reply(
                False, f"The daemon cannot do {command.name!r}. Restart it after upgrades."
            )

    def _accept(self, listener: socket.socket) -> None:
        while True:
            connection, _ = listener.accept()
            connection.settimeout(1)
            try:
                self._waiting.append(
                    (connection, msgspec.json.decode(_read_line(connection), type=_Command))
                )
            except (OSError, msgspec.DecodeError):
                connection.close()
            self._on_arrival()


def _read_line(connection: socket.socket) -> bytes:
    with connection.makefile("rb") as stream:
        return stream.readline(_LONGEST_MESSAGE)
