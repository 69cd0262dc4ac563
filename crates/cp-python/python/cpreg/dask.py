"""Models over Dask frames: for more rows, or more streams, than one machine takes."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from dask.base import compute
from dask.dataframe import DataFrame
from dask.delayed import delayed
from sklearn.base import clone

from cpreg._base import Call, Fitted
from cpreg._column import Column
from cpreg._dask_forecast import forecast
from cpreg._estimator import ConformalRegressor
from cpreg._keywords import Levels
from cpreg._notices import Notice, tell
from cpreg._result import Result
from cpreg._rows import Table

__all__ = ["fit", "forecast", "predict_interval", "run_by"]

# Models are merged this many at a time.
_BRANCHES = 8

# For each column of a partition: a few values that show its kind, and any warning about it.
Examples = dict[str, tuple[list[Any], str | None]]

# The columns that carry the rows' first order through a shuffle.
_PARTITION, _POSITION = "__cpreg_partition", "__cpreg_position"


@contextmanager
def _naming(part: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{part}, {error}") from None


def _examples_in(part: pd.DataFrame, number: int, categorical: list[str]) -> Examples:
    table = Table(part)
    with _naming(f"partition {number}"):
        return {
            it: (table[it].examples(), table[it].infer(it in categorical).warning)
            for it in table.names
        }


def _examples(model: ConformalRegressor, ddf: DataFrame) -> list[Any]:
    """A task for each partition, over the features whose type leaves their kind open."""
    table = Table(ddf._meta)
    unused = {*table.names_of("ignore", model.ignore), *table.names_of("keep", model.keep)}
    used = table.names_of("features", model.features) or set(table.names) - unused
    texts = [
        label
        for name, (label, dtype) in zip(table.names, ddf.dtypes.items(), strict=True)
        if name in used and pd.api.types.is_string_dtype(dtype)
    ]
    parts = ddf[texts].to_delayed() if texts and table.has_names else []
    categorical = table.names_of("categorical", model.categorical)
    return [delayed(_examples_in)(part, at, categorical) for at, part in enumerate(parts)]


def _start(
    model: ConformalRegressor, empty: pd.DataFrame, target: str, parts: Sequence[Examples]
) -> Fitted:
    """A model that has learned nothing, so that all partitions take each column for one kind."""
    if model.estimator is not None and not model._is_prefit():
        raise ValueError(
            "an estimator cannot be fitted over Dask; fit it first, on other rows, and give it "
            "with prefit=True"
        )
    table, known = Table(empty), {}
    categorical = table.names_of("categorical", model.categorical)
    for name in parts[0] if parts else []:
        values = pd.Series([it for part in parts for it in part[name][0]], dtype=empty[name].dtype)
        with _naming("in a few values from each partition"):
            inferred = Column.of(name, values, len(values)).infer(name in categorical)
        warning = next((part[name][1] for part in parts if part[name][1]), None)
        known[name] = inferred._replace(warning=warning)
    return model._blank(table, target, {}, known)


def _learn(
    model: ConformalRegressor, blank: Fitted, part: pd.DataFrame, number: int
) -> tuple[Fitted, list[Notice]]:
    # Tasks never change their inputs, so any of them can run again.
    layout, own = blank.layout, blank.model.copy()
    with _naming(f"partition {number}"):
        table = Table(part)
        rows = layout.rows(table, layout.target, {}, needs_roles=True)
        _, skips = model._learn(
            Call(layout, own, table, rows, model._settings(layout)), is_all=False
        )
    # What else is noticed, such as a constant target, may be true of this partition alone.
    own.postpone_tuning()
    return Fitted(layout, own), [(it[0], f"{it[1]} (partition {number})", *it[2:]) for it in skips]


def _merge(*parts: tuple[Fitted, list[Notice]]) -> tuple[Fitted, list[Notice]]:
    layout, model = parts[0][0]
    merged = model.copy()
    for other, _ in parts[1:]:
        merged.merge(other.model)
    merged.postpone_tuning()
    return Fitted(layout, merged), [line for _, lines in parts for line in lines]


def fit(model: ConformalRegressor, ddf: DataFrame, target: str) -> ConformalRegressor:
    """Fits `model` to a Dask frame, and returns it.

    Each partition is learned on a worker, and the models are merged in a tree. "gauss" and "mva"
    stay small, and "auto" keeps a sample of about 80,000 rows. The others keep all their rows, which
    end up on one worker, and then here. So does "auto" with clusters, a monitor or an epsilon below
    0.005.

    Parameters
    ----------
    model : ConformalRegressor
    ddf : Dask data frame
    target : str
        The column to predict.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> rows = pd.DataFrame({"x": range(100), "y": range(0, 200, 2)})
    >>> model = fit(ConformalRegressor("gauss"), dd.from_pandas(rows, npartitions=4), "y")
    >>> model.coef_.round(2)
    array([2.])
    """
    for option in ("window", "delay", "id"):
        if getattr(model, option) not in (None, *([0] if option == "delay" else [])):
            raise ValueError(
                f"{option} needs the order of all the rows; use run_by, or one machine"
            )
    plain, parts = clone(model), ddf.to_delayed()
    # In a pass of its own, so that no partition is held in memory until the last has been seen.
    blank = delayed(
        _start(plain, ddf._meta, target, compute(*_examples(plain, ddf))), traverse=False
    )
    level = [delayed(_learn)(plain, blank, part, at) for at, part in enumerate(parts)]
    while len(level) > 1:
        starts = range(0, len(level), _BRANCHES)
        level = [delayed(_merge)(*level[at : at + _BRANCHES]) for at in starts]
    fitted, lines = level[0].compute()
    if clone(model)._adopt(fitted).rows_seen_ == 0:
        raise ValueError("there are no rows to learn")
    lines += fitted.model.tune()
    model._adopt(fitted)
    tell(lines)
    return model


def _predict(
    part: pd.DataFrame,
    model: ConformalRegressor,
    partition_info: dict[str, Any] | None = None,
) -> pd.DataFrame:
    layout, native = model._state()
    with _naming(f"partition {(partition_info or {}).get('number', 0)}"):
        rows = layout.rows(Table(part), None, {}, needs_roles=True)
        asking = model._asking(model._of_intervals())
        answers = native.forecast(rows, asking)
    tell(answers.events)
    model._warn_of_unbounded(answers)
    columns = answers.columns
    return pd.DataFrame(
        {name: columns[name] for names in answers.bounds for name in names}, index=part.index
    )


def predict_interval(
    model: ConformalRegressor,
    ddf: DataFrame,
    epsilon: Levels | None = None,
    *,
    confidence: Levels | None = None,
) -> DataFrame:
    """A lazy frame with the index of `ddf`, and columns such as `lower_0.05` and `upper_0.05`.

    It uses the model as it is now. The features are found by name, among any other columns.

    Parameters
    ----------
    model : ConformalRegressor
        A fitted one.
    ddf : Dask data frame
    epsilon, confidence : float or list of float, optional
        The levels, by default the model's own.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> rows = pd.DataFrame({"guess": 0, "y": range(1, 10)})
    >>> model = ConformalRegressor("split", prediction="guess").fit(rows, "y")
    >>> new = dd.from_pandas(pd.DataFrame({"guess": [100]}))
    >>> predict_interval(model, new, epsilon=0.2).compute().round().to_numpy()
    array([[ 92., 108.]])
    """
    layout, native = model._state()
    fixed = clone(model)._adopt(Fitted(layout, native.copy()))
    if epsilon is not None or confidence is not None:
        fixed.set_params(epsilon=epsilon, confidence=confidence)
    meta = _predict(ddf._meta, fixed)
    answers: DataFrame = ddf.map_partitions(_predict, delayed(fixed, traverse=False), meta=meta)
    return answers


def _index_as_column(part: pd.DataFrame) -> pd.DataFrame:
    name = part.index.name
    return (part if name in part else part.assign(**{name: part.index})).rename_axis(None)


def _number(part: pd.DataFrame, partition_info: dict[str, Any] | None = None) -> pd.DataFrame:
    number = (partition_info or {}).get("number", 0)
    return part.assign(**{_PARTITION: np.int64(number), _POSITION: np.arange(len(part))})


def _run(
    rows: pd.DataFrame, model: ConformalRegressor, blank: Fitted, labels: list[Hashable]
) -> pd.DataFrame:
    layout, table = blank.layout, Table(rows)
    typed = layout.rows(table, layout.target, {}, needs_roles=True)
    answers = blank.model.copy().answer(typed, model._settings(layout), "step", [])
    result = Result(answers, True, {}, None)
    frame = result.to_frame("pandas")
    if "log10_martingale" in frame:
        frame["alarm"] = frame["row"].isin(result.alarms)
    copied = [*labels, *([layout.roles["id"]] if "id" in layout.roles else []), *layout.keep]
    for at, name in enumerate(dict.fromkeys(copied)):
        label = name
        while label in frame:
            label = f"kept_{label}"
        frame.insert(at, label, rows[name].array)
    return frame.set_axis(rows.index)


def _run_all(
    part: pd.DataFrame,
    model: ConformalRegressor,
    blank: Fitted,
    by: list[Hashable],
    order: list[Hashable],
) -> pd.DataFrame:
    for name in order:
        if part[name].isna().any():
            raise ValueError(
                f"a value of {name!r} is missing, so its row has no place in the order"
            )
    in_order, frames = part.sort_values([*order, _PARTITION, _POSITION]), []
    for key, rows in in_order.groupby(by, sort=False, dropna=False, observed=True):
        with _naming(", ".join(f"{name} {value}" for name, value in zip(by, key, strict=True))):
            frames.append(_run(rows, model, blank, [*by, *order]))
    return pd.concat(frames) if frames else _run(part, model, blank, [*by, *order])


def run_by(
    model: ConformalRegressor,
    ddf: DataFrame,
    target: str,
    by: str | Sequence[str],
    order: str | Sequence[str] | None = None,
) -> DataFrame:
    """Runs a new copy of `model` on the rows of each key, and gives a lazy frame of the answers.

    Rows are taken by `order`, and then as they stand in `ddf`, whose index they keep. `by` and
    `order` are copied to the answers, and are features only if the model's `features` name them.
    With `monitor`, the column `alarm` is true at the row where a key's alarm goes off.

    Parameters
    ----------
    model : ConformalRegressor
    ddf : Dask data frame
    target : str
        The column to predict.
    by : str or list of str
        The columns whose values name a stream.
    order : str or list of str, optional
        The columns that sort each stream.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> rows = pd.DataFrame({"shop": ["a", "b"] * 3, "y": [1.0, 10.0] * 3})
    >>> answers = run_by(ConformalRegressor("iid"), dd.from_pandas(rows), "y", by="shop")
    >>> answers.compute().sort_index()["prediction"].round().tolist()[-2:]
    [1.0, 10.0]
    """
    if model.coefficients or model.regions:
        raise ValueError("coefficients and regions differ in shape between keys; use run")
    keys, times = ([it] if isinstance(it, str) else list(it or []) for it in (by, order))
    index = ddf.index.name
    # The index is a key like any other once it is a column, and must then give up its name.
    is_added = index in (*keys, *times) and index not in ddf.columns
    if index in (*keys, *times):
        ddf = ddf.map_partitions(_index_as_column, meta=_index_as_column(ddf._meta))
    table, plain = Table(ddf._meta), clone(model)
    apart = table.names_of("by", keys) + table.names_of("order", times)
    if model.features is None:
        plain.set_params(ignore=table.names_of("ignore", model.ignore) + apart)
    meta = _run(ddf._meta, plain, _start(plain, ddf._meta, target, []), [*keys, *times])
    blank = delayed(_start)(plain, ddf._meta, target, _examples(plain, ddf))
    numbered = ddf.map_partitions(_number, meta=_number(ddf._meta))
    answers: DataFrame = numbered.shuffle(on=keys).map_partitions(
        _run_all, plain, blank, keys, times, meta=meta
    )
    if index in (*keys, *times):
        answers = (answers.drop(columns=index) if is_added else answers).rename_axis(index)
    return answers
