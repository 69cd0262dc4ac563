"""What the engine has noticed, as Python's warnings."""

import inspect
import os
import warnings
from collections.abc import Iterable

_NOTED = ("is a new category", "lies far")


class ConformalWarning(UserWarning):
    """The answers stand, but something about them should be known: drift, or an unbounded one."""


def warn(message: str) -> None:
    """Warns at the nearest caller outside this package."""
    package, frame, level = os.path.dirname(__file__) + os.sep, inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ConformalWarning, stacklevel=level)


def tell(lines: Iterable[str]) -> None:
    """Warns of the command's warnings, and of its hints, and of its notes on what may be mistakes."""
    for line in lines:
        kind, _, message = line.partition(": ")
        if kind in ("warning", "hint") or any(words in message for words in _NOTED):
            warn(message)
