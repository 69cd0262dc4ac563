"""Clusters and predictions as keywords, in frames, arrays, Dask and river."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import cpreg
import cpreg.dask
import cpreg.river
from cpreg import ConformalRegressor, ConformalWarning


@pytest.fixture
def visits():
    random = np.random.default_rng(0)
    people = pd.DataFrame(random.normal(size=(60, 3)).round(2), columns=["a", "b", "y"])
    rows = people.loc[people.index.repeat(6)].reset_index(names="patient")
    rows["y"] += rows["a"] + random.normal(0, 0.3, len(rows))
    return rows.assign(guess=rows["a"]).sample(frac=1, random_state=0).reset_index(drop=True)


def test_clusters_are_hinted_at_until_they_are_named(visits):
    X, y = visits[["a", "b"]], visits["y"]
    with pytest.warns(ConformalWarning, match="come in clusters"):
        ConformalRegressor().fit(X, y)
    given = ConformalRegressor().fit(X, y, clusters=visits["patient"])
    named = ConformalRegressor(cluster="patient", ignore="guess").fit(visits, "y")
    np.testing.assert_array_equal(given.predict_interval(X), named.predict_interval(X))
    with pytest.warns(ConformalWarning, match=r"24\d learned clusters, and the model has 60"):
        named.predict_interval(X, 0.01)


def test_split_is_an_order_statistic_of_the_errors(visits, tmp_path):
    model = ConformalRegressor("split", prediction="guess", epsilon=0.1).fit(visits, "y")
    reach = np.sort((visits["y"] - visits["guess"]).abs())[int(np.ceil(0.9 * 361)) - 1]
    model.save(tmp_path / "state.json")
    for it in (model, pickle.loads(pickle.dumps(model)), cpreg.load(tmp_path / "state.json")):
        found = it.predict_interval(pd.DataFrame({"guess": [2.0]}))
        np.testing.assert_allclose(found, [[2 - reach, 2 + reach]], rtol=1e-12)
    with pytest.raises(ValueError, match=r"row 2 .position 1.*guess.*the prediction is missing"):
        model.partial_fit(visits[:2].assign(guess=[1.0, np.nan]), "y")
    assert model.rows_seen_ == len(visits)


@pytest.mark.parametrize("name", ["split", "auto"])
def test_dask_joins_the_clusters_of_its_partitions(visits, name):
    rows = visits.drop(columns="a")
    one, many = (ConformalRegressor(name, cluster="patient", prediction="guess") for _ in range(2))
    cpreg.dask.fit(many, dd.from_pandas(rows, npartitions=4), "y")
    new = rows[["b", "guess"]]
    np.testing.assert_array_equal(
        many.predict_interval(new), one.fit(rows, "y").predict_interval(new)
    )


def test_river_takes_both_keys(visits):
    options = {"cluster": "patient", "prediction": "guess"}
    stream = cpreg.river.ConformalRegressor("split", **options)
    for row in visits.to_dict("records"):
        stream.learn_one(row, row.pop("y"))
    found = stream.predict_one({"guess": 1.0}, with_interval=True)
    wanted = ConformalRegressor("split", **options).fit(visits, "y")
    assert [found.lower, found.upper] == list(
        wanted.predict_interval(pd.DataFrame({"guess": [1.0]}))[0]
    )


def test_rows_far_outside_the_training_rows_are_warned_of(visits):
    rows = visits.drop_duplicates("patient")
    model = ConformalRegressor().fit(rows[["a"]], rows["y"])
    with pytest.warns(ConformalWarning, match="outside the range that was learned in 2 rows"):
        model.predict(pd.DataFrame({"a": [0.0, 30.0, -30.0]}))


def test_a_cluster_named_by_a_float_is_the_same_in_a_file():
    def clusters(names):
        model = ConformalRegressor("split", prediction=0)
        model.fit(np.zeros((len(names), 1)), range(len(names)), clusters=np.array(names, object))
        return model._state().model.units_needed(0.1)[1]

    assert clusters([12.0, 12, "12", "12.0"]) == 1
    assert clusters(["7", "007", "007.0", "7.1", "7.10"]) == 5
