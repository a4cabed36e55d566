"""The local socket by which the operator asks a running daemon to do something."""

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


class _Request(msgspec.Struct):
    name: str
    arguments: dict[str, Any]


class _Reply(msgspec.Struct):
    done: bool
    text: str


def send_command(runtime_dir: Path, daemon: str, name: str, **arguments: object) -> str:
    """The daemon's answer. A refusal is raised, with its reason."""
    try:
        with socket.socket(socket.AF_UNIX) as line:
            line.settimeout(_TIMEOUT_S)
            line.connect(str(runtime_dir / f"{daemon}.sock"))
            line.sendall(msgspec.json.encode(_Request(name, arguments)) + b"\n")
            reply = msgspec.json.decode(_read_line(line), type=_Reply)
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
    """Requests arrive on a thread of their own, and are carried out in the daemon's loop."""

    def __init__(self, on_arrival: Callable[[], None]) -> None:
        self._on_arrival = on_arrival
        self.handlers: dict[str, Callable[..., str]] = {}
        self._waiting: deque[tuple[socket.socket, _Request]] = deque()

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
            line, request = self._waiting.popleft()
            with line, suppress(OSError):
                line.sendall(msgspec.json.encode(self._carry_out(request)) + b"\n")

    def _carry_out(self, request: _Request) -> _Reply:
        try:
            return _Reply(True, self.handlers[request.name](**request.arguments))
        except SunrigError as refusal:
            return _Reply(False, str(refusal))
        except (KeyError, TypeError, ValueError):
            return _Reply(
                False, f"The daemon cannot do {request.name!r}. Restart it after upgrades."
            )

    def _accept(self, listener: socket.socket) -> None:
        while True:
            line, _ = listener.accept()
            line.settimeout(1)
            try:
                self._waiting.append((line, msgspec.json.decode(_read_line(line), type=_Request)))
            except (OSError, msgspec.DecodeError):
                line.close()
            self._on_arrival()


def _read_line(line: socket.socket) -> bytes:
    with line.makefile("rb") as stream:
        return stream.readline(_LONGEST_MESSAGE)
