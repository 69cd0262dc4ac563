"""Columns of times as the extension reads them, and its times as a frame's library holds them."""

import math
from datetime import tzinfo
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from cpreg._column import Column, Floats

# Numbers, or places among the texts if there are any. NaN is missing.
Coded = tuple[Floats, list[str] | None]


def _pandas_zone(column: Column) -> tzinfo | None:
    """The zone of a pandas column, of whichever library that and the column's type are."""
    values = column.values
    if not isinstance(values, nw.Series) or not values.implementation.is_pandas():
        return None
    native = values.to_native()
    is_time = (
        native.dtype.kind == "M"
        and "date32" not in str(native.dtype)
        and "date64" not in str(native.dtype)
    )
    zone: tzinfo | None = native.dt.tz if is_time else None
    return zone


def zone_of(column: Column) -> Any:
    """The zone that a column is held in, as its library has it, or None."""
    return _pandas_zone(column) or getattr(getattr(column.values, "dtype", None), "time_zone", None)


def zone_name(zone: Any) -> str | None:
    """A name such as Europe/Berlin or +05:30."""
    if zone is None or isinstance(zone, str):
        return zone
    if (offset := zone.utcoffset(None)) is not None:
        hours, minutes = divmod(abs(int(offset.total_seconds())) // 60, 60)
        return f"{'-' if offset.days < 0 else '+'}{hours:02}:{minutes:02}"
    return str(getattr(zone, "_filename", zone)).rpartition("zoneinfo/")[2]


def _milliseconds(times: "nw.Series[Any]") -> Floats:
    micro = times.dt.timestamp("us").fill_null(0).cast(nw.Int64).to_numpy()
    return np.where(times.is_null().to_numpy(), math.nan, (micro + 500) // 1000)


def read_times(column: Column) -> tuple[Coded, Coded | None]:
    """The times, and for dates their offsets. Texts and numbers are read as in a file."""
    values = column.values
    dtype = values.dtype if isinstance(values, nw.Series) else None
    if isinstance(values, nw.Series) and _pandas_zone(column) is not None:
        import pandas as pd

        times = pd.DatetimeIndex(
            values.to_native().tolist()
            if isinstance(values.to_native().dtype, pd.ArrowDtype)
            else values.to_native()
        )
        local, utc = (
            _milliseconds(nw.from_native(pd.Series(it), series_only=True))
            for it in (times.tz_localize(None), times.tz_convert(None))
        )
        return (local, None), ((local - utc) / 1000, None)
    if isinstance(values, nw.Series) and isinstance(dtype, nw.Datetime):
        if dtype.time_zone is None:
            return (_milliseconds(values), None), (np.full(len(values), math.nan), None)
        local = _milliseconds(values.dt.replace_time_zone(None))
        return (local, None), ((local - _milliseconds(values)) / 1000, None)
    if dtype is not None and dtype.is_float():
        return (column.numbers(), None), None
    objects = [it.start_time if type(it).__name__ == "Period" else it for it in column.objects()]
    texts, places = Column(column.name, np.array(objects, dtype=object)).coded()
    return (places, texts), None


def as_dates(milliseconds: Floats) -> NDArray[np.datetime64]:
    return milliseconds.astype(np.int64).astype("datetime64[ms]").astype("datetime64[us]")


def in_zone(utc: Floats, zone: Any, unit: Any, backend: Any) -> "nw.Series[Any]":
    """Milliseconds in UTC as times in a zone."""
    times = nw.new_series("time", as_dates(utc), backend=backend).cast(nw.Datetime(unit))
    if backend == "pandas":
        zoned: nw.Series[Any] = nw.from_native(
            times.to_native().dt.tz_localize("UTC").dt.tz_convert(zone), series_only=True
        )
        return zoned
    name = zone_name(zone) or "UTC"
    return times.dt.replace_time_zone("UTC").dt.convert_time_zone(
        "UTC" if name[0] in "+-" and backend == "polars" else name
    )
