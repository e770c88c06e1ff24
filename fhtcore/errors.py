"""Failures that are not the caller's fault. Bad input is a ValueError or a TypeError."""


class Failure(Exception):
    """A check or a build that ran, and did not pass."""


class ToolError(Failure):
    """An outside program failed, is missing, or ran out of time."""


class OutOfTime(ToolError):
    """An outside program was stopped at its time limit."""


class CannotStart(ToolError):
    """An outside program cannot run on this machine, whatever it is given."""
