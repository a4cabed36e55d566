"""Failures that the operator can act on. The message names the cause and the fix."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

Key = tuple[str, ...]


class SunrigError(Exception):
    """The job could not be done."""

    exit_status = 1


class BadInputError(SunrigError):
    """A file or an argument is wrong."""

    exit_status = 2


class Problem(NamedTuple):
    """What is wrong at one key of a user's file."""

    key: Key
    text: str


def suggestion(word: str, known: Iterable[str]) -> str:
    choices = list(known)
    if close := difflib.get_close_matches(word.lower(), choices, n=1):
        return f'did you mean "{close[0]}"?'
    return f"choose from {', '.join(choices)}" if choices else "there are none"


def unknown_name(key: Key, name: str, known: Collection[str], text: str) -> Iterator[Problem]:
    """Yield a problem, with a suggestion, unless the name is one of the known ones."""
    if name not in known:
        yield Problem(key, f"{text}; {suggestion(name, known)}")


def describe_bug(error: Exception) -> str:
    """An unexpected error, with the file and line that raised it."""
    place, frame = "", error.__traceback__
    while frame:
        place = f", at {frame.tb_frame.f_code.co_filename.rpartition('/')[2]}:{frame.tb_lineno}"
        frame = frame.tb_next
    return f"{type(error).__name__}: {error}{place}"
