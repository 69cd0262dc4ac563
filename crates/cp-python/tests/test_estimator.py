"""Intervals around the user's own estimator. All data are synthetic."""

import pickle
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from lightgbm import LGBMRegressor
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import coo_matrix
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestRegressor
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import cpreg
import cpreg.dask
from cpreg import ConformalRegressor, ConformalWarning

MODELS = ["auto", "split"]


def draw(count, seed=0):
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.normal(size=(count, 3)), columns=["a", "b", "c"])
    return X, (3 * X.a + X.b**2 + random.normal(size=count)).rename("y")


def covered(model, X, y):
    lower, upper = model.predict_interval(X, 0.2).T
    return np.mean((lower <= y) & (y <= upper))


@pytest.mark.parametrize("model", MODELS)
def test_an_estimator_that_memorises_is_covered(model):
    nearest, ours, control = KNeighborsRegressor(1), [], []
    for seed in range(30):
        (X, y), new = draw(150, seed), draw(200, seed + 100)
        ours.append(
            covered(ConformalRegressor(model, estimator=nearest, seed=seed).fit(X, y), *new)
        )
        seen = ConformalRegressor(model, estimator=clone(nearest).fit(X, y), prefit=True)
        control.append(covered(seen.fit(X, y), *new))
    assert abs(np.mean(ours) - 0.81) < 0.035
    assert np.mean(control) < 0.1


@pytest.mark.parametrize("keywords", [{}, {"missing": "skip"}, {"window": 40}], ids=str)
def test_auto_ranks_no_row_that_the_estimator_has_seen(keywords):
    X, y = draw(45)
    if "missing" in keywords:
        X.loc[[0, 3, 7], "c"] = np.nan
    nearest = make_pipeline(
        make_column_transformer(("passthrough", ["a", "b"])), KNeighborsRegressor(1)
    )
    model = ConformalRegressor(estimator=nearest, **keywords).fit(X, y)
    # Below 50 rows it ranks plain errors: here, those of just the rows that were not memorised.
    rows = X.assign(y=y, guess=model.estimator_.predict(X)).dropna()
    rows = rows.tail(keywords.get("window", len(rows)))
    plain = ConformalRegressor("split", prediction="guess")
    plain.fit(rows[rows.y != rows.guess], "y")
    for epsilon in (0.2, 0.35, 0.5):
        assert_allclose(
            model.predict_interval(rows[X.columns], epsilon), plain.predict_interval(rows, epsilon)
        )


def test_the_estimator_has_the_clusters_that_auto_tunes_on():
    (X, y), who = draw(300), np.random.default_rng(1).integers(0, 60, 300)

    def fitted(y):
        return ConformalRegressor(estimator=KNeighborsRegressor(1)).fit(X, y, clusters=who)

    model = fitted(y)
    is_seen = model.estimator_.predict(X) == y
    assert set(who[is_seen]).isdisjoint(who[~is_seen])
    # The other clusters move no prediction, so they are the ranked ones.
    assert_array_equal(fitted(y + 5 * ~is_seen).predict(X), model.predict(X))
    assert np.any(fitted(y + 5 * is_seen).predict(X) != model.predict(X))


def test_with_many_rows_the_estimator_gets_most():
    X, y = draw(20_000)
    model = ConformalRegressor(estimator=KNeighborsRegressor(1)).fit(X, y)
    assert (model.estimator_.n_samples_fit_, model.rows_seen_) == (15_000, 5000)
    assert abs(covered(model, *draw(2000, 1)) - 0.8) < 0.035


@pytest.mark.parametrize("model", MODELS)
def test_lightgbm(model):
    boosted, new = LGBMRegressor(n_estimators=50, n_jobs=1, verbose=-1), draw(2000, 1)
    # The coverage of one fit varies by three points with its 200 ranked rows.
    fits = [
        ConformalRegressor(model, estimator=boosted).fit(*draw(1000, it)) for it in (4, 3, 2, 0)
    ]
    assert abs(np.mean([covered(it, *new) for it in fits]) - 0.8) < 0.04
    model = fits[-1]
    # The noise alone needs 2.56, and a straight line over 4.
    assert np.diff(model.predict_interval(new[0], 0.2)).mean() < 3.2


@pytest.mark.parametrize("form", ["list", "series", "frame", "sparse"])
def test_text_is_for_the_estimator_alone(form):
    random = np.random.default_rng(0)
    words = random.integers(0, 30, (900, 6))
    y = (words % 7).sum(axis=1) + random.normal(0, 0.5, 900)
    X, steps = [" ".join(f"w{it}" for it in row) for row in words], [CountVectorizer()]
    if form == "series":
        X = pd.Series(X)
    elif form == "frame":
        X = pd.DataFrame({"review": X, "tags": words.tolist(), "stars": words[:, 0]})
        steps = [make_column_transformer((CountVectorizer(), "review"))]
    elif form == "sparse":
        X, steps = CountVectorizer().fit_transform(X), []
    old, new = (coo_matrix(it) if form == "sparse" else it for it in (X[:500], X[500:]))
    model = ConformalRegressor(estimator=make_pipeline(*steps, Ridge())).fit(old, y[:500])
    assert abs(covered(model, new, y[500:]) - 0.8) < 0.08
    assert model.score(new, y[500:]) > 0.98


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("model", MODELS)
def test_the_checks_of_an_estimator(model):
    check_estimator(ConformalRegressor(model, estimator=Ridge()))


