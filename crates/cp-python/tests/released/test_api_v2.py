"""A program for the Python package of commit eb93156. It is never edited.

It uses every documented class, keyword and attribute. `answers_v2.json` has what that release
answered. The numbers of `auto` are not there, since a later tuning may be sharper.
"""

import datetime as dt
import inspect
import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from river.conf import Interval
from sklearn.base import clone

import cpreg
import cpreg.dask
import cpreg.river
from cpreg import ConformalRegressor, ConformalWarning, Level, Result

PINNED = Path(__file__).with_name("answers_v2.json")

DEFAULTS = {
    "model": "auto",
    "side": "both",
    **dict.fromkeys(["penalize_intercept", "no_intercept", "smoothed", "monitor"], False),
    **dict.fromkeys(["epsilon", "confidence", "ridge", "switch_at", "score", "window", "delay"]),
    **dict.fromkeys(["transform", "range", "missing", "weights", "group", "seed", "adapt"]),
    "alarm": None,
}
NOT_IN_RIVER = {
    **dict.fromkeys(["leading", "leading_until", "id", "features", "ignore", "keep"]),
    **dict.fromkeys(["categorical", "quantiles", "expire"]),
    **dict.fromkeys(["coefficients", "regions"], False),
}

KEYWORDS = [
    {"model": "iid", "ridge": 2.0, "penalize_intercept": True, "score": "studentized"},
    {"model": "iid", "leading": 1, "leading_until": 30, "score": "deleted", "side": "upper"},
    {"model": "iid", "score": "signed", "window": 40, "delay": 2, "epsilon": [0.2, 0.3]},
    {"model": "iid", "group": "town", "weights": "rooms", "confidence": 0.8, "side": "lower"},
    {"model": "iid", "smoothed": True, "seed": 3, "adapt": 0.01, "monitor": True, "alarm": 50},
    {"model": "iid", "features": ["area", 1], "categorical": "rooms", "score": "absolute"},
    {"model": "gauss", "no_intercept": True, "quantiles": [0.1, 0.9], "coefficients": True},
    {"model": "gauss", "transform": "log", "range": (0, math.inf), "missing": "use"},
    {"model": "gauss", "transform": "log1p", "ignore": ["sold"], "keep": "town"},
    {"model": "mva", "transform": "sqrt", "missing": "skip", "regions": True},
    {"model": "iid-gauss", "missing": "error", "id": "rooms", "expire": 9},
    {"model": "hybrid", "switch_at": 30},
]


def houses(rows=60):
    """A synthetic table with every kind of column, made without random numbers."""
    at = np.arange(rows)
    table = pd.DataFrame(
        {
            "area": 40 + (at * 37 % 101) / 2,
            "rooms": 1 + at * at % 5,
            "town": np.array(["Leeds", "York", "Hull"])[at * at % 7 % 3],
            "garden": at % 4 == 0,
            "sold": pd.Timestamp("2024-01-01") + pd.to_timedelta(at * 53 % 211, unit="D"),
            "listed": pd.to_timedelta(at * 29 % 97, unit="h"),
        }
    )
    noise = (at * at * 31 + at * 17) % 89 / 5
    return table.assign(price=90 + 2 * table.area + 25 * (table.town == "York") + noise)


def records(table):
    return zip(table.drop(columns="price").to_dict("records"), table.price, strict=True)


def answers():
    """The numbers that are pinned, by name."""
    table, found = houses(), {}
    for keywords in KEYWORDS:
        frame = ConformalRegressor(**keywords).run(table, "price").to_frame()
        for name, column in frame.select_dtypes(float).tail(2).items():
            found[f"{keywords} {name}"] = column
    X, y = table[["area", "rooms"]].to_numpy(), table.price.to_numpy()
    beside = {"weights": table.rooms.to_numpy(), "groups": table.garden.to_numpy()}
    new = {name: values[:2] for name, values in beside.items()}
    model = ConformalRegressor("iid").fit(X=X, y=y, **beside)
    found["points"] = model.predict(X=X[:2])
    found["intervals"] = model.predict_interval(X[:2], epsilon=[0.2, 0.3], **new)
    found["confidence"] = model.predict_interval(X[:2], confidence=0.8, **new)
    found["p"] = model.predict_p(X[:2], y=y[:2] + 3, **new)
    found["quantiles"] = model.predict_quantiles(X[:2], quantiles=[0.3, 0.7], **new)
    found["evaluated"] = model.evaluate(X[:2], y[:2], **new).p_value
    found["fit"] = [model.intercept_, *model.coef_, model.score(X, y)]
    stream = cpreg.river.ConformalRegressor("iid", epsilon=0.2, weights="rooms", group="garden")
    for x, target in records(table):
        interval = stream.predict_one(x=x, with_interval=True)
        found["river"] = [stream.predict_one(x), interval.lower, interval.upper]
        stream.learn_one(x=x, y=target)
    return {name: np.asarray(values, dtype=float).tolist() for name, values in found.items()}


