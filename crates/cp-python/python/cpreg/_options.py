"""Keywords as the engine's settings, which the engine checks."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cpreg import _native
from cpreg._keywords import Levels
from cpreg._notices import warn

Settings = dict[str, Any]
_LISTS = {name for name, it in (_native.OPTIONS | _native.SERIES_OPTIONS).items() if it[0]}


def numbers_in(name: str, value: Any) -> list[float]:
    """One number or several, as a list."""
    if type(value) is float and not math.isnan(value):
        return [value]
    try:
        found = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        found = np.empty(0)
    if found.ndim != 1 or found.size == 0 or np.isnan(found).any():
        raise ValueError(f"{name}={value!r}: it must be a number, or a list of numbers")
    return [float(number) for number in found]


def levels(epsilon: Levels | None, confidence: Levels | None) -> list[float] | None:
    """The miss probabilities, whichever way they are given."""
    if confidence is None:
        given = None if epsilon is None else numbers_in("epsilon", epsilon)
        if doubt := _native.doubt_of_levels(given or []):
            warn(doubt)
        return given
    if epsilon is not None:
        raise ValueError("epsilon cannot be used with confidence; give one of them")
    found = [_native.epsilon_of(number) for number in numbers_in("confidence", confidence)]
    if None in found:
        raise ValueError(f"confidence={confidence!r}: it must be strictly between 0 and 1")
    return [number for number in found if number is not None]


def _plain(name: str, value: Any) -> object:
    if name == "range":
        ends = numbers_in(name, value)
        if len(ends) != 2:
            raise ValueError(f"range={value!r}: it must be two numbers, such as (0, math.inf)")
        return ends
    if name == "segments":
        return [str(it) for it in np.atleast_1d(value)]
    if name in _LISTS:
        return numbers_in(name, value)
    if name == "model" and hasattr(value, "predict"):
        raise ValueError(f"model={value!r}: it must be a name; give your own model as estimator")
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | int | float) or value in (math.inf, -math.inf) or value != value:
        raise ValueError(f"{name}={value!r}: it must be a finite number or a name")
    return value


def settings(options: Mapping[str, Any]) -> Settings:
    """The options that are set, as plain values."""
    given = dict(options)
    given["epsilon"] = levels(given.get("epsilon"), given.pop("confidence", None))
    plain = {name: _plain(name, it) for name, it in given.items() if it is not None}
    if plain.get("segments") == []:
        del plain["segments"]
    return plain


def options_of(saved: Settings) -> dict[str, Any]:
    """The keywords that would give a state's settings."""
    options = {name: tuple(it) if isinstance(it, list) else it for name, it in saved.items()}
    return options | ({"epsilon": saved["epsilon"][0]} if len(saved["epsilon"]) == 1 else {})