@pytest.mark.parametrize("transform", ["log", "sqrt"])
def test_a_prediction_below_zero_does_not_stop_a_transform(transform):
    (X, _), (new, _) = draw(300), draw(1000, 1)
    model = ConformalRegressor("split", estimator=LinearRegression(), transform=transform)
    assert model.fit(X, np.exp(X.a)).estimator_.predict(new).min() < 0
    assert abs(covered(model, new, np.exp(new.a)) - 0.8) < 0.08


def test_a_search_reaches_the_estimator():
    model = ConformalRegressor("split", estimator=Ridge())
    search = GridSearchCV(model, {"estimator__alpha": [1e6, 1.0]}, cv=2).fit(*draw(100))
    assert search.best_estimator_.estimator_.alpha == 1.0


@pytest.mark.parametrize("model", MODELS)
def test_prefit_is_as_its_column_of_predictions(model, tmp_path):
    line = LinearRegression().fit(*draw(100, 1))
    # With one slope, no order of summing can change a prediction's last bit.
    line.coef_[1:] = 0
    (X, y), (new, targets) = draw(200), draw(50, 2)
    rows = X.assign(y=y, ticket=[f"t{it}" for it in range(200)])
    ours = clone(ConformalRegressor(model, estimator=line, prefit=True, id="ticket"))
    plain = ConformalRegressor(model, prediction="prediction", id="ticket")
    plain.fit(rows.assign(prediction=line.predict(X)), "y")
    ours.fit(rows, "y").save(tmp_path / "state")
    with_column = new.assign(prediction=line.predict(new))
    expected = plain.predict_interval(with_column)
    assert_array_equal(pickle.loads(pickle.dumps(ours)).predict_interval(new), expected)
    assert_allclose(cpreg.load(tmp_path / "state").predict_interval(with_column), expected)
    with pytest.raises(ValueError, match="needs the column 'prediction'"):
        cpreg.load(tmp_path / "state").predict_interval(new)

    ours.issue(new.assign(ticket=range(50)))
    ours.run(pd.DataFrame({"ticket": range(50), "y": targets}), "y")
    assert ours.rows_waiting_ == 0


def test_merging_and_dask_need_one_prefit_estimator():
    line, (X, y) = LinearRegression().fit(*draw(100, 1)), draw(200)
    model = ConformalRegressor("split", estimator=line, prefit=True)
    expected = clone(model).fit(X, y).predict_interval(X)
    merged = clone(model).fit(X[:80], y[:80]).merge(clone(model).fit(X[80:], y[80:]))
    assert_allclose(merged.predict_interval(X), expected)
    ddf = dd.from_pandas(X.assign(y=y), npartitions=3)
    spread = cpreg.dask.fit(clone(model), ddf, "y")
    assert_allclose(cpreg.dask.predict_interval(spread, ddf).compute(), expected)

    other = clone(model).set_params(estimator=Ridge().fit(*draw(100, 2))).fit(X, y)
    with pytest.raises(ValueError, match="different estimators"):
        merged.merge(other)
    own = ConformalRegressor("split", estimator=line)
    with pytest.raises(ValueError, match="fitted its own estimator"):
        merged.merge(clone(own).fit(X, y))
    with pytest.raises(ValueError, match="over Dask"):
        cpreg.dask.fit(own, ddf, "y")
    with pytest.raises(ValueError, match="call fit on earlier rows"):
        own.run(X, y)


@pytest.mark.parametrize(
    "estimator",
    [
        KNeighborsRegressor(1),
        Ridge(),
        RandomForestRegressor(10, random_state=0),
        LGBMRegressor(n_estimators=20, n_jobs=1, verbose=-1),
    ],
    ids=lambda it: type(it).__name__,
)
def test_a_prefit_estimator_that_has_seen_the_rows_is_noticed(estimator):
    model = ConformalRegressor("split", estimator=estimator.fit(*draw(200)), prefit=True)
    with pytest.warns(ConformalWarning, match="fitted on these rows"):
        model.fit(*draw(200))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*fitted on these rows")
        for seed in range(1, 20):
            model.fit(*draw(200, seed))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"prefit": True}, "needs estimator"),
        ({"estimator": Ridge(), "prediction": "a"}, "give one of them"),
        ({"estimator": Ridge(), "model": "iid"}, 'not for "iid"'),
        ({"estimator": "forest"}, "must be a scikit-learn regressor"),
    ],
)
def test_keywords_that_do_not_go_together(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ConformalRegressor(**keywords).fit(*draw(50))


def test_a_bad_row_is_named_by_its_place_in_x():
    class Gappy(Ridge):
        def predict(self, X):
            return np.where(X.index >= 90, np.nan, 0.0)

    X, y = draw(100)
    with pytest.raises(ValueError, match=r"row 9\d \(position 9\d\).*prediction"):
        ConformalRegressor("split", estimator=Gappy()).fit(X, y)
    with pytest.raises(ValueError, match=r"row 8 .* target is missing"):
        ConformalRegressor(estimator=Ridge()).fit(X, y.where(y.index != 7))
