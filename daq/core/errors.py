"""Failures that the operator can act on. The message names the cause and the fix."""


class SunrigError(Exception):
    """The job could not be done."""

    exit_status = 1


class BadInputError(SunrigError):
    """A file or an argument is wrong."""

    exit_status = 2
