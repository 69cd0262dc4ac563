"""The same answers and the same state files as the command."""

import math
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cpreg
from cpreg import ConformalRegressor

OPTIONS = [
    {"model": "auto", "seed": 3, "quantiles": (0.1, 0.5)},
    {"model": "auto", "group": "town", "weights": "rooms", "monitor": True},
    {"model": "iid", "ridge": 2.0, "penalize_intercept": True, "epsilon": (0.1, 0.2)},
    {"model": "iid", "leading": 2, "leading_until": 60, "score": "studentized"},
    {"model": "iid", "window": 50, "adapt": 0.02, "confidence": 0.9, "alarm": 20.0},
    {"model": "iid", "delay": 7, "smoothed": True, "seed": 5, "side": "upper"},
    {"model": "iid", "transform": "log", "range": (0, math.inf), "group": "garden"},
    {"model": "iid", "group": "rooms", "ignore": "rooms", "keep": "sold", "epsilon": 0.3},
    {"model": "iid", "features": ("town", "rooms"), "categorical": "rooms"},
    {"model": "gauss", "weights": "rooms", "no_intercept": True, "coefficients": True},
    {"model": "mva"},
    {"model": "iid-gauss"},
    {"model": "hybrid", "switch_at": 40},
]


def flags(options):
    for name, value in options.items():
        yield "--" + name.replace("_", "-")
        if value is not True:
            yield ",".join(map(str, value)) if isinstance(value, tuple) else value


def assert_same(ours, theirs):
    assert list(ours.columns) == list(theirs.columns)
    numeric = theirs.select_dtypes("number").columns
    assert len(numeric) >= 6
    assert_array_equal(ours[numeric].to_numpy(float), theirs[numeric].to_numpy(float))


def test_every_option_of_the_command_is_a_keyword():
    text = subprocess.check_output([sys.executable, "-m", "cpreg", "run", "--help"], text=True)
    parts = re.findall(r"^(?:Columns|Model|Answers).*\n((?:(?: .*)?\n)+)", text, re.M)
    names = {it.replace("-", "_") for it in re.findall(r"^ {2,6}--([a-z-]+)", "".join(parts), re.M)}
    assert names - {"target", "skip_missing"} == set(ConformalRegressor().get_params()) - {
        "estimator",
        "postpone_tuning",
        "prefit",
        "regions",
    }


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_run_gives_the_commands_answers(options, table, command):
    theirs, messages = command("run", table, "--target", "price", *flags(options))
    result = ConformalRegressor(**options).run(table, "price")
    assert_same(result.to_frame(), theirs)
    assert result.summary.splitlines()[1] in messages


@pytest.mark.parametrize(("model", "missing"), [("auto", "use"), ("gauss", "use"), ("iid", "skip")])
def test_gaps_are_the_commands(model, missing, synthetic, command):
    table, options = synthetic(150, gaps=True), {"model": model, "missing": missing}
    table.loc[[30, 90], "price"] = math.nan
    theirs, _ = command("run", table, "--target", "price", *flags(options))
    assert_same(ConformalRegressor(**options).run(table, "price").to_frame(), theirs)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_states_go_both_ways(options, table, synthetic, command, tmp_path):
    later, ours, theirs = synthetic(40, seed=1), tmp_path / "ours.json", tmp_path / "theirs.json"
    options = {name: value for name, value in options.items() if name != "coefficients"}
    model = ConformalRegressor(**options).fit(table, "price")
    model.save(ours)
    command("fit", table, "--target", "price", "--state", theirs, *flags(options))
    expected = cpreg.load(ours).evaluate(later, "price").to_frame()
    # A state that holds rows is fitted again when it is loaded, which changes the last bits.
    pd.testing.assert_frame_equal(
        model.evaluate(later, "price").to_frame()[expected.columns], expected, rtol=1e-12, atol=0
    )
    assert_same(expected, command("predict", later, "--state", ours)[0])
    loaded = cpreg.load(theirs)
    assert_same(loaded.evaluate(later[later.columns[::-1]], "price").to_frame(), expected)
    assert_same(loaded.run(later, "price").to_frame(), command("run", later, "--state", ours)[0])


