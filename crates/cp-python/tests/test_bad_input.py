"""Errors name the place and change nothing, whatever threads and Ctrl-C do."""

import math
import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression

import cpreg
from cpreg import ConformalRegressor

BAD_CELLS = [
    ("area", math.inf, "inf is not finite"),
    ("area", 1e200, "too large"),
    ("area", 10**400, "too large"),
    ("area", "12x", "'12x' is not a number"),
    ("area", None, "the value is missing"),
    ("area", [1], "not 'list'"),
    ("area", 1j, "not a real number"),
    ("town", "\ud800", "surrogates"),
    ("sold", "soon", "'soon' is not a date"),
    ("sold", 5, "5 is not a date"),
    ("rooms", -1, "must be positive"),
    ("price", -1.0, 'where transform="log" is defined'),
    ("price", "high", "'high' is not a number"),
]


@pytest.mark.parametrize("verb", ["fit", "partial_fit", "run", "evaluate"])
@pytest.mark.parametrize(("column", "value", "cause"), BAD_CELLS, ids=range(len(BAD_CELLS)))
def test_a_bad_cell_is_named_and_changes_nothing(verb, column, value, cause, table):
    model = ConformalRegressor("gauss", weights="rooms", transform="log").fit(table, "price")
    before, bad = pickle.dumps(model), table.astype({column: object})
    bad.at[41, column] = value
    if verb == "fit" and column != "price" and (isinstance(value, str) or column == "sold"):
        cause = "surrogates" if column == "town" else "name the column in categorical"
    with pytest.raises(ValueError, match=f'row 42 .position 41., column "{column}": .*{cause}'):
        getattr(model, verb)(bad, "price")
    assert pickle.dumps(model) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "forest"}, 'model="forest": .*"iid"'),
        ({"model": "gauss", "ridge": 1}, 'ridge does not apply to model="gauss"'),
        ({"window": -1}, "window=-1"),
        ({"window": 2.5}, "window=2.5"),
        ({"seed": 2**70}, "seed="),
        ({"epsilon": 5}, "epsilon=5: it must be strictly between 0 and 1"),
        ({"epsilon": []}, "epsilon="),
        ({"epsilon": 0.1, "confidence": 0.9}, "give one of them"),
        ({"confidence": 95}, "confidence=95"),
        ({"adapt": math.nan}, "adapt=nan"),
        ({"range": (5, 1)}, r"range=\(5, 1\)"),
        ({"range": 5}, "two numbers"),
        ({"group": "county"}, "group: there is no column 'county'"),
        ({"features": ["price"]}, "is the target"),
    ],
    ids=str,
)
def test_a_bad_option_is_named(options, message, table):
    model = ConformalRegressor(**options)
    with pytest.raises(ValueError, match=message):
        model.run(table, "price")
    assert not hasattr(model, "n_features_in_")


