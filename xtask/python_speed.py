"""Times the Python package for `cargo xtask bench-python`: python_speed.py PROGRAM TABLE

PROGRAM is the build of crates/cp-python/benches/library_speed.rs. The figures are printed, and
written to TABLE.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from river import conf, linear_model

import cpreg.river
from cpreg import ConformalRegressor  # This imports scikit-learn, which is not to be timed.

Array = NDArray[np.float64]
LEVELS = (0.05, 0.01, 0.005)
FEATURES = 10
ARRAY_ROWS = {"gauss": 1_000_000, "iid": 100_000, "auto": 1000}
DICT_ROWS = {"gauss": 20_000, "iid": 20_000, "auto": 1000}
SECONDS_EACH, RUNS_EACH = 4.0, 3


def synthetic(rows: int) -> tuple[Array, Array]:
    """Gaussian features and noise, under a linear model."""
    random = np.random.default_rng(0)
    X = random.normal(size=(rows, FEATURES))
    return X, X @ np.resize([1.0, -1.0], FEATURES) + random.normal(size=rows)


def timed(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turn(*sides: Callable[[], float]) -> list[float]:
    """The mean seconds of each side. The one that has had the least time runs next."""
    times: list[list[float]] = [[] for _ in sides]
    while any(sum(own) < SECONDS_EACH or len(own) < RUNS_EACH for own in times):
        at = min(range(len(sides)), key=lambda side: sum(times[side]))
        times[at].append(sides[at]())
    return [sum(own) / len(own) for own in times]


def run_arrays(model: str, X: Array, y: Array) -> float:
    start = time.perf_counter()
    ConformalRegressor(model, epsilon=LEVELS).run(X, y)
    return time.perf_counter() - start


def run_rust(*words: str) -> float:
    return float(subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout)


def run_dicts(make: Callable[[], Any], rows: list[tuple[dict[str, float], float]]) -> float:
    start, model = time.perf_counter(), make()
    for x, y in rows:
        model.predict_one(x, with_interval=True)
        model.learn_one(x, y)
    return time.perf_counter() - start


def short(number: float) -> str:
    return f"{float(f'{number:.3g}'):g}"


def line(work: str, ours: float, theirs: float) -> str:
    """The times are for one row."""
    ratio = ours / theirs
    return f"| {work} | {short(1e6 * ours)} µs / {short(1e6 * theirs)} µs | {short(ratio)} |"


def lines(program: str, path: Path) -> Iterator[str]:
    yield "| Work | Time for a row | Ratio |"
    yield "|---|---|---|"
    for model, rows in ARRAY_ROWS.items():
        X, y = synthetic(rows)
        np.column_stack([X, y]).astype("<f8").tofile(path)
        rust = [partial(run_rust, program, model, it, str(path)) for it in ("engine", "model")]
        ours, engine, alone = (it / rows for it in in_turn(partial(run_arrays, model, X, y), *rust))
        yield line(f"`run` / `cp-engine`, `{model}`, {rows:,} rows", ours, engine)
        yield line(f"`run` / `cp-{model}` alone", ours, alone)
    names = [f"x{at}" for at in range(FEATURES)]
    peer = partial(run_dicts, lambda: conf.RegressionJackknife(linear_model.LinearRegression()))
    for model, rows in DICT_ROWS.items():
        X, y = synthetic(rows)
        dicts = [dict(zip(names, row, strict=True)) for row in X.tolist()]
        stream = list(zip(dicts, y.tolist(), strict=True))
        own = partial(run_dicts, partial(cpreg.river.ConformalRegressor, model), stream)
        ours, theirs = (it / rows for it in in_turn(own, partial(peer, stream)))
        work = f"River class / river's jackknife, `{model}`, {rows:,} rows"
        yield line(work, ours, theirs)


def main(program: str, table: str) -> None:
    with tempfile.TemporaryDirectory() as scratch, open(table, "w", encoding="utf-8") as file:
        for text in lines(program, Path(scratch, "rows.f64")):
            print(text, flush=True)
            print(text, file=file)


if __name__ == "__main__":
    main(*sys.argv[1:])
