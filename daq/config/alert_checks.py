"""Problems in [alerts] and [web]."""

from collections.abc import Iterator

from daq.config.parse import Problem
from daq.config.rig import Rig


def check(rig: Rig) -> Iterator[Problem]:
    yield from ()
