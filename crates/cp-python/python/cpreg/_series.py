"""Frames of time series as rows for the extension, and its forecasts as frames."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import Any, NamedTuple, Self

import narwhals as nw
import numpy as np

from cpreg import _native
from cpreg._cells import Kind, as_text
from cpreg._column import Column, Floats
from cpreg._times import Coded, as_dates, in_zone, zone_of

# A line of forecasts starts with the series' place, the time, its offset, the step and the row.
KEYS = 5


class SeriesRows(NamedTuple):
    """What src/forecasting.rs reads."""

    numbers: Floats
    targets: Coded
    features: Sequence[Coded] = ()
    series: Sequence[Coded] = ()
    times: Sequence[tuple[Coded, Coded | None]] = ()
    zone: str | None = None
    sums: Sequence[str] = ()


NO_ROWS = SeriesRows(np.empty(0), (np.empty(0), None))


def coded(column: Column, kind: Kind) -> Coded:
    if kind == "category":
        texts, places = column.coded()
        return places, texts
    return (column.days() if kind == "date" else column.numbers()), None


def name_of(series: Any) -> str:
    """The name of a series, which a user gives by that, or by a tuple of its keys."""
    if not isinstance(series, tuple):
        return as_text(series) or ""
    keys = [name_of(key) for key in series]
    return (
        "/".join(key.replace("\\", "\\\\").replace("/", "\\/") for key in keys)
        if keys[1:]
        else keys[0]
    )


def _labels(column: Column) -> dict[str, Any]:
    return {name: it for name, it in zip(column.texts(), column.objects(), strict=True) if name}


@dataclass(frozen=True)
class Look:
    """How the user holds series and times, so that forecasts can be given back alike."""

    library: str | None = None
    time: Any = None
    series: Any = None
    # The user's own value for the name of each series.
    labels: dict[str, Any] = field(default_factory=dict)
    # The same for each of several columns that name the series.
    keys: tuple[dict[str, Any], ...] = ()
    zone: Any = None

    def seeing(self, data: object, time: list[Column], series: list[Column]) -> Self:
        """This look, brought up to date with a further table."""
        library = data.implementation.value if isinstance(data, nw.DataFrame) else self.library
        dtypes = [
            getattr(it[0].values, "dtype", None) if len(it) == 1 else None for it in (time, series)
        ]
        seen = replace(
            self,
            library=library,
            time=dtypes[0],
            series=dtypes[1],
            zone=zone_of(time[0]) if time else None,
        )
        if len(series) == 1:
            return replace(seen, labels=_labels(series[0]) | self.labels)
        earlier = self.keys or ({},) * len(series)
        return replace(
            seen, keys=tuple(_labels(it) | old for it, old in zip(series, earlier, strict=True))
        )

    def label(self, name: str) -> Any:
        """The user's own value for a series. The command may have read their 12 as 12.0."""
        return self.labels.get(name, self.labels.get(name.removesuffix(".0"), name or None))

    def frame(self, answers: _native.SeriesAnswers, library: str | None = None) -> Any:
        """The forecasts with the command's columns."""
        backend: Any = library or self.library or ("pandas" if find_spec("pandas") else "polars")
        columns = answers.columns()
        lines = np.frombuffer(answers.lines()).reshape(-1, KEYS + len(columns))
        places, times, offsets, steps, rows = lines.T[:KEYS]
        places = places.astype(np.int64)
        labels = [self.label(name) for name in answers.names()]
        names = _labelled("series", labels, backend)
        if self.series is not None and not labels and self.series != nw.Categorical:
            names = names.cast(self.series)
        data = {
            "series": names[places],
            "time": self._times(times, offsets, answers, backend),
            "step": steps.astype(np.int64),
            "row": _whole("row", rows, backend),
            **dict(zip(columns, lines.T[KEYS:], strict=True)),
        }
        key_columns, keys = answers.keys()
        for at, name in enumerate(key_columns):
            known = self.keys[at] if self.keys else {}
            data[name] = _labelled(
                name, [known.get(it[at], it[at] or None) for it in keys], backend
            )[places]
        # The library's own constructor, since narwhals' drops the zone of pandas' times.
        module = nw.get_native_namespace(names)
        make = module.table if backend == "pyarrow" else module.DataFrame
        own = {name: _own_index(name, it, backend).to_native() for name, it in data.items()}
        frame = nw.from_native(make(own))
        return frame.with_columns(_with_nulls("y")).to_native()

    def _times(
        self, times: Floats, offsets: Floats, answers: _native.SeriesAnswers, backend: Any
    ) -> Any:
        kind, zone = answers.time_kind(), self.zone or getattr(self.time, "time_zone", None)
        if kind == "number" or (kind == "none" and self.time not in (nw.Datetime, nw.Date)):
            is_whole = len(times) > 0 and bool(np.all(times == np.round(times)))
            is_float = self.time is not None and self.time.is_float()
            return times.astype(np.int64) if is_whole and not is_float else times
        unit = self.time.time_unit if isinstance(self.time, nw.Datetime) else "us"
        if zone is None and kind != "instant":
            plain = nw.new_series("time", as_dates(times), backend=backend)
            is_date = self.time == nw.Date and backend != "pandas"
            return plain.cast(nw.Date if is_date else nw.Datetime(unit))
        return in_zone(
            times - 1000 * np.nan_to_num(offsets), zone or answers.zone() or "UTC", unit, backend
        )


def _labelled(name: str, labels: list[Any], backend: Any) -> "nw.Series[Any]":
    """A column of the user's own values. A key that is summed over has none, and whole numbers stay whole."""
    present = [it for it in labels if it is not None]
    if len({isinstance(it, str) for it in present}) > 1:
        labels = [as_text(it) for it in labels]
    elif (
        backend == "pandas"
        and present
        and len(present) < len(labels)
        and all(type(it) is int for it in present)
    ):
        return _whole(name, np.array(labels, dtype=float), backend)
    return nw.new_series(name, labels, None if present else nw.String, backend=backend)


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
