"""ConformalForecaster, against the command and across libraries, and on a local cluster."""

import io
import pickle
import subprocess
import sys

import dask.dataframe as dd
import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone

import cpreg
from cpreg import ConformalForecaster, ConformalRegressor, ConformalWarning

ENDS = ["prediction", "lower_0.1", "upper_0.1"]


def shops(count=2, days=120, future=0):
    """Synthetic sales of series of different lengths, in no order."""
    random, parts = np.random.default_rng(0), []
    for shop in range(count):
        ds = pd.date_range(end="2024-06-30", periods=days + 9 * shop + future)
        price, sky = random.integers(1, 4, len(ds)), random.choice(["sun", "rain"], len(ds))
        y = (50 + 3 * ds.day_of_week - 5 * price + random.normal(size=len(ds))).to_numpy().round(2)
        y[len(y) - future :] = np.nan
        parts.append(pd.DataFrame({"id": shop + 10, "ds": ds, "price": price, "sky": sky, "y": y}))
    return pd.concat(parts).sample(frac=1, random_state=0, ignore_index=True)


def forecaster(**options):
    return ConformalForecaster(3, time="ds", series="id", confidence=0.9, **options)


def in_order(frame):
    return frame.sort_values(["series", "time", "step"], ignore_index=True)


def test_a_backtest_is_that_of_the_command(command):
    table = shops(future=3)
    words = "--target y --time ds --series id --horizon 3 --epsilon 0.1 --known price --backtest"
    lines, said = command("forecast", table, *words.split())
    result = forecaster(known="price").backtest(table, "y")
    ours = result.to_frame()
    assert list(ours) == list(lines)
    assert_array_equal(ours["time"], pd.to_datetime(lines["time"]))
    assert_allclose(ours.drop(columns="time").astype(float), lines.drop(columns="time"), rtol=1e-12)
    assert result.summary in said
    scored = ours[(ours["step"] == 3) & ours["y"].notna()]
    assert result.steps[2].misses == (~scored["y"].between(scored[ENDS[1]], scored[ENDS[2]])).sum()


def test_frames_come_back_in_the_library_and_types_of_the_input():
    table = shops()
    expected = forecaster().fit(table, "y").predict()
    assert (expected["series"].dtype, expected["time"].dtype) == (np.int64, table["ds"].dtype)
    polars = pl.from_pandas(table).with_columns(pl.col("ds").cast(pl.Date))
    found = forecaster().fit(polars, "y").predict()
    assert (found["time"].dtype, found["row"].null_count(), found["y"].null_count()) == (
        pl.Date,
        6,
        6,
    )
    assert_array_equal(found[ENDS], expected[ENDS])
    for other in (table.astype({"ds": str}), table.set_index(["id", "ds"])):
        assert_frame_equal(forecaster().fit(other, "y").predict(), expected, check_dtype=False)


def test_a_lone_series_needs_no_names():
    values = np.arange(40.0) % 4
    assert_allclose(ConformalForecaster(2).fit(values).predict()["prediction"], [0, 1], atol=0.1)
    for index in (
        pd.period_range("2020Q1", periods=40, freq="Q"),
        pd.date_range("2020", periods=40, freq="QS"),
    ):
        model = ConformalForecaster().fit(pd.Series(values, index))
        assert model.predict()["time"].tolist() == [pd.Timestamp("2030-01-01")]
        assert model.seasons_ == {None: [4.0]}


@pytest.mark.parametrize("step", ["h", "D"])
@pytest.mark.parametrize("end", ["2024-03-31 00:00", "2024-10-27 00:00", "2024-11-05 00:00"])
def test_times_follow_their_zone_through_daylight_saving(step, end):
    past = pd.date_range(end=end, periods=300, freq=step, tz="Europe/Berlin")
    table = pd.DataFrame({"t": past, "y": np.sin(np.arange(300.0))})
    ahead = ConformalForecaster(5, time="t").fit(table, "y").predict()["time"]
    assert ahead.tolist() == pd.date_range(past[-1], periods=6, freq=step)[1:].tolist()


