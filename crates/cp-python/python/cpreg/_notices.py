"""What the engine has noticed, as Python's warnings."""

import inspect
import os
import warnings
from collections.abc import Iterable

# A label such as "hint", the text, whether it is warned of, and its row if it is an alarm.
Notice = tuple[str, str, bool, int | None]


class ConformalWarning(UserWarning):
    """The answers stand, but something about them should be known: drift, or an unbounded one."""


def warn(message: str) -> None:
    """Warns at the nearest caller outside this package."""
    package, frame, level = os.path.dirname(__file__) + os.sep, inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ConformalWarning, stacklevel=level)


def tell(notices: Iterable[Notice]) -> None:
    """Warns of the command's warnings, and of its hints, and of its notes on what may be mistakes."""
    for _, text, is_warned, _ in notices:
        if is_warned:
            warn(text)
