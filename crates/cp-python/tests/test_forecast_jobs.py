"""A forecaster's daily job, its sums and its pool, on one machine and over Dask."""

import signal
import threading
import time

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import cpreg.dask
from cpreg import ConformalForecaster, ConformalWarning

KEYS = {"time": "t", "series": ["region", "item"]}


def sales(items=3, length=30):
    """Synthetic series in two regions, in which each step undoes most of the last."""
    index = pd.MultiIndex.from_product([["north", "south"], range(items), range(length)])
    noise = np.random.default_rng(0).normal(size=(2 * items, length))
    for at in range(1, length):
        noise[:, at] -= 0.9 * noise[:, at - 1]
    return index.to_frame(False, ["region", "item", "t"]).assign(y=(50 + noise).ravel().round(2))


def test_a_correction_a_retry_and_a_retired_series():
    table = sales()
    wrong = table.assign(y=table["y"].mask(table["t"] == 27, 0.0))
    model = ConformalForecaster(**KEYS).fit(wrong[table["t"] < 29], "y")
    with pytest.raises(ValueError, match=r"see revise and forget\(\)"):
        model.partial_fit(table[table["t"] > 26])
    for _ in range(2):
        model.partial_fit(table[table["t"] > 26], revise=True)
    assert_allclose(
        model.predict()["prediction"],
        ConformalForecaster(**KEYS).fit(table, "y").predict()["prediction"],
    )
    assert [(it.step, it.forecasts) for it in model.steps_] == [(1, 6)]
    with pytest.warns(ConformalWarning, match='"north/0": row 1 .* not learned'):
        model.partial_fit(table[:1])
    assert model.forget([("north", 0), "south/2"]).predict()["item"].tolist() == [1, 2, 0, 1]
    assert model.set_params(quantiles=0.5).predict().columns[-3] == "q_0.5"


def test_predict_tells_the_trackers_what_was_issued():
    plan, change, noise = np.random.default_rng(0).normal(size=(3, 400))
    table = pd.DataFrame(
        {"t": range(400), "x": plan + change / 3, "y": 10 * (plan + change / 3) + noise}
    )
    model, misses = ConformalForecaster(time="t", known="x", epsilon=0.1).fit(table[:100], "y"), 0
    for at in range(100, 400):
        line = model.predict(pd.DataFrame({"t": [at], "x": [plan[at]]})).iloc[0]
        misses += not line["lower_0.1"] <= table["y"][at] <= line["upper_0.1"]
        model.partial_fit(table[at : at + 1])
    # The intervals for the real values would miss more than half.
    assert misses < 42 and model.steps_[0].forecasts == 299


@pytest.mark.parametrize(
    "options",
    [{"hierarchy": True, "cumulative": True}, {"pool": True}, {"hierarchy": True, "pool": True}],
)
@pytest.mark.parametrize("backtest", [False, True])
def test_dask_gives_the_sums_totals_and_pool_of_one_machine(options, backtest):
    table, model = (
        sales(40 if "pool" in options else 3, 16).drop(index=5),
        ConformalForecaster(2, **KEYS, **options),
    )
    lazy = cpreg.dask.forecast(model, dd.from_pandas(table, 4), "y", backtest=backtest)
    found = lazy.compute(scheduler="synchronous")
    one = model.backtest(table, "y").to_frame() if backtest else model.fit(table, "y").predict()
    assert found.dtypes.equals(lazy.dtypes) and (
        "hierarchy" not in options or "/" in set(found["series"])
    )
    found, one = (
        it.sort_values(["series", "time", "step"], ignore_index=True) for it in (found, one)
    )
    # On one machine the sums teach the pool too, and are added up in another order.
    columns = (
        ["series", "time", "step", "row", "y"]
        if len(options) == 2 and "pool" in options
        else list(one)
    )
    assert_frame_equal(found[columns], one[columns], check_dtype=False, rtol=1e-4)


def test_dask_names_a_series_at_fault_and_forecasts_the_others():
    table = pd.concat([sales(), sales()[:1]], ignore_index=True)
    with pytest.warns(ConformalWarning, match='"north/0": rows 1 and 181 have the same time'):
        lines = cpreg.dask.forecast(ConformalForecaster(**KEYS), dd.from_pandas(table, 9), "y")
        assert len(lines.compute(scheduler="synchronous")) == 5


def test_a_part_of_one_row_that_is_alone_in_its_partition_takes_the_usual_step():
    table = sales(1).assign(t=lambda it: pd.Timestamp("2024-01-01") + pd.to_timedelta(it["t"], "D"))
    table = pd.concat([table, table[-1:].assign(item=7)], ignore_index=True)
    model = ConformalForecaster(**KEYS, hierarchy=True)
    lazy = cpreg.dask.forecast(model, dd.from_pandas(table, 30), "y")
    found, one = lazy.compute(scheduler="synchronous"), model.fit(table, "y").predict()
    found, one = (
        it.set_index("series").sort_index()[["time", "prediction"]] for it in (found, one)
    )
    assert_frame_equal(found, one, check_dtype=False, check_index_type=False)


def test_the_sums_follow_their_parts_plans_and_retirement():
    sale = np.random.default_rng(1).random(60) < 0.3
    table = sales(length=60).assign(sale=np.tile(sale, 6) * 1.0)
    table["y"] += 50 * table["sale"]
    model = ConformalForecaster(**KEYS, known="sale", hierarchy=True).fit(table, "y")
    plan = table[table["t"] == 0].assign(t=60, sale=0.0).drop(columns="y")

    def total(plan):
        return model.predict(plan).set_index("series")["prediction"]["/"]

    assert_allclose([total(plan), total(plan.assign(sale=1.0))], [300, 600], rtol=0.1)
    model.forget(("north", 0))
    assert_allclose(total(plan[1:]), 250, rtol=0.1)


def test_keys_keep_their_types_and_a_sum_has_none():
    for table in (sales(), pl.from_pandas(sales())):
        lines = ConformalForecaster(**KEYS, hierarchy=True).fit(table, "y").predict()
        assert [None if pd.isna(it) else it for it in lines["item"]] == [0, 1, 2] * 2 + [None] * 3
    lines = (
        ConformalForecaster(time="t", series="item", hierarchy=True)
        .fit(sales()[:90], "y")
        .predict()
    )
    assert lines["series"].isna().tolist() == [False, False, False, True]


@pytest.mark.parametrize("pool", [False, True])
def test_ctrl_c_stops_the_threads_of_a_fit(pool):
    table, usual = sales(40, 3000), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(3, signal.raise_signal, [signal.SIGINT]).start()
            ConformalForecaster(300, **KEYS, pool=pool).fit(table, "y")
    finally:
        signal.signal(signal.SIGINT, usual)
    # The whole fit takes a minute of processor time. Waiting for rest is no test of speed.
    began = time.process_time()
    while True:
        before = time.process_time()
        time.sleep(0.3)
        if time.process_time() - before < 0.03:
            break
    assert time.process_time() - began < 5
