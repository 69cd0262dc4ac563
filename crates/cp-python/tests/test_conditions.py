"""Segments and the assurance."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

import cpreg
import cpreg.dask
from cpreg import ConformalRegressor


def test_segments_equal_the_commands_and_outlive_saving(synthetic, command, tmp_path):
    table, state = synthetic(300, gaps=True), tmp_path / "state.json"
    X = table.drop(columns="price")
    model = ConformalRegressor(segments=["town", 0], assurance=0.6, epsilon=0.2).fit(table, "price")
    flags = ["--model", "auto", "--segments", "town,area", "--assurance", "0.6", "--epsilon", "0.2"]
    command("fit", table, "--target", "price", "--state", state, *flags)
    want = model.predict_interval(X)
    loaded = cpreg.load(state)
    for other in (loaded, clone(loaded).fit(table, "price"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(other.predict_interval(X), want, rtol=1e-6)
    assert '"area" above' in model.partial_fit(table[:5], "price").inspect()
    with pytest.raises(ValueError, match="contradicts the state"):
        model.set_params(segments="town").partial_fit(table[:5], "price")


@pytest.mark.parametrize("name", ["split", "auto"])
def test_an_estimator_a_transform_and_a_side_hold_in_a_noisy_segment(name):
    random = np.random.default_rng(0)
    X = pd.DataFrame({"x": random.normal(size=9000), "kind": random.integers(0, 6, 9000)})
    y = np.exp(X.x / 4 + 3 + random.normal(0, np.where(X.kind == 0, 0.5, 0.1)))
    keywords = {"estimator": LinearRegression(), "transform": "log", "side": "upper"}

    def missed(**more):
        model = ConformalRegressor(name, epsilon=0.1, **keywords, **more).fit(X[:3000], y[:3000])
        return (y > model.predict_interval(X)[:, 1])[3000:][X.kind == 0].mean()

    assert missed(segments="kind", categorical="kind", assurance=0.9) < 0.11
    assert name == "auto" or missed() > 0.25


def test_few_fits_of_auto_fall_short_in_each_group():
    def short(**keywords):
        counts = np.zeros(2)
        for seed in range(300):
            random = np.random.default_rng(seed)
            groups = np.arange(160) % 2
            model = ConformalRegressor(epsilon=0.2, **keywords)
            model.fit(np.zeros((160, 1)), random.normal(0, 1 + groups), groups=groups)
            ends = model.predict_interval(np.zeros((2, 1)), groups=[0, 1]) / [[1], [2]]
            counts += np.diff(norm.cdf(ends))[:, 0] < 0.8
        return counts / 300

    assert all(((found := short(assurance=0.85)) > 0.03) & (found < 0.19)), found
    assert all(short() > 0.3)


def test_dask_gives_the_segments_of_one_fit(synthetic):
    table = synthetic(400).assign(guess=lambda it: 100 + 2 * it.area).sort_values("town")
    model = ConformalRegressor("split", prediction="guess", segments=["town", "rooms"])
    shared = cpreg.dask.fit(clone(model), dd.from_pandas(table, npartitions=5, sort=False), "price")
    want = model.fit(table, "price").predict_interval(table)
    np.testing.assert_array_equal(shared.predict_interval(table), want)
    assert len(np.unique(np.diff(want).round(6))) > 2


def test_a_level_too_strict_for_a_segment_says_so(synthetic):
    table = synthetic(100).assign(guess=0)
    model = ConformalRegressor("split", prediction="guess", segments="town").fit(table, "price")
    with pytest.warns(cpreg.ConformalWarning, match="fitted with it"):
        model.predict_interval(table, epsilon=0.02)


def test_a_later_level_does_not_change_which_segments_take_part(tmp_path):
    rows = pd.DataFrame({"kind": ["usual"] * 550 + ["rare"] * 50, "guess": 0.0})
    y = np.random.default_rng(0).normal(0, np.where(rows["kind"] == "rare", 10, 1))
    model = ConformalRegressor("split", prediction="guess", segments="kind", confidence=0.99)
    model.fit(rows, y).set_params(confidence=0.9).save(tmp_path / "state")
    loaded = cpreg.load(tmp_path / "state")
    assert np.array_equal(loaded.predict_interval(rows[-1:]), model.predict_interval(rows[-1:]))
    assert '"rare" has 50; no guarantee of its own' in loaded.inspect()
    assert model.fit(rows, y).predict_interval(rows[-1:])[0, 1] > 10
    with pytest.warns(cpreg.ConformalWarning, match="1 of 2 rows have an infinite quantile"):
        model.predict_quantiles(rows[549:551], [0.5, 0.99])
    assert model.set_params(segments=[]).fit(rows, y).predict_interval(rows[-1:])[0, 1] < 3


@pytest.mark.parametrize("usual", [0, 1])
def test_a_flag_that_the_tuning_rows_never_raise_has_its_segment(usual):
    random = np.random.default_rng(0)
    is_raised = (random.random(1000) < 0.1) & (np.arange(1000) >= 60)
    X, y = pd.DataFrame({"flag": is_raised ^ usual}), random.normal(0, 1 + 9 * is_raised)
    model = ConformalRegressor(segments="flag", confidence=0.9, postpone_tuning=True)
    model.fit(X[:60], y[:60]).partial_fit(X[60:], y[60:])
    assert np.ptp(model.predict_interval([{"flag": 1 - usual}])) > 20
    assert f'"flag" equal to {usual} has' in model.inspect()
