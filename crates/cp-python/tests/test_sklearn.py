"""The conventions of scikit-learn, and the verbs beyond them."""

import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils import estimator_checks

from cpreg import ConformalRegressor, ConformalWarning


@pytest.mark.parametrize("model", ["auto", "iid", "gauss", "mva", "iid-gauss", "hybrid"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_checks_of_an_estimator(model):
    estimator = ConformalRegressor(model)
    estimator_checks.check_estimator(estimator)
    estimator_checks.check_dataframe_column_names_consistency("ConformalRegressor", estimator)


def test_a_search_over_a_pipeline_finds_the_transform():
    random = np.random.default_rng(0)
    X = random.normal(size=(200, 2))
    y = np.exp(X[:, 0] + 0.05 * random.normal(size=200))
    pipeline = make_pipeline(StandardScaler(), ConformalRegressor("iid"))
    grid = {
        "conformalregressor__transform": [None, "log"],
        "conformalregressor__score": ["absolute", "signed"],
    }
    best = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(X, y).best_estimator_
    assert clone(best[-1]).get_params()["transform"] == "log"
    assert best.score(X, y) > 0.98
    assert best[-1].predict_interval(best[:-1].transform(X)).min() > 0


def test_all_kinds_of_frame_give_the_same_answers(synthetic):
    table = synthetic(120, gaps=True)
    polars = pl.from_pandas(table)
    frames = [
        table.astype({"town": "category"}),
        table.astype(object),
        table.convert_dtypes(),
        table.convert_dtypes(dtype_backend="pyarrow"),
        table.assign(sold=table.sold.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
        table.assign(sold=table.sold.dt.strftime("%Y-%m-%d %H:%M:%S")),
        polars,
        polars.with_columns(pl.col("town").cast(pl.Categorical)),
        polars.with_columns(pl.col("sold").dt.convert_time_zone("Asia/Tokyo")),
    ]
    expected = ConformalRegressor("iid").run(table, "price").intervals
    assert np.isfinite(expected[-50:]).all()
    for frame in frames:
        assert_array_equal(ConformalRegressor("iid").run(frame, "price").intervals, expected)
    X = table.drop(columns="price").to_numpy()
    assert_array_equal(ConformalRegressor("iid").run(X, table.price).intervals, expected)


def test_dates_are_days_and_masked_values_are_missing():
    days = np.arange(-20, 20)
    for dates in (
        days.astype("M8[D]"),
        days.astype("M8[D]").astype("M8[ns]"),
        days.astype("m8[D]"),
    ):
        for X in (
            dates[:, None],
            pl.DataFrame({"day": dates.tolist() if dates.dtype != "M8[ns]" else dates}),
        ):
            model = ConformalRegressor("gauss").fit(X, 3.0 * days + 1)
            assert_allclose([model.intercept_, *model.coef_], [1, 3])
    masked = np.ma.masked_greater(days[:, None] * 1.0, 15)
    fits = [ConformalRegressor("iid").fit(X, days).coef_ for X in (masked, masked.filled(math.nan))]
    assert len(fits[0]) == 2
    assert_array_equal(*fits)


def test_bins_are_categories_and_periods_are_dates(table):
    bins, months = pd.cut(table.area, [0, 70, 200]), table.sold.dt.to_period("M")
    ours = ConformalRegressor("iid").fit(table.assign(area=bins, sold=months), "price")
    plain = table.assign(area=bins.astype(str), sold=months.dt.start_time)
    assert_array_equal(ours.coef_, clone(ours).fit(plain, "price").coef_)
    assert "area=(0, 70]" in ours.coef_names_


def test_arrays_in_any_layout_and_of_many_chunks():
    random = np.random.default_rng(0)
    X, y = random.normal(size=(30_000, 3)), random.normal(size=30_000)
    model = ConformalRegressor("gauss").fit(X, y)
    beta = np.linalg.lstsq(np.column_stack([X, np.ones(len(X))]), y)[0]
    for same in (X, np.asfortranarray(X), X.astype(">f8"), X.repeat(2, axis=0)[::2]):
        assert_allclose(model.predict(same), X @ beta[:3] + beta[3], atol=1e-12)
    assert_array_equal(ConformalRegressor("gauss").run(X, y).y, y)


def test_shapes_and_levels(table):
    model = ConformalRegressor().fit(table, "price")
    many = model.predict_interval(table, [0.05, 0.1])
    assert many.shape == (150, 2, 2)
    assert_array_equal(many[:, :, 0], model.predict_interval(table))
    assert_array_equal(many[:, :, 1], model.predict_interval(table, confidence=0.9))
    assert model.predict_interval(table, [0.1]).shape == (150, 2, 1)
    assert model.predict_interval(table[:0]).shape == (0, 2)
    assert model.predict_quantiles(table, [0.1, 0.5, 0.9]).shape == (150, 3)
    assert model.predict_quantiles(table, 0.5).shape == (150,)
    assert not hasattr(model, "coef_")


def test_an_unbounded_interval_warns_with_the_rows_needed(table):
    model = ConformalRegressor("iid", features="area").fit(table[:18], "price")
    with pytest.warns(ConformalWarning, match="at least 19 learned rows, and the model has 18"):
        assert np.isinf(model.predict_interval(table)).all()
    assert np.isfinite(model.partial_fit(table[18:19], "price").predict_interval(table[:9])).any()


def test_roles_as_arrays_are_roles_as_columns(table):
    X, y = table[["area"]], table.price
    named = ConformalRegressor("iid", weights="rooms", group="town", features="area")
    beside = {"weights": table.rooms, "groups": table.town.tolist()}
    model = ConformalRegressor("iid").fit(X, y, **beside)
    assert_array_equal(
        model.predict_interval(X, **beside), named.fit(table, "price").predict_interval(table)
    )
    assert_array_equal(model.predict(X), named.predict(table))
    with pytest.raises(ValueError, match="needs the column 'group', or the argument groups"):
        model.predict_interval(X, weights=table.rooms)


def test_parts_merges_and_pickles_equal_one_fit(table):
    table = table.sort_values("town")
    whole = ConformalRegressor("iid").fit(table, "price")
    first, second = (clone(whole).fit(part, "price") for part in (table[:60], table[60:]))
    grown = pickle.loads(pickle.dumps(first)).partial_fit(table[60:], "price")
    for model in (grown, first.merge(second)):
        assert_allclose(model.predict_interval(table), whole.predict_interval(table), rtol=1e-9)
    assert whole.coef_names_[:3] == ["area", "rooms", "town=Hull"]


def test_tickets_score_what_was_issued(table):
    model = ConformalRegressor("iid").fit(table[:100], "price")
    expected = model.predict_interval(table[100:])
    issued = model.issue(table[100:])
    assert_array_equal(issued.intervals, expected)
    model = pickle.loads(pickle.dumps(model))
    assert model.cancel(issued.tickets[:1]) == 1
    revealed = model.reveal(issued.tickets[:0:-1], table.price[:100:-1])
    assert_array_equal(revealed.intervals, expected[:0:-1])
    assert model.rows_waiting_ == 0
    whole = ConformalRegressor("iid").fit(table.drop(index=100), "price")
    assert_allclose(model.coef_, whole.coef_, atol=1e-7)


def test_a_result_has_its_alarm_frame_plot_and_page(synthetic, tmp_path):
    from matplotlib.figure import Figure

    table = synthetic(600).set_index(np.arange(600) * 2).rename(columns={"town": "<b>town"})
    table.iloc[400:, -1] += 80
    with pytest.warns(ConformalWarning, match="drift at row"):
        result = ConformalRegressor("iid", monitor=True, regions=True).run(table, "price")
    assert 400 < result.alarms[0] < 450
    missed = (result.y < result.intervals[:, 0]) | (result.y > result.intervals[:, 1])
    assert (result.levels[0].steps, result.levels[0].misses) == (600, missed.sum())
    assert result.regions[-1][0][0][0] == result.intervals[-1, 0]
    pd.testing.assert_index_equal(result.to_frame().index, table.index)
    assert result.to_frame("polars")["prediction"].null_count() == np.isnan(result.prediction).sum()
    lines = {it.get_label(): it for it in result.plot(Figure().subplots()).get_lines()}
    assert_array_equal(lines["missed"].get_xdata(), np.flatnonzero(missed) + 1)
    assert "<svg" in result.to_html(tmp_path / "page.html")
    assert "<b>town" not in result.to_html()
    assert pickle.loads(pickle.dumps(result))._repr_html_() == result._repr_html_()


@pytest.mark.parametrize("selector", [SelectFromModel, RFE])
def test_a_selector_finds_the_column_in_spite_of_gaps(selector):
    random = np.random.default_rng(0)
    X = random.normal(size=(300, 4))
    y = 5 * X[:, 2] + random.normal(size=300)
    X[::9, 0] = X[::7, 1] = math.nan
    count = {"max_features" if selector is SelectFromModel else "n_features_to_select": 1}
    chosen = selector(ConformalRegressor("iid"), **count).fit(X, y)
    assert list(chosen.get_support(indices=True)) == [2]
    assert len(ConformalRegressor("iid").fit(X, y).coef_) == 6


def test_sparse_input_is_as_dense_within_its_limit(table):
    X, y = table[["town", "rooms"]], table.price
    pipeline = make_pipeline(OneHotEncoder(), ConformalRegressor("iid")).fit(X, y)
    dense = pipeline[0].transform(X).toarray()
    assert_array_equal(pipeline.predict(X), ConformalRegressor("iid").fit(dense, y).predict(dense))
    with pytest.raises(ValueError, match="past the limit"):
        ConformalRegressor().fit(sparse.csr_array((10**6, 4000)), np.zeros(10**6))


def test_the_target_of_score_may_be_a_name_and_not_a_record(table):
    model = ConformalRegressor("iid").fit(table, "price")
    assert model.score(table, "price") == r2_score(table.price, model.predict(table))
    with pytest.raises(ValueError, match="one value for each row, but is a structured array"):
        model.fit(table[["area"]], table[["rooms", "price"]].to_records(index=False))


def test_a_code_for_missing_values_is_warned_of(table):
    table.loc[::10, "price"] = -999
    with pytest.warns(ConformalWarning, match=r'-999 in 15 rows of the column "price" .*replace'):
        ConformalRegressor("iid").fit(table, "price")
