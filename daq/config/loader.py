"""Reads a rig file, applies --set, checks it, and reports every problem by file and line."""

import re
import tomllib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from daq.config import channel_checks, cooling_checks, device_checks
from daq.config.channel_defaults import with_channel_defaults
from daq.config.columns import added_columns, columns
from daq.config.hazards import hazards
from daq.config.parse import Untyped, parse
from daq.config.rig import Rig
from daq.config.strategy import StrategyFile, read_strategy
from daq.config.tracker import mounting_problems
from daq.core.errors import BadInputError, Key, Problem
from daq.core.files import read_text

_NAME = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_NAME}(?:\s*\.\s*{_NAME})*"
# Columns of an export, and tags in InfluxDB.
_RESERVED_NAMES = ("time", "rig", "source", "clock")
_RESERVED_ENDINGS = ("_flag", "_suspect")


class RigFile(NamedTuple):
    rig: Rig
    path: Path
    text: str
    overrides: dict[Key, Any]  # from --set, as the file would hold them
    settings: Sequence[str] = ()  # the same, as they were given

    def strategy(self) -> StrategyFile | None:
        """It is read only on demand, since a missing file must not stop the rig or a report."""
        name = self.rig.control.strategy
        return read_strategy(name, self.path) if name else None

    def warnings(self) -> list[str]:
        """What is accepted but unwise, each with its file and line."""
        tracker = self.rig.tracker
        pump_keys = [*tomllib.loads(self.text).get("pump", {})]
        pump_keys += [
            key[1] for key in self.overrides if key[0] == "pump" and key[1] not in pump_keys
        ]
        found = [
            *device_checks.warnings(self.rig),
            *cooling_checks.warnings(self.rig, pump_keys),
            *(tracker.warnings() if tracker else ()),
        ]
        return self._located(found)

    def hazards(self) -> list[str]:
        """What the rig cannot protect itself from. Its owner may have reasons to accept that."""
        return self._located(list(hazards(self.rig)))

    def _located(self, found: list[Problem]) -> list[str]:
        return locate(found, self.path, self.text, self.overrides).splitlines()


def load_rig(path: Path, settings: Sequence[str] = ()) -> RigFile:
    """Read a rig file. Settings of the form `dotted.key=value` override its values."""
    return load_rig_text(read_text(path, limit_mb=1), path, settings)


def load_rig_text(text: str, path: Path, settings: Sequence[str]) -> RigFile:
    document = parse_toml(text, path)
    overridden = dict(_apply(setting, document) for setting in settings)
    cooling_checks.add_thermal_defaults(document)
    problems: list[Problem] = []
    rig = parse(document, Rig, (), problems)
    rig = rig if problems else with_channel_defaults(rig)
    if problems := problems or list(check(rig)):
        raise BadInputError(locate(problems, path, text, overridden))
    overrides = {key: given.typed for key, given in overridden.items()}
    return RigFile(rig, path, text, overrides, tuple(settings))


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        fix = "Write key = value, with text in straight quotes and a point in decimals."
        raise BadInputError(f"{path}: not valid TOML: {error}. {fix}") from None


def locate(problems: list[Problem], path: Path, text: str, overridden: Collection[Key] = ()) -> str:
    """Format one line for each problem, with its file and line number."""
    lines = dict(reversed(list(_key_lines(text))))
    messages = []
    for key, explanation in problems:
        known = [lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in lines]
        place = f"{path}:{known[0]}:" if known else f"{path}:"
        has_override_inside = any(each[: len(key)] == key for each in overridden)
        if key in overridden or (has_override_inside and key not in lines):
            place = "--set"
        messages.append(f"{place} {'.'.join(key)}: {explanation}")
    return "\n".join(messages)


def _apply(setting: str, document: dict[str, Any]) -> tuple[Key, Untyped]:
    match = re.fullmatch(rf"\s*({_DOTTED})\s*=(.*)", setting, re.DOTALL)
    if not match:
        raise BadInputError("--set takes dotted.key=value, for example scan.interval=10s")
    key = _split(match[1])
    table = document
    for name in key[:-1]:
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise BadInputError(f"--set {match[1]}: {name} is a value, not a table; end there")
    table[key[-1]] = given = Untyped(match[2].strip())
    return key, given


def _split(dotted: str) -> Key:
    return tuple(name.strip("\"'") for name in re.findall(_NAME, dotted))


def _key_lines(text: str) -> Iterator[tuple[Key, int]]:
    table: Key = ()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(rf"\s*\[\s*({_DOTTED})\s*\]", line):
            table = _split(header[1])
            yield table, number
        elif assignment := re.match(rf"\s*({_DOTTED})\s*=", line):
            yield (*table, *_split(assignment[1])), number


def check(rig: Rig) -> Iterator[Problem]:
    """Run every check. A table's own checks are in its module, as `problems`."""
    yield from rig.site.problems()
    yield from _names(rig)
    yield from channel_checks.check(rig)
    yield from channel_checks.check_roles(rig)
    for name, collector in rig.collectors.items():
        others = [other for other in rig.collectors if other != name]
        yield from collector.problems(("collectors", name), others)
    yield from rig.scan.problems()
    yield from cooling_checks.check(rig)
    if rig.iv:
        yield from rig.iv.problems(rig.devices, rig.collectors)
    yield from rig.influxdb.problems()
    yield from mounting_problems(rig.tracker, rig.collectors)
    if rig.tracker:
        yield from rig.tracker.problems()
    yield from device_checks.check(rig)
    yield from rig.alerts.problems(columns(rig))
    yield from rig.simulator.problems(rig.measured, rig.collectors)
    yield from rig.costs.problems(rig.collectors)


def _names(rig: Rig) -> Iterator[Problem]:
    names: dict[Key, str] = {("name",): rig.name}
    names |= {("channels", name): name for name in rig.channels}
    names |= {("collectors", name): name for name in rig.collectors}
    names |= {("outputs", name): name for name in rig.outputs}
    for key, name in names.items():
        if not (0 < len(name) <= 64 and name.isprintable()) or "\\" in name or name[0] in "_ ":
            rule = "1 to 64 printable characters, no backslash, and no _ or space in front"
            yield Problem(key, f"InfluxDB cannot hold this name; use {rule}")
    taken = {"channels": [*added_columns(rig)], "outputs": []}
    for key, name in names.items():
        is_reserved = name in _RESERVED_NAMES or name.endswith(_RESERVED_ENDINGS)
        if key[0] in taken and (is_reserved or name in taken[key[0]]):
            yield Problem(key, "sunrig uses this name for a column; choose another")
