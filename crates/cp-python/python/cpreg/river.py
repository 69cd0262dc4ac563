"""The estimator for river."""

import math
from collections.abc import Hashable
from os import PathLike
from typing import Any, Literal, Self, overload

from river import base
from river.conf import Interval

from cpreg import _native
from cpreg._cells import as_number, cell
from cpreg._keywords import RowKeywords
from cpreg._notices import tell
from cpreg._options import settings

__all__ = ["ConformalRegressor"]


class ConformalRegressor(RowKeywords, base.Regressor):
    """On-line regression whose prediction intervals miss no more often than you allow.

    A row is a dict of numbers, texts, booleans and dates. Keys may come and go: one that a row
    lacks counts as 0, or as none of its categories, as in river's linear models. `None` and NaN
    are missing values. A row that is refused changes nothing.

    The keywords are those of `cpreg.ConformalRegressor`, but for the following.

    Parameters
    ----------
    epsilon, confidence : float, optional
        One level.
    weights, group, cluster, prediction : str, optional
        They name keys.
    monitor : bool, default False
        With it, the attribute `drift_detected` is true once the alarm has gone off.

    Examples
    --------
    >>> model = ConformalRegressor("split", prediction="guess", epsilon=0.2)
    >>> for error in range(1, 10):
    ...     model.learn_one({"guess": 0}, error)
    >>> interval = model.predict_one({"guess": 100}, with_interval=True)
    >>> round(interval.lower), round(interval.upper)
    (92, 108)
    """

    def __post_init__(self) -> None:
        if any(isinstance(level, list | tuple) for level in (self.epsilon, self.confidence)):
            raise ValueError("the river class takes one level; cpreg.ConformalRegressor takes more")
        self.drift_detected = False
        self._latest = 0.0
        self._settings = settings(self._get_params())
        self._stream = _native.Stream(self._settings, cell, None)

    def learn_one(self, x: dict[Hashable, Any], y: Any) -> None:
        """Learns a row. With `monitor`, `adapt` or `track` it first predicts it, to score it.

        Parameters
        ----------
        x : dict
            The features by name.
        y : float
            The target.
        """
        if not isinstance(y, float):
            try:
                y = as_number(y)
            except (TypeError, ValueError, OverflowError) as error:
                raise ValueError(f"the target: {error}") from None
        events = self._stream.learn(x if isinstance(x, dict) else dict(x), y)
        self._latest = y
        if events:
            self.drift_detected |= any(alarm is not None for *_, alarm in events)
            tell(events)

    @overload
    def predict_one(
        self, x: dict[Hashable, Any], with_interval: Literal[False] = False
    ) -> float: ...

    @overload
    def predict_one(self, x: dict[Hashable, Any], with_interval: Literal[True]) -> Interval: ...

    def predict_one(self, x: dict[Hashable, Any], with_interval: bool = False) -> float | Interval:
        """The point prediction, or the interval.

        Where the rows learned give no point, it is the latest target, or 0 before the first. The
        interval is unbounded until there are enough rows, and for a row that is skipped.

        Parameters
        ----------
        x : dict
            The features by name.
        with_interval : bool, default False
        """
        point, lower, upper = self._stream.predict(x if isinstance(x, dict) else dict(x))
        if not with_interval:
            return self._latest if point is None else point
        return Interval(-math.inf, math.inf) if math.isnan(lower) else Interval(lower, upper)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the state file that `cpreg.load` and the command read. The target is called y."""
        self._stream.save(path)

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """A model with the same keywords, and with `include_attributes` the same rows learned."""
        twin = super().clone(new_params)
        if include_attributes:
            twin._stream = _native.Stream(twin._settings, cell, self._stream.pickled())
            twin.drift_detected, twin._latest = self.drift_detected, self._latest
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_stream": self._stream.pickled()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._stream = _native.Stream(self._settings, cell, state["_stream"])
