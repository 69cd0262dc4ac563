"""Frames of time series as rows for the extension, and its forecasts as frames."""

import math
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import Any, NamedTuple, Self

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from cpreg import _native
from cpreg._cells import Kind
from cpreg._column import Column, Floats

# Numbers, or places among the texts if there are any. NaN is missing.
Coded = tuple[Floats, list[str] | None]

# A line of forecasts starts with the series' place, the time, its offset, the step and the row.
KEYS = 5


class SeriesRows(NamedTuple):
    """What src/forecasting.rs reads."""

    numbers: Floats
    targets: Coded
    features: list[Coded]
    series: Coded | None = None
    times: Coded | None = None
    offsets: Coded | None = None


NO_ROWS = SeriesRows(np.empty(0), (np.empty(0), None), [])


def coded(column: Column, kind: Kind) -> Coded:
    if kind == "category":
        texts, places = column.coded()
        return places, texts
    return (column.days() if kind == "date" else column.numbers()), None


def _milliseconds(times: "nw.Series[Any]") -> Floats:
    micro = times.dt.timestamp("us").fill_null(0).cast(nw.Int64).to_numpy()
    return np.where(times.is_null().to_numpy(), math.nan, (micro + 500) // 1000)


def read_times(column: Column) -> tuple[Coded, Coded | None]:
    """The times, and for dates their offsets. Texts and whole numbers are read as in a file."""
    values = column.values
    dtype = values.dtype if isinstance(values, nw.Series) else None
    if isinstance(values, nw.Series) and isinstance(dtype, nw.Datetime):
        if dtype.time_zone is None:
            return (_milliseconds(values), None), (np.full(len(values), math.nan), None)
        local = _milliseconds(values.dt.replace_time_zone(None))
        return (local, None), ((local - _milliseconds(values)) / 1000, None)
    if dtype is not None and dtype.is_float():
        return (column.numbers(), None), None
    texts = [it.start_time if type(it).__name__ == "Period" else it for it in column.objects()]
    return coded(Column(column.name, np.array(texts, dtype=object)), "category"), None


@dataclass(frozen=True)
class Look:
    """How the user holds series and times, so that forecasts can be given back alike."""

    library: str | None = None
    time: Any = None
    series: Any = None
    # The user's own value for the name of each series.
    labels: dict[str, Any] = field(default_factory=dict)

    def seeing(self, data: object, time: Column | None, series: Column | None) -> Self:
        """This look, brought up to date with a further table."""
        library = data.implementation.value if isinstance(data, nw.DataFrame) else self.library
        dtypes = [getattr(it and it.values, "dtype", None) for it in (time, series)]
        labels = dict(zip(series.texts(), series.objects(), strict=True)) if series else {}
        known = {name: it for name, it in labels.items() if name} | self.labels
        return replace(self, library=library, time=dtypes[0], series=dtypes[1], labels=known)

    def label(self, name: str) -> Any:
        """The user's own value for a series. The command may have read their 12 as 12.0."""
        return self.labels.get(name, self.labels.get(name.removesuffix(".0"), name or None))

    def frame(self, answers: _native.SeriesAnswers, library: str | None = None) -> Any:
        """The forecasts with the command's columns."""
        backend: Any = library or self.library or ("pandas" if find_spec("pandas") else "polars")
        columns = answers.columns()
        lines = np.frombuffer(answers.lines()).reshape(-1, KEYS + len(columns))
        places, times, offsets, steps, rows = lines.T[:KEYS]
        labels = [self.label(name) for name in answers.names()]
        is_local = np.array(answers.follow_local_clock(), dtype=bool)[places.astype(np.int64)]
        is_text = not labels or labels[0] is None
        names = nw.new_series("series", labels, nw.String if is_text else None, backend=backend)
        if self.series is not None and not labels and self.series != nw.Categorical:
            names = names.cast(self.series)
        data = {
            "series": names[places.astype(np.int64)],
            "time": self._times(times, offsets, is_local, answers.has_dates(), backend),
            "step": steps.astype(np.int64),
            "row": _whole("row", rows, backend),
            **dict(zip(columns, lines.T[KEYS:], strict=True)),
        }
        # The library's own constructor, since narwhals' drops the zone of pandas' times.
        module = nw.get_native_namespace(names)
        make = module.table if backend == "pyarrow" else module.DataFrame
        own = {name: _own_index(name, it, backend).to_native() for name, it in data.items()}
        frame = nw.from_native(make(own))
        return frame.with_columns(_with_nulls("y")).to_native()

    def _times(
        self,
        times: Floats,
        offsets: Floats,
        is_local: NDArray[np.bool_],
        has_dates: bool | None,
        backend: Any,
    ) -> Any:
        if has_dates is None:
            has_dates = self.time in (nw.Datetime, nw.Date)
        if not has_dates:
            is_whole = len(times) > 0 and bool(np.all(times == np.round(times)))
            is_float = self.time is not None and self.time.is_float()
            return times.astype(np.int64) if is_whole and not is_float else times
        dtype = self.time if isinstance(self.time, nw.Datetime) else nw.Datetime("us")
        zone, unit = dtype.time_zone, dtype.time_unit
        if zone is None and np.isnan(offsets).all():
            plain = nw.new_series("time", as_dates(times), backend=backend)
            is_date = self.time == nw.Date and backend != "pandas"
            return plain.cast(nw.Date if is_date else nw.Datetime(unit))
        instants = _instants(times, np.nan_to_num(offsets), is_local, zone, backend)
        return instants.cast(nw.Datetime(unit, zone or "UTC"))


def as_dates(milliseconds: Floats) -> NDArray[np.datetime64]:
    return milliseconds.astype(np.int64).astype("datetime64[ms]").astype("datetime64[us]")


def _instants(
    local: Floats, offsets: Floats, is_local: NDArray[np.bool_], zone: str | None, backend: Any
) -> "nw.Series[Any]":
    """Times in a zone. A future time has the offset of the last row, which the zone may change."""

    def in_zone(utc: Floats) -> "nw.Series[Any]":
        times = nw.new_series("time", as_dates(utc), backend=backend).dt.replace_time_zone("UTC")
        return times.dt.convert_time_zone(zone or "UTC")

    utc = local - 1000 * offsets
    if zone is not None:
        utc += is_local * (local - _milliseconds(in_zone(utc).dt.replace_time_zone(None)))
    return in_zone(utc)


def _whole(name: str, values: Floats, backend: Any) -> "nw.Series[Any]":
    """Whole numbers, with nulls for NaN."""
    series = nw.new_series(name, values, backend=backend)
    if backend == "pandas":
        whole: nw.Series[Any] = nw.from_native(series.to_native().astype("Int64"), series_only=True)
        return whole
    whole = series.to_frame().select(_with_nulls(name)).get_column(name)
    return whole.cast(nw.Int64)


def _with_nulls(name: str) -> nw.Expr:
    """A column of floats, with nulls for NaN."""
    return nw.when(~nw.col(name).is_nan()).then(nw.col(name)).alias(name)


def _own_index(name: str, values: Any, backend: Any) -> "nw.Series[Any]":
    """A series whose index, if it has one, counts from 0."""
    if isinstance(values, nw.Series):
        return nw.maybe_reset_index(values)
    return nw.new_series(name, values, backend=backend)
