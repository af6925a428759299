"""What is raised besides `ValueError`, which is for bad input."""

from typing import Any, TypeVar

T = TypeVar("T")


class RunError(RuntimeError):
    """A run or a check has failed. The command line would exit with 1."""

    result: Any = None
    """What was found before the failure, if anything."""


class CutError(RunError, ValueError):
    """A separator has offered a cut that is invalid, malformed or too wide to check."""


def unless_raised(result: T, error: BaseException | None) -> T:
    """Returns a result, or raises the error that cut it short, with the result as its attribute."""
    if error is None:
        return result
    # A user's exception may refuse attributes, but each has a dict.
    vars(error).setdefault("result", result)
    raise error
