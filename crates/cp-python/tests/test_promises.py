"""Ways of using an estimator that could void the guarantee, and the scorer."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor

import cpreg.dask
from cpreg import ConformalRegressor, ConformalWarning, interval_scorer


def patients(count, visits=1, seed=0):
    random = np.random.default_rng(seed)
    rows = pd.DataFrame(random.normal(size=(count, 3)), columns=["a", "b", "y"])
    rows = pd.concat([rows.reset_index(names="patient")] * visits, ignore_index=True)
    return rows.assign(y=rows.y + 2 * rows.a + random.normal(0, 0.1, len(rows)))


class ByPosition:
    """Like LightGBM, it takes the columns as they come."""

    n_features_in_ = 2

    def predict(self, X):
        assert X.shape[1] == 2
        return 2 * np.asarray(X)[:, 0]


@pytest.mark.parametrize(("name", "count"), [("split", 400), ("auto", 400), ("auto", 20_000)])
def test_later_rows_of_the_clusters_that_trained_an_estimator_never_calibrate(name, count):
    rows, new = patients(count, visits=4), patients(2000, seed=1)
    model = ConformalRegressor(name, estimator=KNeighborsRegressor(3), cluster="patient")
    model.set_params(epsilon=0.1).fit(rows[: 3 * count], "y").partial_fit(rows[3 * count :], "y")
    lower, upper = model.predict_interval(new[["a", "b"]]).T
    # Calibrating on them covers about 78%. One fit's standard deviation is 2.4 points.
    assert new.y.between(lower, upper).mean() > 0.84


def test_an_estimator_gets_its_columns_by_name():
    rows = patients(100)
    model = ConformalRegressor("split", estimator=ByPosition(), prefit=True)
    want = model.fit(rows[["a", "b"]], rows.y).predict_interval(rows[["a", "b"]])
    assert_array_equal(model.predict_interval(rows[["b", "a"]]), want)
    parts = dd.from_pandas(rows[["patient", "b", "y", "a"]], npartitions=2)
    assert_array_equal(cpreg.dask.predict_interval(model, parts).compute().iloc[:, -2:], want)
    with pytest.raises(ValueError, match="'a'"):
        model.predict_interval(rows[["b"]])


def test_a_frozen_estimator_is_prefit():
    rows, other = patients(100), patients(100, seed=1)
    forest = RandomForestRegressor(10, random_state=0).fit(rows[["a", "b"]], rows.y)
    frozen = ConformalRegressor("split", estimator=FrozenEstimator(forest))
    with pytest.warns(ConformalWarning, match="fitted on these rows"):
        frozen.fit(rows[["a", "b"]], rows.y)
    prefit, X = ConformalRegressor("split", estimator=forest, prefit=True), other[["a", "b"]]
    assert_array_equal(*(it.fit(X, other.y).predict_interval(X) for it in (frozen, prefit)))


@pytest.mark.parametrize("change", [{"estimator": KNeighborsRegressor()}, {"estimator__alpha": 9}])
def test_another_estimator_waits_for_the_next_fit(change, tmp_path):
    rows = patients(200)
    X, y = rows[["a", "b"]], rows.y
    model = ConformalRegressor("split", estimator=Ridge()).fit(X[:100], y[:100])
    model.set_params(**change)
    with pytest.raises(ValueError, match="contradicts the state"):
        model.partial_fit(X[100:], y[100:])
    with pytest.warns(ConformalWarning) as caught:
        model.save(tmp_path / "state.json")
    assert any("contradicts the state" in str(it.message) for it in caught)
    assert model.fit(X[:100], y[:100]).partial_fit(X[100:], y[100:]).rows_seen_ > 100


def test_a_level_that_looks_like_a_confidence_is_warned_of(table):
    model = ConformalRegressor("iid").fit(table[["area"]], table.price)
    with pytest.warns(ConformalWarning, match="confidence=0.9"):
        low = model.predict_interval(table[["area"]], 0.9)
    assert_array_equal(model.predict_interval(table[["area"]], confidence=0.1), low)


def test_the_scorer_is_the_interval_score_and_infinite_if_one_is_unbounded():
    rows, new = patients(200), patients(100, seed=1)
    model = ConformalRegressor("iid", epsilon=0.1).fit(rows[["a", "b"]], rows.y)
    lower, upper = model.predict_interval(new[["a", "b"]]).T
    beyond = np.maximum(np.maximum(lower - new.y, new.y - upper), 0)
    want = np.mean(upper - lower + 20 * beyond)
    assert interval_scorer()(model, new[["a", "b"]], new.y) == pytest.approx(-want)

    X = rows[["a", "b"]].assign(shop=np.where(rows.patient % 40 == 0, "rare", "usual"))
    search = GridSearchCV(model, {"group": ["shop", None]}, scoring=interval_scorer(), cv=2)
    with pytest.warns(Warning):
        search.fit(X, rows.y)
    assert search.cv_results_["mean_test_score"][0] == -np.inf
    assert search.best_params_ == {"group": None}
