"""Judging a model by its intervals, in scikit-learn's searches."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from cpreg._options import levels


@dataclass(frozen=True)
class IntervalScorer:
    """What `interval_scorer` returns. It can be pickled, so a search can use many processes."""

    epsilon: float | None

    def __call__(self, model: Any, X: Any, y: Any) -> float:
        model = getattr(model, "best_estimator_", model)
        while isinstance(model, Pipeline):
            X, model = model[:-1].transform(X) if len(model) > 1 else X, model[-1]
        if not hasattr(model, "predict_interval"):
            raise TypeError(f"a ConformalRegressor is needed, but the model is {model!r:.100}")
        asked = {} if self.epsilon is None else {"epsilon": None, "confidence": 1 - self.epsilon}
        answers = model._forecast(X, y, {}, **(model._of_intervals() | asked))
        model._warn_of_unbounded(answers)
        score = answers.levels[0][4]
        return -np.inf if score is None or answers.unbounded[0] else -float(score)


def interval_scorer(
    *, epsilon: float | None = None, confidence: float | None = None
) -> IntervalScorer:
    """A value for `scoring`, which ranks models by their intervals and not by R squared.

    It gives minus the mean interval score, so that greater is better. That score is the width, plus
    2/epsilon times the distance of a miss. One unbounded interval makes it infinite.

    Parameters
    ----------
    epsilon, confidence : float, optional
        The level, by default the model's first.

    Examples
    --------
    >>> from cpreg import ConformalRegressor, interval_scorer
    >>> model = ConformalRegressor("split", prediction=0).fit([[0]] * 9, range(1, 10))
    >>> round(interval_scorer(confidence=0.8)(model, [[0], [0]], [0, 9]))
    -21
    """
    given = levels(epsilon, confidence)
    if given is not None and len(given) > 1:
        raise ValueError("a scorer takes one level")
    return IntervalScorer(given[0] if given else None)
