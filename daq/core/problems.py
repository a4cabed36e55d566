"""A problem in a user's file, with the key at which it was found."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

Key = tuple[str, ...]


class Problem(NamedTuple):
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
