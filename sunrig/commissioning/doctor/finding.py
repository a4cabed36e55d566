"""The outcome of one check."""

from typing import Literal

from msgspec import Struct


class Finding(Struct, frozen=True):
    """The text of a failure names the cause and the fix."""

    check: str
    outcome: Literal["ok", "failed", "skipped"]
    text: str