@pytest.mark.parametrize("end", ["2024-03-31 00:00", "2024-10-27 00:00", "2024-04-20 00:00"])
@pytest.mark.parametrize(("step", "rows"), [("h", 80), ("3h", 1500), ("24h", 300)])
@pytest.mark.parametrize("horizon", [1, 4])
def test_times_that_are_regular_in_utc_stay_so(end, step, rows, horizon):
    past = pd.date_range(end=end, periods=rows, freq=step, tz="UTC")
    table = pd.DataFrame({"t": past.tz_convert("Europe/Berlin"), "y": np.sin(np.arange(rows))})
    ahead = ConformalForecaster(horizon, time="t").fit(table, "y").predict()["time"]
    assert ahead.tolist() == pd.date_range(past[-1], periods=horizon + 1, freq=step)[1:].tolist()


def test_daily_series_at_different_hours_keep_those():
    days = [
        pd.date_range(end=f"2024-03-30 {hour}", periods=40, tz="Europe/Berlin")
        for hour in ("00:00", "09:00")
    ]
    table = pd.DataFrame({"t": days[0].append(days[1]), "id": np.repeat([0, 9], 40), "y": 1.0})
    ahead = ConformalForecaster(3, time="t", series="id").fit(table, "y").predict()
    assert ahead["time"].dt.hour.tolist() == ahead["series"].tolist()


