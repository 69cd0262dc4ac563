"""Records, single rows, and a tuning that no request waits for."""

import threading

import numpy as np
import polars as pl
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import cpreg
from cpreg import ConformalRegressor, ConformalWarning


@pytest.mark.parametrize("name", ["auto", "iid"])
def test_records_and_small_frames_get_the_answers_of_a_large_frame(synthetic, name):
    table = synthetic(200, gaps=True)
    X, y = table.drop(columns="price"), table["price"]
    model = ConformalRegressor(name).fit(X, y)
    want, records = model.predict_interval(X), X.to_dict("records")
    backwards = [dict(reversed(it.items())) for it in records]
    for rows in (X, pl.from_pandas(X), records, backwards):
        np.testing.assert_allclose(model.predict_interval(rows), want, rtol=1e-12)
        singly = [model.predict_interval(rows[at : at + 1])[0] for at in range(30)]
        np.testing.assert_allclose(singly, want[:30], rtol=1e-12)
    learned = ConformalRegressor(name).fit(table.to_dict("records"), "price")
    np.testing.assert_allclose(learned.predict_interval(records), want, rtol=1e-9)


@pytest.mark.parametrize("dtype", ["string", "category"])
def test_typed_texts_are_read_as_objects_are(synthetic, dtype):
    table = synthetic(100, gaps=True).astype({"town": object})
    typed, want = table.astype({"town": dtype}), ConformalRegressor("iid").run(table, "price")
    assert np.array_equal(ConformalRegressor("iid").run(typed, "price").intervals, want.intervals)


def test_a_bad_record_gets_the_message_of_a_bad_column(table):
    X = table.drop(columns="price")
    model, record = ConformalRegressor().fit(X, table["price"]), X.to_dict("records")[0]
    lacking = {key: value for key, value in record.items() if key != "town"}
    for bad, words in [
        ([lacking], "(?s)yet now missing.*town"),
        ([record | {"colour": 1}], "(?s)unseen at fit time.*colour"),
        ([record, lacking], r'row 2 \(position 1\), column "town"'),
        ([record | {"area": "8O"}], "column \"area\": '8O' is not a number"),
    ]:
        with pytest.raises(ValueError, match=words):
            model.predict_interval(bad)
    with pytest.raises(TypeError, match="put a record in a list"):
        model.predict_interval(record)
    with pytest.warns(ConformalWarning, match="Hove"):
        model.predict_interval([record | {"town": "Hove"}])


def test_an_estimator_gets_records_as_a_frame(table):
    X = table[["area", "rooms"]]
    pipe = make_pipeline(make_column_transformer(("passthrough", ["area"])), LinearRegression())
    model = ConformalRegressor("split", estimator=pipe).fit(X, table["price"])
    records = X[["rooms", "area"]].to_dict("records")
    np.testing.assert_allclose(model.predict_interval(records), model.predict_interval(X))


def test_fit_and_load_leave_no_tuning_for_the_first_answer(synthetic, tmp_path):
    model = ConformalRegressor().fit(synthetic(1200), "price")
    model._state().model.postpone_tuning()
    model.save(tmp_path / "state")
    assert '"design":null' not in (tmp_path / "state").read_text()
    assert not cpreg.load(tmp_path / "state").tuning_due_


def test_rows_that_come_during_a_tuning_are_kept(synthetic):
    table = synthetic(4000)
    records, y = table.drop(columns="price").to_dict("records"), table["price"].tolist()
    model = ConformalRegressor(postpone_tuning=True).fit(table[:100], "price")
    old = model.partial_fit(table[100:1500], "price").inspect()
    assert "tuned on: 60 rows" in old and model.tuning_due_
    tuner, at = threading.Thread(target=model.tune), 1500
    tuner.start()
    while tuner.is_alive() and at < len(y):
        model.reveal(model.issue([records[at]]).tickets, [y[at]])
        at += 1
    tuner.join()
    assert at > 1502, "requests were answered meanwhile"
    assert "tuned on: 60 rows" not in model.inspect()
    patient = ConformalRegressor(postpone_tuning=True).fit(table[:at], "price")
    assert (model.rows_seen_, model.rows_waiting_) == (1500 + 2 * (at - 1500), 0)
    got, want = (it.tune().predict_interval(records[:5]) for it in (model, patient))
    np.testing.assert_allclose(got, want, rtol=0.05)


@pytest.mark.parametrize("other", [{"model": "iid"}, {"window": 100}, {"cluster": "town"}])
def test_postponing_says_where_it_does_not_apply(table, other):
    with pytest.raises(ValueError, match="postpone_tuning"):
        ConformalRegressor(postpone_tuning=True, **other).fit(table, "price")
