"""The errors that fhtcore raises on purpose. Any other exception is a bug."""


class BadValue(ValueError):
    """A user's mistake: an argument or a file whose value or content is not allowed."""


class BadType(TypeError):
    """A user's mistake: an argument of the wrong type, or with an unknown name."""


class Failure(Exception):
    """A check or a build that ran, and did not pass."""


class ToolError(Failure):
    """An outside program failed, is missing, or ran out of time."""


class OutOfTime(ToolError):
    """An outside program was stopped at its time limit."""


class CannotStart(ToolError):
    """An outside program cannot run on this machine, whatever it is given."""
