"""Single Python values as numbers, days since 1970, or texts."""

import datetime as dt
import enum
import math
import re
from typing import Any, Literal

import numpy as np

Kind = Literal["number", "date", "category"]

_DAY = dt.timedelta(days=1)
_EPOCH = dt.datetime(1970, 1, 1)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].+)?")


def _days(moment: dt.datetime) -> float:
    """A time without a zone is taken as UTC, as the command takes it."""
    offset = moment.utcoffset() or dt.timedelta()
    since = moment.replace(tzinfo=None) - _EPOCH - offset
    return since.days + (since.seconds + since.microseconds / 1e6) / 86_400


def cell(value: Any) -> tuple[Kind | None, Any]:
    """The kind of a value, or None if it is missing, and the value as a float or a text."""
    if type(value) is int:
        return "number", float(value)
    if isinstance(value, enum.Enum):
        return "category", value.name
    if isinstance(value, str | bool | np.bool_):
        text = str(value).strip()
        return ("category", text) if text else (None, math.nan)
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.char}8[us]").item()
    # pandas is optional, so its types are known by name.
    name = type(value).__name__
    if value is None or name in ("NAType", "NaTType"):
        return None, math.nan
    if name == "Interval":
        return "category", str(value)
    if name == "Period":
        return "date", _days(value.start_time)
    if isinstance(value, dt.datetime):
        return "date", _days(value)
    if isinstance(value, dt.date):
        return "date", _days(dt.datetime.combine(value, dt.time()))
    if isinstance(value, dt.time):
        return "date", _days(dt.datetime.combine(_EPOCH, value))
    if isinstance(value, dt.timedelta):
        return "number", value / _DAY
    if isinstance(value, bytes | complex | np.complexfloating):
        raise TypeError(f"{value!r} is not a real number, a text or a date")
    return "number", float(value)


def iso_days(text: str) -> float | None:
    """The days since 1970 of a text such as 2024-03-31 or 2024-03-31 12:00."""
    try:
        return _days(dt.datetime.fromisoformat(text)) if _ISO_DATE.fullmatch(text) else None
    except ValueError:
        return None


def as_number(value: Any) -> float:
    """A value for a column of numbers. It is NaN if it is missing."""
    if isinstance(value, bool | np.bool_):
        return float(value)
    kind, plain = cell(value)
    try:
        if kind != "date":
            return float(plain)
    except ValueError:
        pass
    raise ValueError(f"{value!r:.60} is not a number")


def as_days(value: Any) -> float:
    """A value for a column of dates. It is NaN if it is missing."""
    kind, plain = cell(value)
    days = iso_days(plain) if kind == "category" else plain
    if days is None or (kind == "number" and not math.isnan(days)):
        raise ValueError(f"{value!r:.60} is not a date, or a text such as 2024-03-31")
    return float(days)


def as_text(value: Any) -> str | None:
    """A value for a column of categories, ids or groups. Whole numbers have no decimals."""
    kind, plain = cell(value)
    if kind == "category":
        plain.encode()  # Refuses half a surrogate pair.
        return str(plain)
    if math.isnan(plain):
        return None
    if kind == "date":
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, int | np.integer):
        return str(value)
    return str(int(plain)) if plain.is_integer() else repr(plain)
