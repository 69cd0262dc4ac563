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
