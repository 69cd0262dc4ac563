"""Signs that a prefit estimator was fitted on the very rows that should calibrate it."""

from typing import Any

import numpy as np

from cpreg._column import Floats
from cpreg._notices import warn

# With fewer distinct values than this, any of the signs can be chance.
_DISTINCT = 20

# On new rows the mean error is this close to 0, in standard errors, less than once in 1000.
_BALANCED = 1e-3


def warn_if_seen(estimator: Any, targets: Floats, predictions: Floats) -> None:
    is_known = np.isfinite(targets) & np.isfinite(predictions)
    with np.errstate(all="ignore"):
        sign = _sign(estimator, targets[is_known], (targets - predictions)[is_known])
    if sign:
        warn(
            f"the prefit estimator seems to have been fitted on these rows: {sign}. If so, the "
            "intervals are too narrow; give rows that are new to it, or leave out prefit"
        )


def _sign(estimator: Any, targets: Floats, errors: Floats) -> str | None:
    distinct = len(np.unique(targets))
    if distinct < _DISTINCT:
        return None
    is_exact = np.abs(errors) <= 1e-9 * targets.std()
    if len(np.unique(targets[is_exact])) >= max(_DISTINCT, distinct / 5):
        return f"it predicts {is_exact.sum()} of {len(targets)} targets exactly"
    # Least squares, and boosting with it, leave errors that sum to 0.
    if abs(errors.mean()) < _BALANCED * errors.std() / np.sqrt(len(errors)):
        return "its errors sum to zero"
    if _is_grown_on(estimator, targets):
        return "its first tree was grown on these targets"
    return None


def _is_grown_on(estimator: Any, targets: Floats) -> bool:
    """Whether it is a forest whose first tree has, at its root, the mean of its share of these."""
    forest = estimator.steps[-1][1] if hasattr(estimator, "steps") else estimator
    try:
        mean = targets[forest.estimators_samples_[0]].mean()
        return bool(abs(forest.estimators_[0].tree_.value.flat[0] - mean) <= 1e-9 * targets.std())
    except (AttributeError, IndexError):
        return False
