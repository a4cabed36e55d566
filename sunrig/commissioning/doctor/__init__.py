"""Checks of the computer that a rig runs on. They change nothing, so the daemons may be running."""

from typing import Literal

from msgspec import Struct


class CheckResult(Struct, frozen=True):
    """The result of one check. The text of a failure gives the cause and the fix."""

    check: str
    outcome: Literal["ok", "failed", "skipped"]
    text: str
