"""An Arduino, an ESP or any board that prints its readings as lines of text, in its own units."""

import math
import re
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from msgspec.structs import replace

from daq.core.errors import SunrigError
from daq.drivers import Buses, Channel, DeviceError, Flag, Reading, SerialDevice, gap, turn_on
from daq.drivers._text_lines import Field, LineSplitter, as_text
from daq.drivers._text_values import ValueFinder, is_column
from daq.hardware.board import SerialPort

_LAST_COLUMN = 100
_VOLTS_STUCK_AFTER_S = 12 * 3600  # to one decimal, a full battery reads the same all day
_START_UP_S = 10  # opening the port resets most boards
_SHORTEST_SILENCE_S = 5
_SILENT_AFTER_PERIODS = 2.5
_ASSUMED_PERIOD_S = 60  # until the board's own is known
_RESET_AFTER_S = 60
_FULL_BUFFER = 4000  # the kernel's holds 4095 bytes, and then keeps the old ones
_BYTES_AT_A_TIME = 1000
_SHORTEST_PAUSE_S, _FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.02, 0.125, 2.0

_STARTING = gap(Flag.LATE, "the board is starting")
_BETWEEN = gap(Flag.BETWEEN, "the board has printed no new value since the last scan")
_SILENT = gap(Flag.ABSENT, "the board prints nothing; check its supply, its cable and its sketch")
_NOISE = gap(Flag.GARBLED, "no readable line arrives; check baud, and that the sketch uses println")


class Settings(SerialDevice, frozen=True, kw_only=True, tag="serial-text"):
    inputs = ("1",)
    follows_device = True
    has_own_pace = True

    def with_defaults(self, channel: Channel) -> Channel:
        if channel.role == "voltage":
            channel = replace(channel, stuck_after=channel.stuck_after or _VOLTS_STUCK_AFTER_S)
        return super().with_defaults(channel)

    def input_problem(self, name: str) -> str | None:
        if re.fullmatch(r"[-+]?[\d.]+", name):
            if name not in map(str, range(1, _LAST_COLUMN + 1)):
                return f"a column's number must be from 1 to {_LAST_COLUMN}"
        elif not name.isprintable() or name != name.strip() or set(name) & set(":=,;|"):
            return 'must be a label alone, such as "T1", or a column\'s number'
        return None


class _Input:
    """When one label or column was printed, and its value until a scan takes it."""

    def __init__(self, now_s: float) -> None:
        self.unread: Field | None = None
        self.printed_at = now_s
        self.periods_s: deque[float] = deque(maxlen=8)
        self.has_printed = False

    def note(self, field: Field, now_s: float) -> None:
        if self.has_printed:
            self.periods_s.append(now_s - self.printed_at)
        self.unread, self.printed_at, self.has_printed = field, now_s, True

    @property
    def silent_after_s(self) -> float:
        # The second longest period, because the longest may have been a fault.
        period_s = min(sorted(self.periods_s)[-2:], default=_ASSUMED_PERIOD_S)
        return max(_SHORTEST_SILENCE_S, _SILENT_AFTER_PERIODS * period_s)


class _Connection:
    """What the board has printed since its port was opened."""

    def __init__(self, serial: SerialPort, inputs: Sequence[str], now_s: float) -> None:
        self.serial = serial
        self.splitter = LineSplitter()
        self._finder = ValueFinder(inputs)
        self._inputs = {name: _Input(now_s) for name in inputs}
        self._bytes_at = self._text_at = -math.inf
        self._last_text = ""

    def feed(self, data: bytes, now_s: float) -> None:
        newest: dict[str, Field] = {}
        self._bytes_at = now_s
        for text in filter(None, map(as_text, self.splitter.feed(data))):
            self._last_text, self._text_at = text, now_s
            newest |= self._finder.find(text)
        for name, field in newest.items():
            self._inputs[name].note(field, now_s)

    def take(self, name: str, now_s: float) -> Reading:
        """A value is given once only."""
        state = self._inputs[name]
        field, state.unread = state.unread, None
        is_known = self._finder.has_seen(name)
        patience_s = state.silent_after_s if is_known else _START_UP_S
        if now_s - state.printed_at > patience_s:
            return self._why_missing(name, since_s=now_s - patience_s)
        if field is None or field.value is None:
            return _BETWEEN if is_known else _STARTING
        if not math.isfinite(field.value):
            return gap(
                Flag.FAULT, f"the board prints {field.text or 'no number'}; check its sensor"
            )
        return Reading(field.value)

    def has_hung(self, now_s: float) -> bool:
        """Whether a board that printed regularly has long been silent."""
        if now_s - self._bytes_at < _RESET_AFTER_S:
            return False
        limits_s = [each.silent_after_s for each in self._inputs.values() if each.periods_s]
        return now_s - self._bytes_at > _RESET_AFTER_S + max(limits_s, default=math.inf)

    def _why_missing(self, name: str, since_s: float) -> Reading:
        if self._bytes_at < since_s:
            return _SILENT
        if self._text_at < since_s:
            return _NOISE
        wanted = f"column {name}" if is_column(name) else name
        heard = f"its last line is {self._last_text[:80]!r}"
        return gap(Flag.ABSENT, f"the board prints no {wanted} ({heard}); check input")


class Driver:
    """A task of its own empties the port between scans, so that the age of each value is known."""

    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        self._port = buses.serial(device)
        self._clock = buses.clock
        self._inputs = [channel.input or device.default_input for channel in channels]
        self._connection: _Connection | None = None
        self._pause_s = _FIRST_PAUSE_S
        self._is_dropped = False
        buses.clock.spawn(device.port, self._listen)

    def read(self) -> list[Reading]:
        # A failed port gives gaps and does not raise, as the listening task opens it again.
        try:
            with turn_on(self._port) as serial:
                connection, _ = self._receive(serial)
                now_s = self._clock.monotonic()
                if connection.has_hung(now_s):
                    self._port.forget()  # opening it again resets the board
                return [connection.take(name, now_s) for name in self._inputs]
        except (DeviceError, SunrigError, OSError) as error:
            flag = Flag.LATE if isinstance(error, TimeoutError) else Flag.ABSENT
            return [gap(flag, str(error))] * len(self._inputs)
        except Exception:
            self._is_dropped = True  # its task must not take the next driver's lines
            raise

    def _listen(self) -> None:
        while not self._is_dropped:
            count = 0
            with suppress(Exception), turn_on(self._port) as serial:  # `read` reports a failure
                _, count = self._receive(serial)
            # Come back well before the buffer is full.
            pause_s = self._pause_s * min(_BYTES_AT_A_TIME / max(count, 1), 2)
            self._pause_s = min(max(pause_s, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S)
            self._clock.sleep(self._pause_s)

    def _receive(self, serial: SerialPort) -> tuple[_Connection, int]:
        """Take what is waiting, and say how many bytes that was."""
        connection = self._connection
        if connection is None or connection.serial is not serial:
            connection = _Connection(serial, self._inputs, self._clock.monotonic())
            self._connection, self._pause_s = connection, _FIRST_PAUSE_S
        waiting = count = serial.in_waiting
        if waiting >= _FULL_BUFFER:
            serial.reset_input_buffer()
            connection.splitter.drop_line()
            self._clock.sleep(_SHORTEST_PAUSE_S)
            waiting = serial.in_waiting
        if waiting:
            connection.feed(serial.read(waiting), self._clock.monotonic())
        if waiting >= _FULL_BUFFER:
            connection.splitter.drop_line()
        return connection, count
