"""A program written against the release that brought format version 3. Never edit this file."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

import cpreg
import cpreg.dask
import cpreg.river
from cpreg import ConformalForecaster, ConformalRegressor


def visits():
    step = np.arange(400)
    guess = np.sin(step)
    return pd.DataFrame({"patient": step // 4, "guess": guess, "y": guess + np.cos(step**2) / 10})


def holds_a_half(model, new):
    ((lower, upper),) = model.predict_interval(new, epsilon=0.1)
    return lower < 0.5 < upper < lower + 0.4


def test_clusters_and_own_models():
    table, new = visits(), pd.DataFrame({"guess": [0.5]})
    X, y = table[["guess"]], table["y"]
    for name in ("auto", "split"):
        model = ConformalRegressor(name, prediction="guess", cluster="patient")
        assert holds_a_half(model.fit(table, "y"), new)
        model = ConformalRegressor(name, estimator=LinearRegression()).fit(X, y)
        assert holds_a_half(model, new) and len(model.estimator_.coef_) == 1
        model = ConformalRegressor(
            name, estimator=LinearRegression().fit(X[:50], y[:50]), prefit=True
        )
        assert holds_a_half(model.fit(X[50:], y[50:]), new)
    assert holds_a_half(ConformalRegressor("iid").fit(X, y, clusters=table["patient"]), new)
    assert len(ConformalRegressor("iid", track=0.05).run(X, y)) == 400
    stream = cpreg.river.ConformalRegressor("split", prediction="guess", cluster="patient")
    stream.learn_one({"guess": 0.0, "patient": "a"}, 1.0)
    assert stream.predict_one({"guess": 2.0}) == 2.0


def test_forecasts(tmp_path):
    day = np.tile(np.arange(142), 2)
    table = pd.DataFrame({"day": day, "shop": np.repeat(["a", "b"], 142), "sale": day % 2})
    table["units"] = 10 + day % 7 + np.sin(day**2) / 10
    history, future = table[day < 140], table[day >= 140].drop(columns="units")
    model = ConformalForecaster(
        2, time="day", series="shop", season=7, known="sale", features=None, ignore=None,
        categorical=None, epsilon=0.1, confidence=None, side="both", quantiles=[0.5],
        range=(0, np.inf), transform=None, track=0.05,
    )  # fmt: skip
    model.fit(history[history["day"] < 70], "units").partial_fit(history[history["day"] >= 70])
    model.save(tmp_path / "state")
    lines = ConformalForecaster.load(tmp_path / "state").predict(future)
    assert {"series", "time", "step", "prediction", "lower_0.1", "upper_0.1", "q_0.5"} <= set(lines)
    assert lines["prediction"].round().tolist() == [10, 11, 10, 11]
    assert model.seasons_ == {"a": [7], "b": [7]}

    backtest = model.backtest(history, "units")
    assert isinstance(backtest, cpreg.Backtest) and isinstance(backtest.steps[0], cpreg.Step)
    fields = "step epsilon forecasts misses mean_width interval_score naive_score"
    assert all(hasattr(backtest.steps[0], it) for it in fields.split())
    assert backtest.summary and "<svg" in backtest.to_html()
    spread = cpreg.dask.forecast(model, dd.from_pandas(history), "units", backtest=True)
    assert len(spread.compute()) == len(backtest.to_frame("pandas"))
