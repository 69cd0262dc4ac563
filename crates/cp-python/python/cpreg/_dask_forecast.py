"""Forecasts of many series over a Dask frame."""

from dataclasses import dataclass, replace
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe import DataFrame
from dask.delayed import delayed
from sklearn.base import clone

from cpreg import _native
from cpreg._forecaster import ConformalForecaster, Learned
from cpreg._notices import Notice, tell
from cpreg._series import NO_ROWS, Look, SeriesRows
from cpreg._series_table import listed

# The column that carries each row's number through the shuffle.
_ROW = "__cpreg_row"
# About this many rows, of whole series, teach the pool. One worker holds them and their models.
_POOLED_ROWS = 50_000

# What a partition tells the last one: whether it has a forecast, its first notice, and its sums.
Report = tuple[bool, list[Notice], str | None]


@dataclass(frozen=True)
class _Job:
    """What every partition is run with. The leader has settled how the times are read, and their step."""

    model: ConformalForecaster
    target: str
    backtest: bool
    leader: Learned | None = None

    def start(
        self, part: pd.DataFrame, pool: str | None = None
    ) -> tuple[_native.SeriesModel, Look, SeriesRows]:
        """A new model for whole series, and their rows."""
        part = part.sort_values(_ROW)
        table, name = self.model._table(part.drop(columns=_ROW), self.target)
        blank = self.model._blank(table, name)
        look, rows = blank.rows(table, name, part[_ROW].to_numpy(float))
        return blank.model.following((self.leader or blank).model, pool), look, rows

    def pool(self, sample: pd.DataFrame) -> str | None:
        model, _, rows = self.start(sample)
        return model.run(rows, self.backtest, True).model().pool()

    def run(self, part: pd.DataFrame, pool: str | None, dtypes: Any) -> tuple[pd.DataFrame, Report]:
        model, look, rows = self.start(part, pool)
        answers = model.run(rows, self.backtest, True)
        tell(answers.notices())
        return look.frame(answers).astype(dtypes), (
            answers.has_any(),
            answers.notices()[:1],
            answers.sums(),
        )

    def finish(
        self, sample: pd.DataFrame, reports: list[Report], pool: str | None, meta: pd.DataFrame
    ) -> pd.DataFrame:
        """The forecasts of the sums. It fails if no partition had any forecast."""
        if not any(has_any for has_any, _, _ in reports):
            texts = [text for _, notices, _ in reports for _, text, *_ in notices]
            raise ValueError(texts[0] if texts else "no series can be forecast")
        if not self.model.hierarchy:
            return meta
        model, look, rows = self.start(sample, pool)
        sums = NO_ROWS._replace(zone=rows.zone, sums=[it for _, _, it in reports if it])
        answers = model.run(sums, self.backtest, False)
        tell(answers.notices())
        lines: pd.DataFrame = look.frame(answers).astype(meta.dtypes.to_dict())
        return lines

    def meta(self, ddf: DataFrame, sample: pd.DataFrame) -> pd.DataFrame:
        """No forecasts, with the types that those of every partition get."""
        model, look, rows = self.start(sample)
        empty: pd.DataFrame = look.frame(model.run(rows, True, True))[:0]
        series, time = listed(self.model.series), listed(self.model.time)
        dtypes = {}
        for column, name in zip(
            series, empty.columns[-len(series) :] if series[1:] else ["series"], strict=True
        ):
            dtype = ddf[column].dtype
            dtype = dtype.categories.dtype if dtype == "category" else dtype
            dtypes[name] = "Int64" if self.model.hierarchy and dtype.kind in "iu" else dtype
        is_whole = (
            len(time) == 1 and ddf[time[0]].dtype.kind in "iu" and empty["time"].dtype.kind == "f"
        )
        return empty.astype(dtypes | ({"time": np.int64} if is_whole else {}))


def _led(job: _Job, ddf: DataFrame) -> tuple[_Job, pd.DataFrame]:
    """The job once all times have settled their spelling and step, and a row to show the types. This checks the options too."""
    time = [it for it in listed(job.model.time) if it in ddf.columns]
    is_needed = (
        job.model.hierarchy or job.model.pool or any(ddf[it].dtype.kind != "M" for it in time)
    )
    sample = ddf.head(1, npartitions=-1) if is_needed else ddf._meta
    sample = sample.assign(**({job.target: 1.0} if job.target in sample else {}), **{_ROW: 1})
    model, look, _ = job.start(sample)
    if len(sample) and time:
        times = ddf[time].drop_duplicates().dropna().compute().reset_index(drop=True)
        rows = sample.iloc[[0] * len(times)].reset_index(drop=True).assign(**dict(times.items()))
        model = model.settled(job.start(rows)[2])
    return replace(job, leader=Learned(model, look)), sample


def _sampled(part: pd.DataFrame, series: list[str], one_in: int) -> pd.DataFrame:
    return part[pd.util.hash_pandas_object(part[series], index=False) % one_in == 0]


def forecast(
    model: ConformalForecaster, ddf: DataFrame, target: str, *, backtest: bool = False
) -> DataFrame:
    """Runs a new copy of `model` on each series, on a worker, and gives a lazy frame of forecasts.

    The lines are those of `model.fit(frame, target).predict()`, or with `backtest` those of
    `model.backtest(frame, target)`, with the series in no particular order. Rows with an empty
    target bring the future values of known features. `model` is not changed.

    With `pool`, the series learn from a sample of them. With `hierarchy`, the sums come last. With
    either, or if they are not held as dates, the times are read once before this returns.

    Parameters
    ----------
    model : ConformalForecaster
        Its `series` names the columns of series.
    ddf : Dask data frame
    target : str
        The column to forecast.
    backtest : bool, default False

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> rows = pd.DataFrame({"shop": ["a", "b"] * 50, "y": [1.0, 10.0] * 50})
    >>> lines = forecast(ConformalForecaster(series="shop"), dd.from_pandas(rows), "y")
    >>> sorted(lines.compute()["prediction"].round())
    [1.0, 10.0]
    """
    series = listed(model.series)
    if not series:
        raise ValueError("series must name the column of series; one series needs no cluster")
    if ddf.index.name is not None and ddf.index.name in (*series, *listed(model.time)):
        ddf = ddf.reset_index()
    for name in (it for it in series if it not in ddf.columns):
        raise ValueError(f"series: there is no column {name!r} among {[*ddf.columns]!r:.300}")
    job, sample = _led(_Job(clone(model), target, backtest), ddf)
    meta = job.meta(ddf, sample)
    numbered = ddf.assign(**{_ROW: 1})
    numbered = numbered.assign(**{_ROW: numbered[_ROW].cumsum()})
    pool = None
    if model.pool:
        one_in = -(-len(ddf) // _POOLED_ROWS) or 1
        pool = delayed(job.pool)(
            numbered.map_partitions(_sampled, series, one_in, meta=numbered._meta)
        )
    run = delayed(job.run, nout=2)
    results = [
        run(part, pool, meta.dtypes.to_dict()) for part in numbered.shuffle(on=series).to_delayed()
    ]
    last = delayed(job.finish)(sample, [report for _, report in results], pool, meta)
    answers: DataFrame = dd.from_delayed(
        [*(frame for frame, _ in results), last], meta=meta, verify_meta=False
    )
    return answers
