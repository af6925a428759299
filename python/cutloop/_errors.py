"""What is raised besides `ValueError`, which is for bad input."""

import sys
import warnings
from collections.abc import Iterable
from typing import Any, TypeVar

T = TypeVar("T")


class RunError(RuntimeError):
    """A run or a check has failed. The command line would exit with 1."""

    result: Any = None
    """What was found before the failure, if anything."""


class CutError(RunError, ValueError):
    """A separator has offered a cut that is invalid, malformed or too wide to check."""


class ReadingWarning(UserWarning):
    """Some of the input was merged, dropped, assumed or left unused, or looks wrong."""


def warn(notes: Iterable[str]) -> None:
    """Warns of each note, at the line that called into the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for note in notes:
        warnings.warn(note, ReadingWarning, stacklevel=level)


def unless_raised(result: T, error: BaseException | None) -> T:
    """Returns a result, or raises the error that cut it short, with the result as its attribute."""
    if error is None:
        return result
    # A user's exception may refuse attributes, but each has a dict.
    vars(error).setdefault("result", result)
    raise error