def test_the_answers_are_those_of_the_release():
    found = answers()
    for name, pinned in json.loads(PINNED.read_text("utf-8")).items():
        assert_allclose(found[name], pinned, rtol=1e-7, atol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("kind", "defaults"),
    [(ConformalRegressor, DEFAULTS | NOT_IN_RIVER), (cpreg.river.ConformalRegressor, DEFAULTS)],
)
def test_the_keywords_and_their_defaults(kind, defaults):
    parameters = inspect.signature(kind).parameters
    assert next(iter(parameters)) == "model"
    assert {name: parameters[name].default for name in defaults} == defaults
    model = kind(**defaults)
    assert all(
        getattr(model, it) == defaults[it] for it in defaults.keys() - {"score", "transform"}
    )


def test_the_estimator(tmp_path):
    table = houses()
    X, y = table.drop(columns="price"), table.price
    model = ConformalRegressor(score=None, transform="log")
    assert clone(model).get_params()["transform"] == "log"
    assert model.set_params(epsilon=0.2).fit(X[:40], y[:40]).partial_fit(X[40:], y[40:]) is model
    assert (model.rows_seen_, model.rows_waiting_, model.n_features_in_) == (60, 0, 6)
    assert list(model.feature_names_in_) == list(X.columns)
    assert model.predict_interval(X, 0.2).shape == (60, 2)
    assert model.predict_interval(X, [0.2, 0.3, 0.4]).shape == (60, 2, 3)
    assert model.predict_quantiles(X, 0.5).shape == model.predict_p(X, y).shape == (60,)
    assert "auto" in model.inspect()
    assert not hasattr(model, "coef_")
    model.save(path=tmp_path / "state")
    for twin in (cpreg.load(path=tmp_path / "state"), pickle.loads(pickle.dumps(model))):
        assert isinstance(twin, ConformalRegressor)
        assert_allclose(twin.predict(X), model.predict(X), rtol=1e-9)

    whole, first, second = (
        ConformalRegressor("gauss").fit(part, "price") for part in (table, table[:30], table[30:])
    )
    assert first.merge(other=second) is first
    assert_allclose(first.predict(X), whole.predict(X), rtol=1e-9)
    assert {"area", "town=Leeds", "garden=True"} <= set(whole.coef_names_)
    shares = ConformalRegressor("gauss", transform="logit").fit(X, y / 1000).predict(X)
    assert ((shares > 0) & (shares < 1)).all()


def test_the_kinds_of_values():
    table = houses()[["area", "sold", "price"]]
    expected = ConformalRegressor("iid").run(table, "price").intervals
    for same in (
        pl.from_pandas(table),
        table.assign(sold=table.sold.dt.strftime("%Y-%m-%d")),
        table.assign(sold=table.sold.dt.tz_localize(dt.UTC)),
    ):
        assert_array_equal(ConformalRegressor("iid").run(same, "price").intervals, expected)
    texts = table.assign(code=["NA", "20", "", None] * 15)
    names = ConformalRegressor("iid").fit(texts, "price").coef_names_
    assert {"code=NA", "code=20", "code=(missing)"} <= set(names)


