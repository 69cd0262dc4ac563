"""The times of a forecast, in every spelling and through every front end."""

import io
import subprocess
import sys
from datetime import timedelta, timezone

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from dateutil import tz
from numpy.testing import assert_allclose

import cpreg.dask
from cpreg import ConformalForecaster, ConformalWarning

ENDS = ["prediction", "lower_0.05", "upper_0.05"]
SPELLINGS = {
    "MS": ["%Y-%m", "%m.%Y", "%Y.%m", "%Y%m", "%b-%y"],
    "W-MON": ["%G%V", "%G-W%V", "%d/%m/%Y"],
    "D": ["%d%m%Y", "%y-%m-%d", "%Y%m%d", "%m/%d/%Y"],
    "h": ["%Y%m%d%H", "%d.%m.%Y %H:%M"],
}


def in_a_file(table, path):
    write = {".csv": table.to_csv, ".xlsx": table.to_excel, ".parquet": table.to_parquet}
    write[path.suffix](path, index=False)
    words = [
        "forecast",
        str(path),
        "--target",
        "y",
        "--time",
        "t",
        "--series",
        "id",
        "--horizon",
        "3",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "cpreg", *words], capture_output=True, text=True, check=True
    )
    return pd.read_csv(io.StringIO(done.stdout))


def everywhere(table, folder):
    model = ConformalForecaster(3, time="t", series="id")
    is_zoned = getattr(table["t"].dtype, "tz", None) is not None
    for ending in [".parquet"] if is_zoned else [".csv", ".xlsx", ".parquet"]:
        yield in_a_file(table, folder / f"rows{ending}")
    yield model.fit(table, "y").predict()
    yield model.fit(pl.from_pandas(table), "y").predict().to_pandas()
    yield cpreg.dask.forecast(model, dd.from_pandas(table, 3), "y").compute(scheduler="synchronous")


@pytest.mark.parametrize(("seed", "step"), list(enumerate(SPELLINGS)))
def test_a_random_series_has_the_same_forecasts_however_it_comes(seed, step, tmp_path):
    random = np.random.default_rng(seed)
    count, start = (
        random.integers(70, 120),
        pd.Timestamp("1985") + pd.Timedelta(days=random.integers(9000)),
    )
    times = pd.date_range(start, periods=count + 3, freq=step)
    table = pd.DataFrame({"id": "a", "t": times[:count], "y": random.normal(50, 5, count).round(2)})
    table = table.sample(frac=1, random_state=seed, ignore_index=True)
    expected = ConformalForecaster(3, time="t").fit(table[["t", "y"]], "y").predict()
    columns = [table["t"], *(table["t"].dt.strftime(it) for it in SPELLINGS[step])]
    # pandas reads these as numbers, which lose their zeros.
    columns += [pd.to_numeric(it) for it in columns[1:] if it.str.fullmatch(r"\d+(\.\d+)?").all()]
    for column in columns:
        for lines in everywhere(table.assign(t=column), tmp_path):
            assert pd.to_datetime(lines["time"]).tolist() == times[count:].tolist(), column[0]
            assert_allclose(lines[ENDS], expected[ENDS], rtol=1e-12)


def test_a_daily_peak_keeps_its_local_hour_across_a_change_of_the_clocks(tmp_path):
    times = pd.date_range(end="2024-03-30 22:00", periods=900, freq="h", tz="Europe/London")
    table = pd.DataFrame(
        {"id": "a", "t": times, "y": 10 + 50 * (times.hour == 8) + np.sin(np.arange(900) ** 2)}
    )
    model = ConformalForecaster(24, time="t", series="id").fit(table, "y")
    lines = model.predict()
    assert lines["time"][lines["prediction"].idxmax()].hour == 8
    for other in everywhere(table, tmp_path):
        assert pd.to_datetime(other["time"], utc=True).tolist() == lines["time"][:3].tolist()
        assert_allclose(other["prediction"], lines["prediction"][:3], rtol=1e-12)

    # The zone is the model's, so later times in UTC are converted to it.
    parts = ConformalForecaster(24, time="t", series="id").fit(table[:800], "y")
    parts.partial_fit(table[800:].assign(t=times[800:].tz_convert("Asia/Tokyo")))
    assert_allclose(parts.predict()[ENDS], lines[ENDS], rtol=1e-12)


@pytest.mark.parametrize(
    "zone",
    ["America/Santiago", tz.gettz("America/Santiago"), timezone(timedelta(hours=-5, minutes=-30))],
)
@pytest.mark.parametrize("is_arrow", [False, True])
def test_days_keep_their_local_dates_in_any_kind_of_zone(zone, is_arrow):
    """Santiago has no midnight on 8 September 2024."""
    if isinstance(zone, tz.tzfile) and pd.__version__.startswith("2."):
        pytest.skip("pandas 2 itself fails on any time in this zone of dateutil's")
    days = pd.date_range(end="2024-09-10", periods=44).tz_localize(
        zone, nonexistent="shift_forward"
    )
    column = pd.Series(days[:40])
    if is_arrow:
        column = column.astype(pd.ArrowDtype(pa.array(column).type))
    lines = (
        ConformalForecaster(4, time="t").fit(pd.DataFrame({"t": column, "y": 1.0}), "y").predict()
    )
    assert [it.isoformat() for it in lines["time"]] == [it.isoformat() for it in days[40:]]


def test_the_levels_of_an_index_are_used_or_named():
    index = pd.MultiIndex.from_product(
        [["a", "b"], pd.date_range("2024", periods=30)], names=["id", None]
    )
    table = pd.DataFrame({"x": np.arange(60.0) % 3, "y": np.repeat([1.0, 50.0], 30)}, index)
    lines = ConformalForecaster().fit(table["y"]).predict()
    assert (lines["series"].tolist(), lines["prediction"].tolist()) == (["a", "b"], [1, 50])
    model = ConformalForecaster(known=table[["x"]].columns).fit(
        table.drop(pd.Timestamp("2024-01-30"), level=1), "y"
    )
    assert len(model.predict(table[["x"]].iloc[[29, 59]])) == 2
    with pytest.warns(ConformalWarning, match="series="):
        ConformalForecaster().fit(
            table["y"].set_axis(pd.MultiIndex.from_product([["a", "b"], range(30)]))
        )


def test_dask_reads_times_with_offsets_as_pandas_does():
    times = pd.date_range("2024-03-29", periods=99, freq="h", tz="Europe/Berlin").astype(str)
    table, model = (
        pd.DataFrame({"id": "a", "t": times, "y": 1.0}),
        ConformalForecaster(time="t", series="id"),
    )
    lazy = cpreg.dask.forecast(model, dd.from_pandas(table, 3), "y")
    assert lazy.compute()["time"].tolist() == model.fit(table, "y").predict()["time"].tolist()
    assert str(lazy.dtypes["time"].tz) == "UTC"
