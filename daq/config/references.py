"""The check of a key whose value names something else in the rig file."""

from collections.abc import Collection, Iterator

from daq.core.problems import Key, Problem, suggestion


def unknown_name(key: Key, name: str, known: Collection[str], text: str) -> Iterator[Problem]:
    """Yield a problem, with a suggestion, unless the name is one of the known ones."""
    if name not in known:
        yield Problem(key, f"{text}; {suggestion(name, known)}")
