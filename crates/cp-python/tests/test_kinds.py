"""One table has the same kinds and answers, whichever way it comes."""

import io
import math
import pickle
import subprocess
import sys
import warnings

import dask
import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cpreg
from cpreg import ConformalRegressor, ConformalWarning


def call(*words):
    done = subprocess.run(
        [sys.executable, "-m", "cpreg", *map(str, words)], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done


def predictions(file, state):
    done = call("predict", file, "--state", state)
    return pd.read_csv(io.StringIO(done.stdout)).prediction, done.stderr


def kinds(model):
    return next(line for line in model.inspect().splitlines() if line.startswith("features:"))


def random_table(random, rows=60):
    """Some columns of any types in any order, with gaps that may start in the first row."""
    days = pd.Timestamp("2023-01-01") + pd.to_timedelta(random.integers(0, 900, rows), unit="D")
    columns = {
        "real": random.normal(0, 10.0 ** random.integers(-1, 4), rows).round(3),
        "whole": random.integers(-5, 50, rows),
        "text": random.choice(["north", "Süd", "a, b", "4WD"], rows),
        "class": pd.Categorical(random.choice(["low", "high"], rows)),
        "truth": pd.array(random.random(rows) < 0.5, dtype="boolean"),
        "day": days,
        "moment": days + pd.to_timedelta(random.integers(0, 1440, rows), unit="min"),
        "iso": days[::-1].strftime("%Y-%m-%d"),
        "wait": pd.to_timedelta(random.integers(1, 900, rows), unit="h"),
    }
    table = pd.DataFrame(columns)[random.permutation(list(columns))[:6]]
    for name in table.columns[:3]:
        table[name] = table[name].mask(
            (random.random(rows) < 0.1) | (table.index < random.integers(25))
        )
    return table.assign(y=random.normal(size=rows).round(3))


@pytest.mark.parametrize("seed", range(6))
def test_every_front_end_finds_the_same_kinds_and_answers(seed, tmp_path):
    table, state = random_table(np.random.default_rng(seed)), tmp_path / "state"
    blank = ConformalRegressor("iid")
    first = ConformalRegressor("iid").fit(table, "y")
    with dask.config.set(scheduler="synchronous"):
        parted = cpreg.dask.fit(blank, dd.from_pandas(table, npartitions=5), "y")
    models = {"polars": ConformalRegressor("iid").fit(pl.from_pandas(table), "y"), "dask": parted}

    # Text has no type for durations, so a CSV file has them as days.
    spans = {name: table[name] / pd.Timedelta(days=1) for name in table.select_dtypes("timedelta")}
    table.assign(**spans).to_csv(tmp_path / "t.csv", index=False)
    table.to_excel(tmp_path / "t.xlsx", index=False)
    table.to_parquet(tmp_path / "pandas.parquet")
    pl.from_pandas(table).write_parquet(tmp_path / "polars.parquet")
    for name in ("t.csv", "t.xlsx", "pandas.parquet", "polars.parquet"):
        call("fit", tmp_path / name, "--target", "y", "--state", tmp_path / f"{name}.json")
        models[name] = cpreg.load(tmp_path / f"{name}.json")

    # In a dict, None under a new key counts as no key, so gaps are given as NaN.
    stream = cpreg.river.ConformalRegressor("iid")
    for row in table.astype(object).where(table.notna(), math.nan).to_dict("records"):
        y = row.pop("y")
        stream.learn_one(row, y)
    stream.save(state)
    models["river"] = cpreg.load(state)

    expected = first.predict_interval(table, 0.2)
    assert np.isfinite(expected).mean() > 0.8
    for name, model in models.items():
        # A dict's keys are taken in the order of their names.
        assert set(kinds(model)[11:].split(", ")) == set(kinds(first)[11:].split(", ")), name
        assert_allclose(
            model.predict_interval(table.drop(columns="y"), 0.2), expected, 1e-6, 1e-6, err_msg=name
        )


def test_durations_are_days_in_any_unit(tmp_path):
    waits = pd.Series(pd.to_timedelta(np.arange(40) * 37 % 41 + 1, unit="h"))
    table = pd.DataFrame({"wait": waits, "y": 3 * (waits / pd.Timedelta(days=1))})
    for unit in ("ns", "s"):
        table.assign(wait=waits.dt.as_unit(unit)).to_parquet(tmp_path / unit)
    book = openpyxl.Workbook()
    for row in [["wait", "y"], *table.to_numpy().tolist()]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    ConformalRegressor("gauss").fit(table, "y").save(tmp_path / "python")
    for file in ("ns", "t.xlsx"):
        call(
            "fit",
            tmp_path / file,
            "--target",
            "y",
            "--model",
            "gauss",
            "--state",
            tmp_path / f"of {file}",
        )
    for state in ("python", "of ns", "of t.xlsx"):
        assert_allclose(predictions(tmp_path / "s", tmp_path / state)[0], table.y, 1e-8)


@pytest.mark.parametrize(
    "times",
    [
        pd.timedelta_range("1h", periods=30, freq="7h"),
        pd.period_range("2020-01", periods=30, freq="M"),
    ],
)
def test_a_state_that_learned_the_stored_counts_keeps_them(times, tmp_path):
    """Format 2 read these types as the whole numbers that stand for them."""
    table = pd.DataFrame({"t": times, "y": np.arange(30.0)})
    table.to_parquet(tmp_path / "typed")
    table.assign(t=times.asi8).to_parquet(tmp_path / "counts")
    call(
        "fit",
        tmp_path / "counts",
        "--target",
        "y",
        "--model",
        "gauss",
        "--state",
        tmp_path / "state",
    )
    points, messages = predictions(tmp_path / "typed", tmp_path / "state")
    assert_allclose(points, table.y, atol=1e-8)
    assert "read as the counts that are stored" in messages


@pytest.mark.filterwarnings("ignore:Period.*deprecated")
def test_periods_are_their_first_days(tmp_path):
    frequencies = ["Y", "Y-JUN", "Q", "Q-JAN", "M", "2M", "W", "W-WED", "D", "h", "min", "s", "B"]
    table = pd.DataFrame(
        {it: pd.period_range("1969-11-03", periods=50, freq=it) for it in frequencies}
    )
    table.assign(y=0.5).to_parquet(tmp_path / "t")
    kept = call(
        "run", tmp_path / "t", "--target", "y", "--keep", ",".join(str(at + 1) for at in range(13))
    )
    written = pd.read_csv(io.StringIO(kept.stdout))
    for name, periods in table.items():
        assert list(map(pd.Timestamp, written[name])) == list(periods.dt.start_time), name


@pytest.mark.parametrize("start", ["emptied", "nulls"])
def test_dask_looks_past_a_partition_without_values(start):
    days = pd.date_range("2024-01-01", periods=90).strftime("%Y-%m-%d")
    table = pd.DataFrame({"key": 0, "day": days, "y": np.arange(90) + np.sin(np.arange(90))})
    table.loc[:29, "day"] = None
    ddf = dd.from_pandas(table, npartitions=3)
    if start == "emptied":
        ddf, table = ddf[ddf.day.notnull()], table.dropna()
    one = ConformalRegressor("iid", ignore="key")
    with dask.config.set(scheduler="synchronous"):
        run = cpreg.dask.run_by(ConformalRegressor("iid"), ddf, "y", by="key").compute()
        model = cpreg.dask.fit(ConformalRegressor("iid", ignore="key"), ddf, "y")
    assert_allclose(run.prediction, one.run(table, "y").prediction)
    assert "day (date" in kinds(model)
    assert_allclose(model.predict_interval(table), one.predict_interval(table), 1e-8)


@pytest.mark.parametrize(
    ("name", "values", "words", "meant"),
    [
        (
            "age",
            [str(20 + at % 9) for at in range(150)],
            "look like numbers",
            {"categorical": "age"},
        ),
        ("size", [*map(str, range(149)), "abc"], 'beside "abc"', {"categorical": "size"}),
        ("id", range(150), "number the rows", {"features": ["id", "area"]}),
        ("Unnamed: 0", range(300, 0, -2), "number the rows", {"ignore": "Unnamed: 0"}),
    ],
)
def test_a_doubtful_column_is_used_with_a_warning(name, values, words, meant, table):
    table[name] = values
    with pytest.warns(ConformalWarning, match=f'"{name}" .*{words}'):
        assert name in kinds(ConformalRegressor("iid").fit(table, "price"))
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", 'model="auto" keeps the intervals of new categories')
        ConformalRegressor("iid", **meant).fit(table, "price")


def test_zero_and_one_are_false_and_true(table):
    model = ConformalRegressor("iid").fit(table, "price")
    mixed = table.astype({"garden": object})
    mixed.loc[::2, "garden"] = [int(it) for it in table.garden[::2]]
    for same in (table.astype({"garden": int}), table.astype({"garden": float}), mixed):
        assert_array_equal(model.predict_interval(same), model.predict_interval(table))
    assert_array_equal(ConformalRegressor("iid").fit(mixed, "price").coef_, model.coef_)


@pytest.mark.parametrize("names", [[0, 1], [1, 2], [("a", 1), ("a", 2)]], ids=str)
def test_columns_with_other_names_than_texts_must_not_move(names, table):
    X = table[["area", "rooms"]].set_axis(pd.Index(names), axis=1)
    model = ConformalRegressor("iid").fit(X, table.price)
    assert_array_equal(model.predict(X), model.predict(X.to_numpy()))
    with pytest.raises(ValueError, match="in the same order"):
        model.predict(X.iloc[:, ::-1])


def test_a_target_in_another_order_is_warned_of(table):
    X, y = table[["area"]].sort_values("area"), table.price
    with pytest.warns(ConformalWarning, match="same labels in another order"):
        model = ConformalRegressor("iid").fit(X, y)
    with warnings.catch_warnings(action="error"):
        assert_array_equal(model.coef_, ConformalRegressor("iid").fit(X, y.to_numpy()).coef_)
        ConformalRegressor("iid").fit(X, y.loc[X.index])


def test_river_learns_the_kind_of_a_key_that_starts_with_gaps(table):
    table = table[["area", "sold", "town", "price"]].assign(sold=table.sold.dt.strftime("%Y-%m-%d"))
    table.loc[:2, "town"], table.loc[:30, "sold"] = math.nan, math.nan
    model, ends = cpreg.river.ConformalRegressor("iid", epsilon=0.2), []
    for at, row in enumerate(table.to_dict("records")):
        y = row.pop("price")
        interval = model.predict_one(row, with_interval=True)
        ends.append((interval.lower, interval.upper))
        model.learn_one(row, y)
        model = pickle.loads(pickle.dumps(model)) if at in (1, 20) else model
    assert_allclose(
        ends, ConformalRegressor("iid", epsilon=0.2).run(table, "price").intervals, 1e-8
    )


def test_a_category_has_one_name_in_single_precision(table, tmp_path):
    table = table[["price"]].assign(dose=np.float32([0.7, 1.3, 2] * 50))
    model = ConformalRegressor("iid", categorical="dose").fit(table, "price")
    assert model.coef_names_ == ["dose=0.7", "dose=1.3", "dose=2"]
    model.save(tmp_path / "state")
    table.to_parquet(tmp_path / "t")
    assert_allclose(predictions(tmp_path / "t", tmp_path / "state")[0], model.predict(table))
