"""Three set-ups that an expert would build, for sharpness.py and the benchmark.

Each gives intervals at 90% for `new` from the rows `old` and their targets `y`. They are calibrated
on rows that were left out of a fold or a bag, so their coverage is approximate.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ENDS = [0.05, 0.95]

# Above this many rows, one fold stands for all five, and a forest has half as many trees.
LARGE = 5000


def _folds(count: int) -> list[NDArray[np.bool_]]:
    return [np.arange(count) % 5 == fold for fold in range(1 if count > LARGE else 5)]


def _conformalized(ends: Array, left_out: Array, y: Array) -> Array:
    """Moves both ends by the same distance, until nine of ten rows that were left out are covered."""
    misses = np.sort(np.maximum(left_out[:, 0] - y, y - left_out[:, 1]))
    distance = misses[min(int(np.ceil(0.9 * (len(y) + 1))), len(y)) - 1]
    return np.sort(ends + np.array([-distance, distance]))


def lightgbm_quantiles(old: Array, y: Array, new: Array) -> Array:
    """A boosted model of each end for each fold, which that fold stops."""
    import lightgbm

    options = {
        "objective": "quantile",
        "learning_rate": 0.06,
        "num_leaves": min(max(int(len(y) ** 0.5 / 4), 4), 48),
        "min_data_in_leaf": 20 if len(y) >= 500 else 10,
        "bagging_fraction": 0.8,
        "bagging_freq": 1,
        "feature_fraction": 0.8,
        "early_stopping_round": 40,
        "verbosity": -1,
    }
    folds = _folds(len(y))
    ends, left_out = np.zeros((len(new), 2)), np.zeros((len(y), 2))
    for held in folds:
        for side, alpha in enumerate(ENDS):
            fitted, stopping = (lightgbm.Dataset(old[it], y[it]) for it in (~held, held))
            model = lightgbm.train({**options, "alpha": alpha}, fitted, 1000, [stopping])
            left_out[held, side] = np.asarray(model.predict(old[held]))
            ends[:, side] += np.asarray(model.predict(new)) / len(folds)
    judged = np.any(folds, axis=0)
    return _conformalized(ends, left_out[judged], y[judged])


def catboost_variance(old: Array, y: Array, new: Array) -> Array:
    """A boosted mean and variance for each fold, and the quantiles of the standardised errors."""
    from catboost import CatBoostRegressor

    folds, standard = _folds(len(y)), (y - y.mean()) / y.std()
    centres, deviations, errors = np.zeros(len(new)), np.zeros(len(new)), []
    for held in folds:
        model = CatBoostRegressor(
            iterations=1500,
            learning_rate=0.1 if len(y) > LARGE else 0.05,
            depth=6 if len(y) >= 500 else 4,
            loss_function="RMSEWithUncertainty",
            border_count=128,
            allow_writing_files=False,
            verbose=False,
        )
        stopping = (old[held], standard[held])
        model.fit(old[~held], standard[~held], eval_set=stopping, early_stopping_rounds=40)
        own, of_new = model.predict(old[held]), model.predict(new)
        errors.extend((standard[held] - own[:, 0]) / np.sqrt(own[:, 1]))
        centres += of_new[:, 0] / len(folds)
        deviations += np.sqrt(of_new[:, 1]) / len(folds)
    ends = centres[:, None] + np.outer(deviations, np.quantile(errors, ENDS))
    return np.asarray(y.mean() + y.std() * ends)


def quantile_forest(old: Array, y: Array, new: Array) -> Array:
    """A quantile forest on all cores, calibrated out of bag."""
    from quantile_forest import RandomForestQuantileRegressor

    forest = RandomForestQuantileRegressor(
        100 if len(y) > LARGE else 200,
        min_samples_leaf=3,
        max_features=0.5,
        random_state=0,
        n_jobs=-1,
    ).fit(old, y)
    judged = np.arange(len(y))[:LARGE]
    left_out = forest.predict(old[judged], quantiles=ENDS, oob_score=True, indices=judged)
    return _conformalized(forest.predict(new, quantiles=ENDS), left_out, y[judged])


EXPERTS: dict[str, Callable[[Array, Array, Array], Array]] = {
    "LightGBM quantiles": lightgbm_quantiles,
    "CatBoost variance": catboost_variance,
    "quantile forest": quantile_forest,
}
