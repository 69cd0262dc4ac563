"""Dask, on a cluster of processes on this machine."""

import math
import os

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import cpreg
from cpreg import ConformalRegressor


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def towns(synthetic):
    """Sorted, so that partitions see different categories."""
    return synthetic(400).sort_values("town", ignore_index=True)


@pytest.mark.parametrize("name", ["iid", "gauss", "mva", "iid-gauss"])
def test_a_fit_over_partitions_is_the_fit_on_one_machine(name, towns, synthetic, client):
    ddf, new = dd.from_pandas(towns.reset_index(), npartitions=11), synthetic(30, seed=1)
    # The first partition and some others are then empty.
    ddf, towns = ddf[ddf["index"] % 160 >= 80][list(towns)], towns[towns.index % 160 >= 80]
    model = cpreg.dask.fit(ConformalRegressor(name), ddf, target="price")
    expected = ConformalRegressor(name).fit(towns, "price").predict_interval(new)
    assert np.isfinite(expected).all()
    assert_allclose(model.predict_interval(new), expected, rtol=1e-9)


def sorted_part(number, rows=100_000):
    """The noise grows from one part to the next, and no feature says so."""
    random = np.random.default_rng(number)
    x = random.normal(size=rows)
    return pd.DataFrame({"x": x, "y": x + (1 + number) * random.normal(size=rows)})


def test_auto_keeps_a_fair_sample_of_many_rows(client):
    model = cpreg.dask.fit(ConformalRegressor(epsilon=0.1), dd.from_map(sorted_part, range(3)), "y")
    in_use = int(model.inspect().split("300000, of which ")[1].split()[0])
    new = pd.concat([sorted_part(number, 3000) for number in range(3)])
    lower, upper = model.predict_interval(new[["x"]]).T
    assert 80_000 <= in_use < 81_000
    assert abs(((lower <= new.y) & (new.y <= upper)).mean() - 0.9) < 0.02


def test_auto_is_valid_after_a_merge(synthetic, client):
    table, new = synthetic(1500).sort_values("town", ignore_index=True), synthetic(4000, seed=1)
    model = cpreg.dask.fit(ConformalRegressor(), dd.from_pandas(table, npartitions=7), "price")
    lower, upper = model.predict_interval(new, 0.1).T

    def is_valid(y):
        # Three standard deviations, with 600 ranked rows and 4000 new ones.
        missed = np.mean((y < lower) | (y > upper))
        return abs(missed - 0.1) < 3 * math.sqrt(0.09 * (1 / 600 + 1 / 4000))

    assert is_valid(new.price)
    assert not is_valid(new.price + 6)


def test_intervals_are_lazy_and_keep_the_index(towns, client):
    model = ConformalRegressor("iid").fit(towns[:200], "price")
    expected = model.predict_interval(towns, [0.1, 0.2])
    ddf = dd.from_pandas(towns.assign(other=1).set_index(towns.index * 2), npartitions=4)
    lazy = cpreg.dask.predict_interval(model, ddf, [0.1, 0.2])
    model.partial_fit(towns[200:], "price")
    frame = lazy.compute()
    assert list(frame.columns) == ["lower_0.1", "upper_0.1", "lower_0.2", "upper_0.2"]
    assert_array_equal(frame.index, towns.index * 2)
    # A model is fitted again from its rows on the way to a worker, which changes the last bits.
    assert_allclose(frame.to_numpy(), expected.transpose(0, 2, 1).reshape(-1, 4), rtol=1e-12)


def sensors(synthetic):
    """Keys of which one is missing, and times with ties."""
    table, random = synthetic(600), np.random.default_rng(1)
    sensor = random.choice([1.0, 2.0, 3.0, math.nan], 600)
    return table.assign(sensor=sensor, time=random.integers(0, 100, 600))


def assert_one_run_for_each_key(frame, table, options, order):
    assert len(frame) == len(table)
    for _, rows in table.groupby("sensor", dropna=False):
        rows = rows.sort_values(order, kind="stable") if order else rows
        run = ConformalRegressor(**options, ignore=["sensor", *[order] * bool(order)])
        expected = run.run(rows, "price").to_frame()
        pd.testing.assert_frame_equal(
            frame.loc[rows.index, expected.columns], expected, check_exact=True
        )


@pytest.mark.parametrize(
    ("options", "order"),
    [({"model": "auto"}, "time"), ({"model": "iid", "window": 50, "monitor": True}, None)],
    ids=str,
)
def test_run_by_is_one_run_for_each_key(options, order, synthetic, client):
    table = sensors(synthetic)
    ddf = dd.from_pandas(table, npartitions=6)
    lazy = cpreg.dask.run_by(ConformalRegressor(**options), ddf, "price", by="sensor", order=order)
    assert_one_run_for_each_key(lazy.compute(), table, options, order)


def stopping_once(ddf, marker):
    """The same frame, but the worker that first makes its last partition ends there."""

    def stop(part, partition_info=None):
        if partition_info and partition_info["number"] == 5 and not os.path.exists(marker):
            open(marker, "x").close()
            os._exit(1)
        return part

    return ddf.map_partitions(stop, meta=ddf._meta)


def test_a_worker_that_stops_changes_no_answer(synthetic, client, tmp_path):
    table = sensors(synthetic)
    ddf, model = dd.from_pandas(table, npartitions=6), ConformalRegressor("iid")
    calm = cpreg.dask.fit(model, ddf, "price").predict_interval(table)
    cpreg.dask.fit(model, stopping_once(ddf, str(tmp_path / "fit")), "price")
    assert_array_equal(model.predict_interval(table), calm)
    client.wait_for_workers(2)
    shaken = stopping_once(ddf, str(tmp_path / "run"))
    frame = cpreg.dask.run_by(model, shaken, "price", by="sensor", order="time").compute()
    assert_one_run_for_each_key(frame, table, {"model": "iid"}, "time")
    assert (tmp_path / "fit").exists()
    assert (tmp_path / "run").exists()


def test_errors_name_the_partition_or_the_key(towns, client):
    towns.loc[205, "area"] = math.inf
    ddf, model = dd.from_pandas(towns, npartitions=4), ConformalRegressor("iid")
    with pytest.raises(ValueError, match=r'partition 2, row 6 \(position 5\), column "area"'):
        cpreg.dask.fit(model, ddf, "price")
    assert not hasattr(model, "n_features_in_")
    with pytest.raises(ValueError, match=f'town {towns.town[205]}, row .*column "area"'):
        cpreg.dask.run_by(model, ddf, "price", by="town").compute()
    with pytest.raises(ValueError, match="window needs the order"):
        cpreg.dask.fit(ConformalRegressor(window=50), ddf, "price")


@pytest.mark.parametrize("index", ["sensor", "time"])
def test_run_by_takes_the_index_for_a_key(index, synthetic, client):
    table = sensors(synthetic).fillna({"sensor": 0.0}).assign(time=np.arange(600) * 7 % 600)
    frames = [dd.from_pandas(it, npartitions=3) for it in (table, table.set_index(index))]
    model = ConformalRegressor("iid")
    plain, indexed = (
        cpreg.dask.run_by(model, it, "price", "sensor", "time").compute() for it in frames
    )
    assert indexed.index.name == index
    pd.testing.assert_frame_equal(
        *(
            it.sort_values("time", ignore_index=True)[plain.columns]
            for it in (plain, indexed.reset_index())
        )
    )
