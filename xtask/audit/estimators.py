"""The audit's situations with an estimator. It prints their runs as JSON, for `cargo xtask audit`."""

import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm
from sklearn.ensemble import RandomForestRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor

from cpreg import ConformalRegressor

LEVELS = [0.1, 0.05]
RUNS = 60
Random = np.random.Generator
# A fitted model, and the new rows as its user would send them.
Work = Callable[[Random], tuple[ConformalRegressor, pd.DataFrame]]


def patients(random: Random, count: int, visits: int = 1, first: int = 0) -> pd.DataFrame:
    """Rows whose noise is standard normal. A patient's visits share the features and most of it."""
    rows = pd.DataFrame(random.normal(size=(count, 3)), columns=["a", "b", "own"])
    rows["patient"] = np.arange(first, first + count)
    rows = pd.concat([rows] * visits, ignore_index=True)
    noise = 0.9 * rows.pop("own") + 0.19**0.5 * random.normal(size=len(rows))
    return rows.assign(y=centre(rows) + noise)


def centre(rows: pd.DataFrame) -> Any:
    return 2 * rows["a"] + np.sin(rows["b"])


def fit(rows: pd.DataFrame, model: str, estimator: Any, **options: Any) -> ConformalRegressor:
    columns = ["a", "b", "patient"] if "cluster" in options else ["a", "b"]
    regressor = ConformalRegressor(model, estimator=estimator, epsilon=LEVELS, **options)
    return regressor.fit(rows[columns], rows["y"])


def around_a_neighbour(model: str, is_sorted: bool = False) -> Work:
    def work(random: Random) -> tuple[ConformalRegressor, pd.DataFrame]:
        rows = patients(random, 52 if is_sorted else 300)
        rows = rows.sort_values("y") if is_sorted else rows
        return fit(rows, model, KNeighborsRegressor(1)), patients(random, 200)

    return work


def later_visits(model: str) -> Work:
    def work(random: Random) -> tuple[ConformalRegressor, pd.DataFrame]:
        rows = patients(random, 120, visits=4)
        first, later = rows[:360], rows[360:]
        fitted = fit(first, model, KNeighborsRegressor(3), cluster="patient")
        fitted.partial_fit(later.drop(columns="y"), later["y"])
        return fitted, patients(random, 200, first=120)

    return work


def swapped_columns(random: Random) -> tuple[ConformalRegressor, pd.DataFrame]:
    fitted = fit(patients(random, 300), "split", Ridge())
    return fitted, patients(random, 200)[["b", "a", "patient", "y"]]


def frozen_forest(has_seen_the_rows: bool) -> Work:
    def work(random: Random) -> tuple[ConformalRegressor, pd.DataFrame]:
        seen, unseen = patients(random, 200), patients(random, 200)
        forest = RandomForestRegressor(20, random_state=0).fit(seen[["a", "b"]], seen["y"])
        fitted = fit(seen if has_seen_the_rows else unseen, "split", FrozenEstimator(forest))
        return fitted, patients(random, 200)

    return work


@dataclass(frozen=True)
class Situation:
    name: str
    work: Work
    remedy: tuple[str, Work] | None = None


SITUATIONS = [
    Situation("`auto` around one nearest neighbour", around_a_neighbour("auto")),
    Situation("`split` around one nearest neighbour", around_a_neighbour("split")),
    Situation("`split` around it, on 52 sorted rows", around_a_neighbour("split", is_sorted=True)),
    Situation("`split`, and later visits of known patients", later_visits("split")),
    Situation("`auto`, and later visits of known patients", later_visits("auto")),
    Situation("New rows have their columns in another order", swapped_columns),
    Situation("A frozen forest, on other rows", frozen_forest(False)),
    Situation(
        "A frozen forest, on its own rows",
        frozen_forest(True),
        ("give rows that are new to it", frozen_forest(False)),
    ),
]


def interval_score(lower: Any, upper: Any, y: Any, epsilon: float) -> float:
    beyond = np.maximum(np.maximum(lower - y, y - upper), 0)
    # JSON has no infinity.
    return min(float(np.sum(upper - lower + 2 / epsilon * beyond)), 1e300)


def trial(work: Work, seed: list[int]) -> dict[str, Any]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model, new = work(np.random.default_rng(seed))
        X = new[[name for name in new if name in model.feature_names_in_]]
        given = [model.predict_interval(X, epsilon).T for epsilon in LEVELS]
    y, middle, ends = new["y"].to_numpy(), centre(new), norm.isf(np.array(LEVELS) / 2)
    true = [(middle - end, middle + end) for end in ends]
    return {
        "weight": len(y),
        "missed": [int(np.sum((y < lower) | (y > upper))) for lower, upper in given],
        "score": [interval_score(it[0], it[1], y, e) for it, e in zip(given, LEVELS, strict=True)],
        "true_score": [interval_score(*it, y, e) for it, e in zip(true, LEVELS, strict=True)],
        # The command has this as a note on some rows. It doubts no assumption, so it is no alarm.
        "warnings": [str(it.message) for it in caught if "lies far outside" not in str(it.message)],
    }


def record(number: int, situation: Situation) -> dict[str, Any]:
    def trials(work: Work) -> list[dict[str, Any]]:
        return [trial(work, [number, run]) for run in range(RUNS)]

    remedy = situation.remedy and (situation.remedy[0], trials(situation.remedy[1]))
    return {"name": situation.name, "trials": trials(situation.work), "remedy": remedy}


if __name__ == "__main__":
    print(json.dumps([record(*numbered) for numbered in enumerate(SITUATIONS)]))
