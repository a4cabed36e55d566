"""Sets a dead daemon's outputs to their safe levels, even after a boot with a broken rig file."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from daq.config.rig import Rig
from daq.core.errors import BadInputError, SunrigError
from daq.core.files import read_text, write_whole
from daq.hardware.board import Board
from daq.hardware.pins import Output, OutputPin
from daq.service.hardware import outputs_of
from daq.service.shared_state import SharedState

Pins = dict[str, OutputPin]


class SafeOutputs(NamedTuple):
    pins: Pins
    source: str  # where the list comes from, as the end of a sentence
    left_alone: tuple[str, ...] = ()  # why, for each pin that must not be driven


def save_outputs(rig: Rig, daemon: str, data_dir: Path) -> None:
    """Keep the list on the disk, for a later boot at which the rig file does not load."""
    pins = outputs_of(rig, daemon)
    if pins != _read_saved(daemon, data_dir):
        with suppress(OSError):
            if pins:
                data_dir.mkdir(parents=True, exist_ok=True)
            write_whole(_saved_file(daemon, data_dir), msgspec.json.encode(pins))


def find_outputs(
    daemon: str, shared_state: SharedState, load_rig: Callable[[], Rig], rig_path: Path,
    data_dir: Path,
) -> SafeOutputs:  # fmt: skip
    """The pins that the daemon held come first, since the rig file may have changed meanwhile."""
    if (held := shared_state.read(f"outputs-{daemon}", Pins)) is not None:
        return SafeOutputs(held, "as the daemon last held them")
    try:
        return SafeOutputs(outputs_of(load_rig(), daemon), "as the rig file gives them")
    except BadInputError as error:
        saved = _read_saved(daemon, data_dir)
        if saved is None:
            cause = f"No pin was set, since {data_dir} has no list from an earlier start"
            raise BadInputError(f"{error}\n{cause}. Correct the rig file.") from None
    inputs = _input_pins(rig_path)
    return SafeOutputs(
        {name: output for name, output in saved.items() if output.pin not in inputs},
        "from the last good rig file, since this one does not load",
        tuple(
            f"{name} (GPIO {output.pin}) was not set: {rig_path} now gives that pin to a sensor."
            " Correct the rig file."
            for name, output in saved.items()
            if output.pin in inputs
        ),
    )


def make_safe(pins: Pins, board: Board) -> dict[str, str]:
    """Returns the failures by name. One pin that is busy must not stop the others."""
    failures = {}
    for name, pin in pins.items():
        try:
            Output(board.gpio(), pin)
        except SunrigError as error:
            failures[name] = str(error)
    return failures


def _saved_file(daemon: str, data_dir: Path) -> Path:
    return data_dir / f"outputs-{daemon}.json"


def _read_saved(daemon: str, data_dir: Path) -> Pins | None:
    try:
        return msgspec.json.decode(_saved_file(daemon, data_dir).read_bytes(), type=Pins)
    except (OSError, msgspec.DecodeError):
        return None


def _input_pins(rig_path: Path) -> set[int]:
    """The pins that a broken rig file gives only to sensors. Driving one could short it.

    A pin that it also gives to an output is not among them: that may be the very mistake.
    """
    try:
        named = list(_named_pins(read_text(rig_path, limit_mb=1, any_code_page=True)))
    except BadInputError:
        return set()
    outputs = {pin for pin, is_input in named if not is_input}
    return {pin for pin, _ in named} - outputs


def _named_pins(text: str) -> Iterator[tuple[int, bool]]:
    """Each pin, and whether it is a sensor's. By lines, since the text may not be valid TOML."""
    table = ""
    for commented in text.splitlines():
        line = commented.partition("#")[0].strip()
        if line.startswith("["):
            table = line.lstrip("[ ")
        for key, pin in re.findall(r"\b(\w{0,20}pin)\s*=\s*(\d{1,2})\b", line):
            yield (
                int(pin),
                key in ("home_pin", "limit_pin") or (table or line).startswith("devices"),
            )