def test_a_model_of_arrays_goes_to_the_command_and_back(table, command, tmp_path):
    X, y = table[["area", "rooms"]].to_numpy(), table.price.to_numpy()
    model = ConformalRegressor("gauss").fit(X, y)
    model.save(tmp_path / "state")
    named = pd.DataFrame(X, columns=["x0", "x1"])
    theirs, _ = command("predict", named, "--state", tmp_path / "state")
    assert_array_equal(model.predict(X), theirs.prediction)
    assert_array_equal(cpreg.load(tmp_path / "state").predict(X), theirs.prediction)


@pytest.mark.parametrize("third", ["NA", None])
def test_na_is_a_category_only_if_it_was_one(third, table, command, tmp_path):
    table["town"] = table.town.replace({"York": third})
    model = ConformalRegressor("iid").fit(table, "price")
    model.save(tmp_path / "state")
    theirs, _ = command("predict", table.fillna({"town": "NA"}), "--state", tmp_path / "state")
    assert_allclose(model.predict(table), theirs.prediction, 1e-12)


def test_late_labels_by_id_are_the_commands(table, command, tmp_path):
    table.insert(0, "order", [f"A{at}" for at in range(len(table))])
    first, waiting = table[:100], table[100:].assign(price=math.nan)
    labels = table[100:][["order", "price"]][::-1]
    options = {"model": "iid", "id": "order", "expire": 500, "monitor": True}
    stream = pd.concat([first, waiting, labels], ignore_index=True)
    theirs, _ = command("run", stream, "--target", "price", *flags(options))
    model = ConformalRegressor(**options)
    frames = [model.run(part, "price").to_frame() for part in (first, waiting)]
    assert model.rows_waiting_ == 50
    model.save(tmp_path / "state")
    frames.append(cpreg.load(tmp_path / "state").run(labels, "price").to_frame())
    ours = pd.concat(frames).assign(row=theirs.row.to_numpy())
    assert_same(ours, theirs)
    assert list(ours.order) == list(theirs.order)


def test_the_report_is_the_commands(synthetic, command, tmp_path):
    table = synthetic(900, gaps=True)
    table.loc[500:, "price"] += 60
    for extra in ({}, {"monitor": True, "missing": "skip", "epsilon": (0.1, 0.05)}):
        options = {"model": "iid", **extra}
        command("run", table, "--target", "price", *flags(options), "--report", tmp_path / "r.html")
        ours = ConformalRegressor(**options).run(table, "price").to_html()
        theirs = (tmp_path / "r.html").read_text("utf-8")
        plots = [re.findall(r"<svg.*?</svg>", page, re.S) for page in (ours, theirs)]
        assert len(plots[0]) >= 4
        assert plots[0] == plots[1]


def test_gauss_is_the_textbook_interval(table):
    from scipy import stats

    X, y = table[["area", "rooms"]].to_numpy(), table.price.to_numpy()
    design = np.column_stack([np.ones(len(X)), X])
    beta, (squares,), *_ = np.linalg.lstsq(design[:100], y[:100])
    new, inverse = design[100:], np.linalg.inv(design[:100].T @ design[:100])
    spread = np.sqrt(squares / 97 * (1 + np.einsum("ij,jk,ik->i", new, inverse, new)))
    textbook = stats.t(97, new @ beta, spread)
    model = ConformalRegressor("gauss").fit(X[:100], y[:100])
    assert_allclose([model.intercept_, *model.coef_], beta, rtol=1e-9)
    assert_allclose(model.predict(X[100:]), new @ beta, rtol=1e-9)
    assert_allclose(model.predict_interval(X[100:], 0.1).T, textbook.interval(0.9), rtol=1e-9)
    tails = np.minimum(textbook.cdf(y[100:]), textbook.sf(y[100:]))
    assert_allclose(model.predict_p(X[100:], y[100:]), 2 * tails, rtol=1e-9)
    quantiles = model.predict_quantiles(X[100:], [0.1, 0.7])
    assert_allclose(quantiles.T, [textbook.ppf(0.1), textbook.ppf(0.7)], rtol=1e-9)


def test_the_command_fails_with_its_own_status_and_starts_without_scikit_learn():
    call = [sys.executable, "-X", "importtime", "-m", "cpreg", "run", "--nonsense"]
    done = subprocess.run(call, capture_output=True, text=True)
    assert done.returncode == 2
    assert "Usage: cpreg run" in done.stderr
    assert "sklearn" not in done.stderr