def test_other_mistakes(table, tmp_path):
    model = ConformalRegressor("iid").fit(table, "price")
    tickets = model.issue(table[:2]).tickets
    before = pickle.dumps(model)
    (tmp_path / "other").write_text("area,price\n")
    for call, message in [
        (lambda: model.fit(table, table.price[:5]), "5 values, but there are 150 rows"),
        (lambda: model.fit(table.assign(price=table.price.shift()), "price"), "row 1 .*missing"),
        (lambda: model.predict(table.drop(columns="town")), "now missing:\n- .*\n?.*town"),
        (lambda: model.run(table, "price", ids=table.index), "made without any"),
        (lambda: model.reveal([*tickets, tickets[0]], [1, 2, 3]), "row 3 .*no row waits"),
        (lambda: model.merge(model), "with itself"),
        (lambda: model.merge(ConformalRegressor("mva").fit(table, "price")), "cannot be merged"),
        (lambda: cpreg.load(tmp_path / "other"), "not a cpreg state file"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(FileNotFoundError, match="nowhere"):
        model.save(tmp_path / "nowhere" / "state")
    assert pickle.dumps(model) == before
    with pytest.raises(ValueError, match="window=9 contradicts the state"):
        model.set_params(window=9).partial_fit(table, "price")


@pytest.mark.parametrize("verb", ["partial_fit", "run"])
def test_small_batches_of_a_large_model_are_whole_too(verb):
    """These are learned without a copy of the model."""
    X, y = np.random.default_rng(0).normal(size=(12_000, 2)), np.arange(12_000.0) % 7
    ids = np.arange(12_000)
    model = ConformalRegressor("gauss").fit(X[:-10], y[:-10], ids=ids[:-10])
    before = pickle.dumps(model)
    for rows, targets, names in [
        (X[:3], [1, 2, math.inf], ["a", "b", "c"]),
        (X[:3], [1, math.nan, math.nan], ["a", "b", "b"]),
        (X[:3], [1, 2, math.nan], ["a", "b", None]),
        ([[1, 2], [math.nan, math.nan]], [1, 2], ["a", "b"]),
        (X[:1], [math.inf], ["a"]),
    ]:
        with pytest.raises(ValueError, match=f"row {len(rows)} "):
            getattr(model, verb)(rows, targets, ids=names)
        assert pickle.dumps(model) == before
    getattr(model, verb)(X[-10:], y[-10:], ids=ids[-10:])
    assert_array_equal(model.coef_, ConformalRegressor("gauss").fit(X, y).coef_)


def test_threads_that_share_a_model_lose_no_row():
    random = np.random.default_rng(0)
    X, y = random.normal(size=(16_000, 3)), random.normal(size=16_000)
    model, start = ConformalRegressor("iid"), threading.Barrier(4)

    def work(first):
        start.wait()
        for at in range(first * 100, len(y), 400):
            model.partial_fit(X[at : at + 100], y[at : at + 100])
            assert np.isfinite(model.predict_interval(X[:2])).all()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert model.rows_seen_ == len(y)
    whole = ConformalRegressor("iid").fit(X, y)
    assert_allclose(model.predict_interval(X[:9]), whole.predict_interval(X[:9]), rtol=1e-9)


@pytest.mark.parametrize("verb", ["run", "evaluate"])
def test_ctrl_c_ends_hours_of_work_and_changes_nothing(verb):
    """The timer is a Python thread, so it also shows that the work releases the interpreter."""
    random = np.random.default_rng(0)
    X, y = random.normal(size=(500_000, 2)), random.normal(size=500_000)
    model = ConformalRegressor("iid-gauss").fit(X[:5000], y[:5000])
    before, usual = pickle.dumps(model), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
            getattr(model, verb)(X, y)
    finally:
        signal.signal(signal.SIGINT, usual)
    time.sleep(0.1)
    assert pickle.dumps(model) == before


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_predict():
    X = np.random.default_rng(0).normal(size=(500, 2))
    model = ConformalRegressor("iid").fit(X, X[:, 0] ** 2)
    expected = model.predict(X)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(model.predict, [X]).get(60), expected)


def test_threads_that_save_to_one_path_take_turns(table, tmp_path):
    model = ConformalRegressor("iid").fit(table, "price")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(model.save, [tmp_path / "state"] * 40))
    assert cpreg.load(tmp_path / "state").rows_seen_ == 150


EXITING = """
import atexit, ctypes, threading, time
import numpy as np

# This is registered first, and so runs after cpreg's own.
atexit.register(lambda: print(len(model.predict(X[:5]))))
import cpreg

X = np.random.default_rng(0).normal(size=(2000, 2))
model = cpreg.ConformalRegressor("iid-gauss").fit(X, X[:, 0] + X[::-1, 1])

def work(rows):
    while True:
        model.predict(X[np.arange(rows) % 2000])

for rows in (1000, 2000, 4000, 8000):
    threading.Thread(target=work, args=[rows], daemon=True).start()
time.sleep(0.1)
# The process lingers after the interpreter has gone, so that a batch ends in between.
libc = ctypes.CDLL(None)
libc.__cxa_atexit(libc.sleep, 4, None)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it needs the C library of Linux")
def test_python_can_exit_while_daemon_threads_predict():
    done = subprocess.run([sys.executable, "-c", EXITING], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip(), done.stderr) == (0, "5", "")


def test_a_model_or_a_state_of_another_kind_names_the_right_call(tmp_path):
    with pytest.raises(ValueError, match="as estimator"):
        ConformalRegressor(LinearRegression()).fit([[1], [2]], [1, 2])
    cpreg.ConformalForecaster(2).fit(np.sin(np.arange(60.0))).save(tmp_path / "state")
    with pytest.raises(ValueError, match=r"use ConformalForecaster\.load"):
        cpreg.load(tmp_path / "state")
