"""A program written against the release that brought format version 4. Never edit this file."""

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV

import cpreg
from cpreg import ConformalForecaster, ConformalRegressor


def test_segments_the_assurance_records_and_a_postponed_tuning():
    step = np.arange(400)
    X = pd.DataFrame({"x": np.sin(step), "town": np.where(step % 2, "north", "south")})
    y = X["x"] + np.cos(step**2) / 10
    model = ConformalRegressor(segments=["town", "x"], assurance=0.8, postpone_tuning=True)
    assert model.fit(X[:200], y[:200]).partial_fit(X[200:], y[200:]).tuning_due_
    ((lower, upper),) = model.tune().predict_interval([{"town": "north", "x": 0.5}], epsilon=0.2)
    assert lower < 0.5 < upper < lower + 0.4
    scoring = cpreg.interval_scorer(confidence=0.9)
    search = GridSearchCV(ConformalRegressor("iid"), {"ridge": [1e4, 0.01]}, scoring=scoring)
    assert search.fit(X, y).best_params_ == {"ridge": 0.01}


def test_totals_sums_corrections_and_pooling():
    month = np.tile(np.arange(24), 2)
    table = pd.DataFrame({"year": 2020 + month // 12, "month": 1 + month % 12, "region": "north"})
    table["item"], table["units"] = np.repeat(["a", "b"], 24), 10 + np.sin(month**2)
    model = ConformalForecaster(
        2, time=["year", "month"], time_format="%Y %m", series=["region", "item"],
        cumulative=True, hierarchy=True, pool=True,
    )  # fmt: skip
    model.fit(table[month < 23], "units").predict()
    lines = model.partial_fit(table[month >= 22], revise=True).predict()
    assert set(lines["series"]) == {"north/a", "north/b", "north/", "/"}
    assert {"region", "item", "time", "step", "lower_0.05", "upper_0.05"} <= set(lines)
    assert 30 < lines.query("series == '/' and step == 2")["prediction"].item() < 50
    assert model.steps_[0].step == 1
    model.forget("north/a")
    assert "north/a" not in set(model.predict()["series"])
