"""A model's keywords and its saved state agree."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import cpreg
from cpreg import ConformalRegressor, ConformalWarning

CHANGES = [
    {"epsilon": 0.2, "side": "upper"},
    {"epsilon": (0.3, 0.1), "quantiles": (0.5,)},
    {"smoothed": True},
    {"missing": "skip"},
    {"monitor": True, "alarm": 20.0},
    {"adapt": 0.05},
]


def answers(model, table):
    return model.evaluate(table, "price").to_frame(), model.run(table, "price").to_frame()


@pytest.mark.parametrize("is_undone", [False, True])
@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_a_keyword_set_after_fit_is_as_if_it_had_been_there(
    change, is_undone, table, synthetic, tmp_path
):
    usual = {name: ConformalRegressor().get_params()[name] for name in change}
    before, after = (change, usual) if is_undone else (usual, change)
    model = ConformalRegressor("iid", **before).fit(table, "price").set_params(**after)
    model.save(tmp_path / "state")
    later = synthetic(40, seed=1, gaps=True)
    expected = answers(ConformalRegressor("iid", **after).fit(table, "price"), later)
    for twin in (cpreg.load(tmp_path / "state"), pickle.loads(pickle.dumps(model)), model):
        for ours, theirs in zip(answers(twin, later), expected, strict=True):
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9)


def test_the_default_level_comes_back(table):
    model = ConformalRegressor("iid", epsilon=0.3).fit(table, "price").set_params(epsilon=None)
    assert_array_equal(model.predict_interval(table), model.predict_interval(table, 0.05))
    assert "epsilon=0.05" in model.inspect()


@pytest.mark.parametrize("window", [None, 9])
def test_a_keyword_of_the_model_cannot_change_unnoticed(window, table, tmp_path):
    model = ConformalRegressor("iid", window=50).fit(table, "price")
    expected = model.predict(table)
    assert_array_equal(model.set_params(window=window).predict(table), expected)
    with pytest.raises(ValueError, match=f"window={window} contradicts .* window=50"):
        model.partial_fit(table, "price")
    with pytest.warns(ConformalWarning, match="as it was fitted"):
        model.save(tmp_path / "state")
    assert cpreg.load(tmp_path / "state").window == 50


@pytest.mark.parametrize(
    "columns",
    [
        {"features": ["rooms", "area"]},
        {"ignore": "sold", "keep": "town", "categorical": "rooms"},
        {"group": "town", "ignore": "town"},
    ],
    ids=str,
)
def test_a_clone_of_a_loaded_model_takes_the_same_columns(columns, table, tmp_path):
    model = ConformalRegressor("iid", **columns).fit(table, "price")
    model.save(tmp_path / "state")
    with warnings.catch_warnings(action="error"):
        again = clone(cpreg.load(tmp_path / "state")).fit(table, "price")
    assert again.coef_names_ == model.coef_names_
    pd.testing.assert_frame_equal(
        *(it.evaluate(table, "price").to_frame() for it in (again, model))
    )


@pytest.mark.parametrize("columns", [{"categorical": 1}, {"ignore": 2}, {"ignore": 0}], ids=str)
def test_so_does_one_of_an_array(columns, table, tmp_path):
    X, y = np.column_stack([table.area, table.rooms, table.garden]), table.price.to_numpy()
    model = ConformalRegressor("iid", **columns).fit(X, y)
    model.save(tmp_path / "state")
    assert_allclose(clone(cpreg.load(tmp_path / "state")).fit(X, y).coef_, model.coef_)


def test_a_loaded_model_can_be_fitted_to_other_columns(table, tmp_path):
    ConformalRegressor("iid").fit(table, "price").save(tmp_path / "state")
    loaded = cpreg.load(tmp_path / "state")
    assert (loaded.features, loaded.categorical) == (None, None)
    assert loaded.fit(table[["area"]].to_numpy(), table.price).n_features_in_ == 1


def test_a_loaded_model_notices_that_numbered_columns_have_moved(table, tmp_path):
    X = table[["area", "rooms"]].set_axis([2019, 2020], axis=1)
    model = ConformalRegressor("iid").fit(X, table.price)
    model.save(tmp_path / "state")
    loaded = cpreg.load(tmp_path / "state")
    assert_allclose(loaded.predict(X), model.predict(X))
    with pytest.raises(ValueError, match=r"X has \[2020, 2019\]"):
        loaded.predict(X[[2020, 2019]])


def test_a_new_level_is_saved_though_a_new_window_is_not(table, tmp_path):
    model = ConformalRegressor("iid").fit(table, "price").set_params(window=9, epsilon=0.3)
    with pytest.warns(ConformalWarning, match="set it back, or call fit again"):
        model.save(tmp_path / "state")
    loaded = cpreg.load(tmp_path / "state")
    assert (loaded.window, loaded.epsilon) == (None, 0.3)


def test_other_columns_are_not_taken_up_unnoticed(table, tmp_path):
    model = ConformalRegressor("iid").fit(table, "price").set_params(ignore="rooms")
    for call in (lambda: model.partial_fit(table, "price"), lambda: model.save(tmp_path / "state")):
        with pytest.warns(ConformalWarning, match="only from the next fit"):
            call()


def test_a_point_does_not_depend_on_the_levels(table):
    model = ConformalRegressor("iid", epsilon=0.1).fit(table, "price")
    expected = model.predict(table)
    assert_array_equal(model.set_params(confidence=0.8).predict(table), expected)


def test_a_pickle_from_before_the_newer_keywords_works(table):
    model = ConformalRegressor("iid").fit(table, "price")
    old, model = (pickle.loads(pickle.dumps(model)) for _ in range(2))
    for name in ("estimator", "prefit", "cluster", "prediction", "_fitted_columns"):
        del vars(old)[name]
    for name in ("labels", "literal", "wrapped"):
        del vars(old._fitted.layout)[name]
    assert old.get_params() == model.get_params()
    assert_array_equal(*(it.partial_fit(table, "price").predict(table) for it in (old, model)))


def test_a_frame_of_targets_in_another_order_is_noticed(table):
    with pytest.warns() as caught:
        ConformalRegressor("iid").fit(table[["area"]], table[["price"]][::-1])
    assert any("in another order" in str(it.message) for it in caught)
