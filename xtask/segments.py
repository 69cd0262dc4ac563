"""What `segments` costs, and how it does beside MAPIE's conditional regressor: segments.py

It prints a Markdown table. It needs the package cpreg, cvxpy, river, and what sharpness.py does.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from mapie.conditional_conformal_prediction import ConditionalSplitConformalRegressor
from python_speed import in_turn, timed
from sharpness import EPSILON, SOURCES, Array, complete_rows
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression

import cpreg

ROWS, COLUMNS, NEW_ROWS = 2000, 4, 1000


def parts(table: pd.DataFrame) -> pd.DataFrame:
    """The first columns with at most ten categories, or with numbers, which are cut in three."""
    found = {}
    for name, column in table.drop(columns="y").items():
        if pd.api.types.is_numeric_dtype(column) and column.nunique() > 2:
            found[f"{name} part"] = np.searchsorted(column.quantile([0.2, 0.8]), column)
        elif column.nunique() <= 10:
            found[f"{name} part"] = column
    return pd.DataFrame(found, index=table.index).astype(str).iloc[:, :COLUMNS]


def judge(ends: Array, y: Array, marks: Array) -> tuple[float, float]:
    """The interval score, and the least coverage of a segment that has 100 of these rows."""
    miss = np.maximum(0, np.maximum(ends[:, 0] - y, y - ends[:, 1]))
    coverage = min(np.mean(miss[mark > 0] == 0) for mark in marks.T if mark.sum() >= 100)
    return float(np.mean(ends[:, 1] - ends[:, 0] + 2 * miss / EPSILON)), float(coverage)


def compare(table: pd.DataFrame) -> list[float]:
    """`auto` with and without segments; then `split` and MAPIE around the same boosted trees."""
    named, y = parts(table), table["y"].to_numpy(float)
    marks, new = pd.get_dummies(named).to_numpy(float), slice(ROWS, None)
    columns = [name.removesuffix(" part") for name in named]
    plain, segmented = (
        judge(
            model.fit(table[:ROWS], "y").predict_interval(table[new].drop(columns="y")),
            y[new],
            marks[new],
        )
        for model in (
            cpreg.ConformalRegressor(epsilon=EPSILON, segments=it) for it in (None, columns)
        )
    )

    X, held = pd.get_dummies(table.drop(columns="y")).to_numpy(float), slice(ROWS // 2, ROWS)
    trees = HistGradientBoostingRegressor(random_state=0).fit(X[: ROWS // 2], y[: ROWS // 2])
    rows = named.assign(guess=trees.predict(X))
    ours = cpreg.ConformalRegressor("split", prediction="guess", segments=[*named], epsilon=EPSILON)
    ours.fit(rows[held], y[held])
    # Both sides are given the predictions, so neither is timed on the trees.
    Z = np.column_stack([rows["guess"], marks[:, marks[held].sum(axis=0) >= 1 / EPSILON]])
    theirs = ConditionalSplitConformalRegressor(lambda it: it[:, 1:], first_column(Z), 1 - EPSILON)
    theirs.conformalize(Z[held], y[held])
    sides = (
        lambda: ours.predict_interval(rows[new]),
        lambda: theirs.predict_interval(Z[new])[1][..., 0],
    )
    split, mapie = (judge(side(), y[new], marks[new]) for side in sides)
    our_time, their_time = in_turn(*(partial(timed, side) for side in sides))
    return [
        segmented[0] / plain[0],
        plain[1],
        segmented[1],
        split[0] / mapie[0],
        split[1],
        mapie[1],
        their_time / our_time,
    ]


def first_column(Z: Array) -> LinearRegression:
    """A fitted estimator that predicts the first column."""
    return LinearRegression().fit(Z, Z[:, 0])


def main() -> None:
    """Prints a row for each data set that is large enough, and then the means."""
    heads = "Data | `auto`: score with over without | Worst segment without | With"
    print(
        f"| {heads} | `split`: score over MAPIE's | Worst segment | MAPIE's | MAPIE's time over ours |"
    )
    print("|---" * 8 + "|")
    line = "| {} | {:.3f} | {:.1%} | {:.1%} | {:.3f} | {:.1%} | {:.1%} | {:.0f} |".format
    results = []
    for source in SOURCES:
        if len(table := complete_rows(source)) >= ROWS + NEW_ROWS:
            results.append(compare(table.sample(ROWS + NEW_ROWS, random_state=0)))
            print(line(source.name, *results[-1]), flush=True)
    print(line("**Mean**", *np.exp(np.log(results).mean(axis=0))))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
