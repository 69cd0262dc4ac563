"""Single Python values, by the type that they are held in. `cp-schema` decides what they mean."""

import datetime as dt
import enum
import math
from typing import Any, Literal, NamedTuple

import numpy as np

from cpreg import _native

Kind = Literal["number", "date", "category"]

_DAY = dt.timedelta(days=1)
_EPOCH = dt.datetime(1970, 1, 1)


class Days(NamedTuple):
    """A date or a time."""

    since_1970: float


# None and NaN are missing.
Cell = float | bool | str | Days | None


def _days(moment: dt.datetime) -> Days:
    """A time without a zone is taken as UTC, as the command takes it."""
    offset = moment.utcoffset() or dt.timedelta()
    since = moment.replace(tzinfo=None) - _EPOCH - offset
    return Days(since.days + (since.seconds + since.microseconds / 1e6) / 86_400)


def cell(value: Any) -> Cell:
    """A value of any library as a plain one."""
    if type(value) is int:
        return float(value)
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, str):
        value.encode()  # Refuses half a surrogate pair.
        return str(value).strip() or None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.char}8[us]").item()
    # pandas is optional, so its types are known by name.
    name = type(value).__name__
    if value is None or name in ("NAType", "NaTType"):
        return None
    if name == "Interval":
        return str(value)
    if name == "Period":
        return _days(value.start_time)
    if isinstance(value, dt.datetime):
        return _days(value)
    if isinstance(value, dt.date):
        return _days(dt.datetime.combine(value, dt.time()))
    if isinstance(value, dt.time):
        return _days(dt.datetime.combine(_EPOCH, value))
    if isinstance(value, dt.timedelta):
        return value / _DAY
    if isinstance(value, bytes | complex | np.complexfloating):
        raise TypeError(f"{value!r} is not a real number, a text or a date")
    return float(value)


def as_number(value: Any, kind: Kind = "number") -> float:
    """A value for a column of numbers or dates. It is NaN if it is missing."""
    number = _native.number_in(kind, cell(value))
    if number is None:
        what = "a date, or a text such as 2024-03-31" if kind == "date" else "a number"
        raise ValueError(f"{value!r:.60} is not {what}")
    return number


def as_text(value: Any) -> str | None:
    """A value for a column of categories, ids or groups. Whole numbers have no decimals."""
    plain = cell(value)
    if isinstance(plain, str | bool):
        return str(plain)
    if isinstance(plain, Days):
        return str(value).removesuffix(" 00:00:00")
    if plain is None or math.isnan(plain):
        return None
    if isinstance(value, int | np.integer):
        return str(value)
    return str(int(plain)) if plain.is_integer() else repr(plain)
