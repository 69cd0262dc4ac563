"""Forecasts of many series over a Dask frame."""

from typing import Any

import numpy as np
import pandas as pd
from dask.dataframe import DataFrame
from sklearn.base import clone

from cpreg._forecaster import ConformalForecaster
from cpreg._notices import Notice, tell
from cpreg._series import NO_ROWS

# The column that carries each row's number through the shuffle.
_ROW = "__cpreg_row"


def _forecast(
    part: pd.DataFrame, model: ConformalForecaster, target: str, backtest: bool
) -> tuple[pd.DataFrame, list[Notice]]:
    """The forecasts of whole series, and what was noticed."""
    part = part.sort_values(_ROW)
    table, name = model._table(part.drop(columns=_ROW), target)
    blank = model._blank(table, name)
    look, rows = blank.rows(table, name, part[_ROW].to_numpy(float))
    if backtest:
        answers, notices = blank.model.backtest(rows, True), []
    else:
        learned, notices = blank.model.learn(rows)
        answers = learned.forecast(NO_ROWS, True)
    return look.frame(answers), notices + answers.notices()


def _partition(
    part: pd.DataFrame, model: ConformalForecaster, target: str, backtest: bool, dtypes: Any
) -> pd.DataFrame:
    frame, notices = _forecast(part, model, target, backtest)
    tell(notices)
    return frame.astype(dtypes)


def _meta(model: ConformalForecaster, ddf: DataFrame, target: str) -> pd.DataFrame:
    """No forecasts, with the types that those of every partition get. This checks the options too."""
    kind = ddf[model.time].dtype.kind if model.time in ddf.columns else "M"
    # Only a real row shows whether times in text or in whole numbers are dates.
    sample = ddf._meta if kind in "Mf" else ddf.head(1, npartitions=-1)
    sample = (
        sample.assign(**{target: 0.0, _ROW: 1}) if target in sample else sample.assign(**{_ROW: 1})
    )
    empty = _forecast(sample, model, target, False)[0]
    series = ddf[model.series].dtype
    dtypes = {"series": series.categories.dtype if series == "category" else series}
    is_whole = kind in "iu" and empty["time"].dtype.kind == "f"
    return empty.astype(dtypes | ({"time": np.int64} if is_whole else {}))


def forecast(
    model: ConformalForecaster, ddf: DataFrame, target: str, *, backtest: bool = False
) -> DataFrame:
    """Runs a new copy of `model` on each series, on a worker, and gives a lazy frame of forecasts.

    The lines are those of `model.fit(frame, target).predict()`, or with `backtest` those of
    `model.backtest(frame, target)`, with the series in no particular order. Rows with an empty
    target bring the future values of known features. `model` is not changed.

    Parameters
    ----------
    model : ConformalForecaster
        Its `series` names the column of series.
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
    if model.series is None:
        raise ValueError("series must name the column of series; one series needs no cluster")
    if ddf.index.name is not None and ddf.index.name in (model.series, model.time):
        ddf = ddf.reset_index()
    if model.series not in ddf.columns:
        raise ValueError(
            f"series: there is no column {model.series!r} among {[*ddf.columns]!r:.300}"
        )
    plain = clone(model)
    meta = _meta(plain, ddf, target)
    numbered = ddf.assign(**{_ROW: 1})
    numbered = numbered.assign(**{_ROW: numbered[_ROW].cumsum()})
    answers: DataFrame = numbered.shuffle(on=model.series).map_partitions(
        _partition, plain, target, backtest, meta.dtypes.to_dict(), meta=meta
    )
    return answers