def test_a_result(tmp_path):
    model = ConformalRegressor("iid", epsilon=0.2, regions=True, monitor=True, keep="town")
    result = model.run(houses(), "price")
    assert isinstance(result, Result)
    assert len(result) == len(result.y) == len(result.prediction) == len(result.p_value) == 60
    assert result.intervals.shape == (60, 2)
    (level,) = result.levels
    assert isinstance(level, Level)
    epsilon, steps, misses, width, score, first = level
    assert (level.epsilon, level.steps, level.misses) == (epsilon, steps, misses)
    assert (level.median_width, level.interval_score, level.first_bounded) == (width, score, first)
    assert (epsilon, steps) == (0.2, 60)
    assert str(result) == result.summary
    assert (result.alarms, list(result.tickets)) == ([], [])
    assert all(isinstance(note, str) for note in result.notes)
    assert result.regions[-1][0] == [(*result.intervals[-1], True, True)]
    names = ["row", "y", "prediction", "p_value", "lower_0.2", "upper_0.2", "log10_martingale"]
    assert list(result.to_frame().columns) == [*names, "town"]
    assert isinstance(result.to_frame(library="polars"), pl.DataFrame)
    assert result.to_html(path=tmp_path / "page") == (tmp_path / "page").read_text("utf-8")
    assert "<iframe" in result._repr_html_()
    axes = Figure().subplots()
    assert result.plot(ax=axes) is axes


def test_late_labels():
    table = houses()
    X, y, ids = table[["area"]], table.price, [f"H{at}" for at in range(60)]

    def beside(rows):
        return {"weights": table.rooms[rows], "groups": table.garden[rows], "ids": ids[rows]}

    model = ConformalRegressor("iid", epsilon=0.2).fit(X[:30], y[:30], **beside(slice(30)))
    model.partial_fit(X[30:40], y[30:40], **beside(slice(30, 40)))
    model.run(X[40:50], y[40:50], **beside(slice(40, 50)))
    issued = model.issue(X[50:], **beside(slice(50, 60)))
    revealed = model.reveal(tickets=issued.tickets[:2], y=y[50:52])
    assert_array_equal(revealed.intervals, issued.intervals[:2])
    assert (model.cancel(tickets=issued.tickets[:5]), model.rows_waiting_) == (3, 5)


def test_errors_and_warnings():
    X, y = houses()[["area"]], houses().price
    assert issubclass(ConformalWarning, UserWarning)
    with pytest.warns(ConformalWarning, match="unbounded"):
        ConformalRegressor("iid").fit(X[:10], y[:10]).predict_interval(X)
    with pytest.raises(ValueError, match="row 1"):
        ConformalRegressor("iid").fit(X, y.shift())
    with pytest.raises(ValueError, match="ridge"):
        ConformalRegressor("gauss", ridge=1).fit(X, y)


def test_river(tmp_path):
    model = cpreg.river.ConformalRegressor(confidence=0.8, monitor=True)
    for x, y in records(houses()):
        model.learn_one(x, y)
    assert model.drift_detected is False
    assert isinstance(model.predict_one({"area": 60, "town": None}), float)
    assert isinstance(model.predict_one(x, with_interval=True), Interval)
    model.save(path=tmp_path / "state")
    assert cpreg.load(tmp_path / "state").rows_seen_ == 60


def test_dask():
    table = houses()
    ddf = dd.from_pandas(table, npartitions=3)
    with dask.config.set(scheduler="synchronous"):
        model = cpreg.dask.fit(model=ConformalRegressor("gauss"), ddf=ddf, target="price")
        ends = cpreg.dask.predict_interval(model=model, ddf=ddf, epsilon=0.2).compute()
        same = cpreg.dask.predict_interval(model, ddf, confidence=0.8).compute()
        watched = ConformalRegressor("iid", monitor=True)
        runs = cpreg.dask.run_by(model=watched, ddf=ddf, target="price", by="town", order="sold")
        runs = runs.compute()
    assert list(ends.columns) == list(same.columns) == ["lower_0.2", "upper_0.2"]
    expected = ConformalRegressor("gauss").fit(table, "price").predict_interval(table, 0.2)
    assert_allclose(ends, expected, rtol=1e-8)
    assert len(runs) == 60
    assert {"town", "sold", "row", "y", "lower_0.05", "alarm"} <= set(runs.columns)


def test_the_package_has_a_version_and_the_command():
    assert isinstance(cpreg.__version__, str)
    done = subprocess.run([sys.executable, "-m", "cpreg", "--version"], capture_output=True)
    assert done.stdout.startswith(b"cpreg ")