def test_a_series_named_by_a_float_is_the_same_in_a_file(tmp_path, command):
    table = pd.DataFrame({"t": np.arange(60) // 2, "id": np.arange(60.0) % 2, "y": np.arange(60.0)})
    ConformalForecaster(time="t", series="id").fit(table[:50], "y").save(tmp_path / "s.json")
    lines, _ = command("forecast", table[50:58], "--state", tmp_path / "s.json")
    assert lines["time"].tolist() == [29, 29]
    ahead = ConformalForecaster.load(tmp_path / "s.json").partial_fit(table[58:]).predict()
    assert (ahead["series"].tolist(), ahead["time"].tolist()) == ([0, 1], [30, 30])


def test_learning_in_parts_saving_and_pickling_change_nothing(tmp_path, command):
    table = shops(future=3)
    past, future = table.dropna(), table[table["y"].isna()][["id", "ds", "price"]]
    expected = forecaster(known="price").fit(past, "y").predict(future)
    is_early = past["ds"] < "2024-06-01"
    model = forecaster(known="price").fit(past[is_early], "y")
    model.save(tmp_path / "s.json")
    for resumed in (
        pickle.loads(pickle.dumps(model)),
        ConformalForecaster.load(tmp_path / "s.json"),
        model,
    ):
        assert_array_equal(
            resumed.partial_fit(past[~is_early]).predict(future)[ENDS], expected[ENDS]
        )
    lines, _ = command(
        "forecast", table[table["ds"] >= "2024-06-01"], "--state", tmp_path / "s.json"
    )
    assert_allclose(in_order(lines)[ENDS], in_order(expected)[ENDS], rtol=1e-12)


def test_bad_input_is_named_and_changes_nothing():
    table = shops()
    model = forecaster(known="price").fit(table, "y")
    before = pickle.dumps(model)
    for call, words in [
        (model.predict, 'the known feature "price" has no value for step 1, at 2024-07-01'),
        (lambda: model.partial_fit(table, "y"), "has been learned up to 2024-06-30"),
        (lambda: model.partial_fit(table.drop(columns="sky"), "y"), "lacks the column 'sky'"),
        (
            lambda: model.fit(pd.concat([table, table]), "y"),
            "rows 180 and 429 have the same time",
        ),
        (lambda: model.fit(table), "target is needed"),
        (lambda: clone(model).set_params(horizon=2.5).fit(table, "y"), "whole number"),
        (lambda: clone(model).set_params(side="up").fit(table, "y"), "side"),
        (lambda: pickle.loads(before).set_params(horizon=9).predict(), "horizon=9 contradicts"),
        (lambda: clone(model).predict(), "call fit first"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    assert pickle.dumps(model) == before
    with pytest.warns(ConformalWarning, match='series "11": a forecast needs a row with a target'):
        short = forecaster().fit(table.assign(y=table["y"].where(table["id"] == 10)), "y")
        assert set(short.predict()["series"]) == {10}


def test_the_plot_has_the_fan_and_the_steps():
    matplotlib.use("Agg")
    table = shops()
    result = forecaster().backtest(table, "y")
    ax = result.plot(series=11)
    last = forecaster().fit(table, "y").predict().query("series == 11")
    assert_array_equal(ax.lines[1].get_ydata()[1:], last["prediction"])
    assert [it.get_ylabel() for it in ax.figure.axes] == ["y of 11", "coverage, %", "mean width"]
    assert result.to_html().count("<svg") == 4
    own = result.to_frame().query("series == 11 and step == 1").dropna(subset="y")
    coverage = ax.figure.axes[1]
    assert coverage.lines[0].get_ydata()[0] == pytest.approx(
        100 * own["y"].between(own[ENDS[1]], own[ENDS[2]]).mean()
    )
    assert (coverage.get_title(), result.plot().figure.axes[1].get_title()) == (
        "11",
        "all 2 series",
    )
    assert_array_equal(
        forecaster().fit(table, "y").plot(series=11).lines[1].get_ydata()[1:], last["prediction"]
    )


def test_track_holds_the_rate_of_a_regressor_and_a_walk_gets_a_hint():
    random = np.random.default_rng(0)
    X, y = random.normal(size=(2000, 1)), random.normal(size=2000) * np.linspace(1, 30, 2000)
    misses = [
        ConformalRegressor("iid", epsilon=0.1, track=it).run(X, y).levels[0].misses
        for it in (0.05, None)
    ]
    assert 190 < misses[0] < 225 < 400 < misses[1]
    with pytest.warns(ConformalWarning, match="ConformalForecaster"):
        ConformalRegressor("iid").fit(X, random.normal(size=2000).cumsum())


def test_a_tracked_factor_scales_later_predictions():
    random = np.random.default_rng(0)
    X, y = random.normal(size=(500, 1)), random.normal(size=500) * np.linspace(1, 30, 500)
    widths = []
    for rate in (0.05, None):
        model = ConformalRegressor("iid", epsilon=0.1, track=rate)
        model.run(X, y)
        widths.append(np.diff(model.predict_interval([[0.0]])).item())
    assert widths[0] > 1.3 * widths[1]


def test_a_cluster_gives_what_one_machine_does():
    table, model = shops(count=7, future=3).astype({"id": str}), forecaster(known="price")
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster):
        for frame, backtest in ((table, False), (table.astype({"ds": str}), True)):
            # More partitions than series, so some are empty after the shuffle.
            lazy = cpreg.dask.forecast(
                model, dd.from_pandas(frame, 9), target="y", backtest=backtest
            )
            own = clone(model)
            one = own.backtest(frame, "y").to_frame() if backtest else own.fit(frame, "y").predict()
            found = lazy.compute()
            assert found.dtypes.equals(lazy.dtypes)
            assert_frame_equal(in_order(found), in_order(one), check_dtype=False)
        with pytest.raises(ValueError, match="have the same time"):
            cpreg.dask.forecast(model, dd.from_pandas(pd.concat([table] * 2), 3), "y").compute()


@pytest.mark.parametrize(
    ("zone", "start", "step"),
    [
        ("Europe/Berlin", "2024-01-20", "D"),
        ("Europe/London", "2019-01-01", "MS"),
        ("America/New_York", "2024-03-07 03:00", "h"),
    ],
)
def test_the_command_keeps_the_zone_of_a_parquet_file(zone, start, step, tmp_path):
    """The 70 rows end just before the clocks change, or span many changes."""
    times = pd.date_range(start, periods=74, freq=step, tz=zone)
    table = pd.DataFrame({"at": times[:70], "y": 50 + np.sin(np.arange(70) ** 2)})
    table.to_parquet(tmp_path / "in.parquet")
    words = [
        "forecast",
        "in.parquet",
        "--target",
        "y",
        "--time",
        "at",
        "--horizon",
        "4",
        "--state",
        "s",
    ]
    call = [sys.executable, "-m", "cpreg", *words]
    done = subprocess.run(call, capture_output=True, text=True, check=True, cwd=tmp_path)
    lines = pd.read_csv(io.StringIO(done.stdout))
    assert lines["time"].tolist() == [it.isoformat() for it in times[70:]]
    ours = ConformalForecaster(4, time="at").fit(table, "y").predict()
    assert lines["prediction"].tolist() == pytest.approx(ours["prediction"].tolist(), rel=1e-12)
    assert f'"zone":"{zone}"' in (tmp_path / "s").read_text()
