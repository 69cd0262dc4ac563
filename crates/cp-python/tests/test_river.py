"""The class for river."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from river import checks, conf, evaluate, metrics, preprocessing

import cpreg
from cpreg.river import ConformalRegressor


def stream_of(table):
    return list(zip(table.drop(columns="price").to_dict("records"), table.price, strict=True))


def intervals(model, stream):
    ends = []
    for x, y in stream:
        interval = model.predict_one(x, with_interval=True)
        assert isinstance(interval, conf.Interval)
        ends.append((interval.lower, interval.upper))
        model.learn_one(x, y)
    return np.array(ends)


@pytest.mark.parametrize("model", ["auto", "iid", "gauss"])
def test_the_checks_of_an_estimator(model):
    checks.check_estimator(ConformalRegressor(model))


@pytest.mark.parametrize("delay", [None, 20])
def test_progressive_validation(delay, synthetic):
    stream = stream_of(synthetic(600)[["area", "price"]])
    model = preprocessing.StandardScaler() | ConformalRegressor()
    score = evaluate.progressive_val_score(stream, model, metrics.MAE(), delay=delay).get()
    # The mean alone is off by 28.
    assert score < (18 if delay is None else 26)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "auto"},
        {"model": "gauss", "missing": "use", "weights": "rooms"},
        {"model": "iid", "smoothed": True, "delay": 3, "adapt": 0.01, "group": "garden"},
    ],
    ids=str,
)
def test_the_answers_are_those_of_run(options, synthetic):
    table = synthetic(150, gaps=True)[["area", "garden", "rooms", "sold", "town", "price"]]
    table = pd.concat([table.dropna()[:1], table], ignore_index=True)
    table["town"] = table.town.astype(object).where(table.town.notna(), None)
    ours = intervals(ConformalRegressor(**options), stream_of(table))
    assert np.isfinite(ours).mean() > 0.5
    assert_array_equal(ours, cpreg.ConformalRegressor(**options).run(table, "price").intervals)


@pytest.mark.parametrize("options", [{"model": "gauss"}, {"model": "iid", "delay": 4}], ids=str)
def test_keys_that_come_and_go_are_zeros(options, synthetic):
    table = synthetic(150)[["area", "rooms", "town", "price"]]
    table.loc[(table.index < 40) | (table.index % 3 == 0), "rooms"] = 0
    table.loc[(table.index < 60) | (table.index % 4 == 0), "town"] = ""
    sparse = [({key: it for key, it in x.items() if it}, y) for x, y in stream_of(table)]
    model = ConformalRegressor(**options)
    ours = intervals(model, sparse[:64])
    ours = np.vstack([ours, intervals(pickle.loads(pickle.dumps(model)), sparse[64:])])
    dense = pd.get_dummies(table, dtype=float).drop(columns="town_")
    assert_allclose(ours, cpreg.ConformalRegressor(**options).run(dense, "price").intervals, 1e-8)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ({"area": "wide", "new": 1}, 1, 'row 31, column "area"'),
        ({"area": math.inf, "new": 1}, 1, 'row 31, column "area": inf is not finite'),
        ({"area": [1]}, 1, 'row 31, column "area"'),
        ({"area": 1, "new": "a"}, math.nan, 'row 31, column "y"'),
        ({"area": 1}, "high", "the target: 'high' is not a number"),
    ],
)
def test_a_bad_row_changes_nothing(x, y, message, table):
    model = ConformalRegressor("iid")
    intervals(model, stream_of(table[:30]))
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=message):
        model.learn_one(x, y)
    assert pickle.dumps(model) == before


def test_drift_is_detected(synthetic):
    model, stream = ConformalRegressor("iid", monitor=True), stream_of(synthetic(400))
    intervals(model, stream[:300])
    assert not model.drift_detected
    with pytest.warns(cpreg.ConformalWarning, match="drift"):
        intervals(model, [(x, y + 80) for x, y in stream[300:]])
    assert model.drift_detected


def test_threads_lose_no_row_and_the_state_loads(table, tmp_path):
    model = ConformalRegressor("gauss")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda row: model.learn_one(*row), stream_of(table)))
    model.save(tmp_path / "state")
    whole = cpreg.ConformalRegressor("gauss").fit(table, "price")
    assert_allclose(cpreg.load(tmp_path / "state").predict(table), whole.predict(table), 1e-9)


def test_a_clone_can_keep_the_rows(table):
    model, stream = ConformalRegressor("iid"), stream_of(table)
    intervals(model, stream[:100])
    twin, wider = model.clone(include_attributes=True), model.clone({"epsilon": 0.02}, True)
    ends = intervals(twin, stream[100:])
    assert_allclose(ends, intervals(model, stream[100:]), 1e-9)
    assert (np.diff(intervals(wider, stream[100:])) > np.diff(ends)).all()
