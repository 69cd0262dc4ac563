"""The estimator for scikit-learn."""

from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import r2_score

from cpreg import _native
from cpreg._base import Call, Fitted
from cpreg._coefficients import WithCoefficients
from cpreg._column import Column, Floats, place
from cpreg._keywords import Levels
from cpreg._notices import Notice, tell, warn
from cpreg._options import Settings, numbers_in, settings
from cpreg._result import Result, intervals_of
from cpreg._rows import Rows, Table
from cpreg._table import Layout
from cpreg._wrapped import are_same, renumbered

# The keywords that only intervals go by, those that only some results do, and those of every call.
_ASKED_OF_INTERVALS = ("epsilon", "confidence", "adapt", "track")
_ASKED_OF_RESULTS = ("quantiles", "coefficients", "regions")
_ASKED = {name for name, (_, is_fixed, _) in _native.OPTIONS.items() if not is_fixed} - {
    *_ASKED_OF_INTERVALS,
    *_ASKED_OF_RESULTS,
    "monitor",
    "alarm",
    "expire",
    "postpone_tuning",
}


class ConformalRegressor(WithCoefficients):
    """Regression whose prediction intervals miss no more often than you allow.

    `X` is a numpy array, a pandas or polars frame, or a list of dicts. It may have numbers,
    categories, booleans, dates and missing values. `y` is an array, or the name of a column of `X`.
    A call that fails changes nothing.

    Most uses need only the first five keywords. The others follow by task. Nearly all are options of
    the command `cpreg`, and one that does not apply to the model is an error. A column is given by its
    name, or by its position from 0.

    Parameters
    ----------
    model : {"auto", "split", "iid", "gauss", "mva", "iid-gauss", "hybrid"}
        What is assumed. "auto" tunes itself, and assumes only that the rows are IID.
        "split" calibrates on the errors of `prediction` or `estimator`, and fits nothing.
    confidence : float or list of float
        The share of targets that the intervals must hold, 0.95 by default.
    segments : columns
        The guarantee holds within each value of each, though they overlap. They are features.
        "auto" cuts numbers at their 20% and 80% points, and "split" takes them for categories.
    cluster : column
        Rows with one value belong together. The guarantee is for a row of a new cluster.
    estimator : regressor
        Your own model, for "auto" and "split" to put intervals around. A clone is fitted, on no
        calibration row. It gets X as it is, whatever `features` and `ignore` say.

    What to answer
    --------------
    - `epsilon`: the levels as miss rates, in place of `confidence`.
    - `side`: which bounds are finite, "both", "lower" or "upper".
    - `quantiles`: the quantiles of the predictive distribution that results have.
    - `coefficients`, `regions`: give results the coefficients as they stood before each row, or
      the exact prediction sets.

    What to guarantee
    -----------------
    - `assurance`: with this probability, the level holds for this very fit, and not only on average.
    - `group`: a column within each value of which the level holds. It stays a feature unless ignored.
    - `smoothed`: break ties at random, so that the miss rate is exactly the level.
    - `seed`: that of all random numbers, 0 by default.

    Columns and the target
    ----------------------
    - `features`, `ignore`: the features, if not all other columns, or the columns not to use.
    - `keep`: columns to copy to results without using them.
    - `categorical`: columns to take for categories whatever their type.
    - `missing`: what a missing feature does, "use", "skip" or "error". The default is "use" for
      "auto", "iid" and "split", and else "error".
    - `weights`: a column of precisions. The variance of a row's noise is proportional to 1 / weight.
    - `transform`: model the "log", "log1p", "sqrt" or "logit" of the target. Read it with `get_params`.
    - `range`: the least and the greatest value that the target can take. Either may be infinite.

    Your own model
    --------------
    - `prediction`: a column of its predictions, for "auto" and "split". It never saw these rows.
    - `prefit`: use `estimator` as it has been fitted, on other rows. A `FrozenEstimator` always is.

    A running service
    -----------------
    - `id`: a column under which a row without a target waits, until a row with that id brings one.
    - `expire`: drop a waiting row once this many rows have followed it.
    - `delay`: learn each target only after this many more rows.
    - `postpone_tuning`: "auto" is tuned again only when you call `tune`, so no request waits for that.

    Data that drift
    ---------------
    - `monitor`: test the model's assumptions during `run`.
    - `alarm`: the ratio of evidence that raises the alarm, 100 by default. It implies `monitor`.
    - `window`: use only this many of the latest labelled rows.
    - `track`: scale the widths at this rate during `run`, to hold the long-run miss rate. Try 0.05.
    - `adapt`: the same by adapting the levels, which can make an interval unbounded.

    The linear models
    -----------------
    - `ridge`: the ridge coefficient, 0.01 by default.
    - `penalize_intercept`, `no_intercept`: penalise the intercept too, or fit through the origin.
    - `score`: the nonconformity score of "iid", which is "absolute", "studentized", "deleted" or
      "signed". Read it with `get_params`, since `score()` gives R squared.
    - `leading`, `leading_until`: fit only the first so many feature columns, before that row.
    - `switch_at`: the first row for which "hybrid" uses "gauss".

    Examples
    --------
    >>> import numpy as np
    >>> from cpreg import ConformalRegressor
    >>> random = np.random.default_rng(0)
    >>> X = random.uniform(0, 10, (500, 1))
    >>> y = 2 * X[:, 0] + random.normal(0, 1.2, 500)
    >>> model = ConformalRegressor(confidence=0.9).fit(X, y)
    >>> model.predict_interval([[5]]).round()
    array([[ 8., 12.]])
    """

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        ids: ArrayLike | None = None,
    ) -> Self:
        """Forgets everything, and learns these rows.

        Parameters
        ----------
        X : array or data frame of shape (n, features)
        y : array of shape (n,), or the name of a column of X
        weights, groups, clusters, ids : arrays of shape (n,), optional
            They stand in for the columns that the keywords `weights`, `group`, `cluster` and `id`
            would name. The other methods take them in the same way.

        Examples
        --------
        >>> model = ConformalRegressor("iid").fit([[1], [2], [3]], [2.0, 4.0, 6.0])
        >>> model.predict([[4]]).round(1)
        array([8.])
        """
        self._require_target(y)
        call = self._start(
            X, y, {"weights": weights, "groups": groups, "clusters": clusters, "ids": ids}
        )
        notices, skipped = self._learn(call, is_all=True)
        notices += call.model.tune()
        self._adopt(Fitted(call.layout, call.model))
        tell(notices + skipped)
        return self

    def partial_fit(
        self,
        X: Any,
        y: Any,
        *,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        ids: ArrayLike | None = None,
    ) -> Self:
        """Learns more rows. It does not predict them, so the monitor does not see them.

        Parameters
        ----------
        X : array or data frame of shape (n, features)
        y : array of shape (n,), or the name of a column of X
        weights, groups, clusters, ids : arrays of shape (n,), optional
            As for `fit`.

        Examples
        --------
        >>> model = ConformalRegressor("iid").fit([[1], [2]], [2.0, 4.0])
        >>> model.partial_fit([[3]], [6.0]).rows_seen_
        3
        """
        self._require_target(y)
        given = {"weights": weights, "groups": groups, "clusters": clusters, "ids": ids}
        notices, skipped = self._go_on(X, y, given, lambda call: self._learn(call, is_all=False))
        tell(notices + skipped)
        return self

    def predict(self, X: Any) -> Floats:
        """The point predictions, of shape (n,).

        Parameters
        ----------
        X : array or data frame of shape (n, features)

        Examples
        --------
        >>> model = ConformalRegressor("iid").fit([[1], [2], [3]], [2.0, 4.0, 6.0])
        >>> model.predict([[4], [5]]).round(1)
        array([ 8., 10.])
        """
        points = self._forecast(X, None, {}, needs_roles=False).columns["prediction"].copy()
        if count := np.isnan(points).sum():
            warn(
                f"{count} of {len(points)} predictions are NaN: the rows learned do not determine "
                "them, or they were skipped for a missing feature"
            )
        return points

    def predict_interval(
        self,
        X: Any,
        epsilon: Levels | None = None,
        *,
        confidence: Levels | None = None,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Floats:
        """Intervals that miss with probability at most `epsilon`, by default the model's own.

        Parameters
        ----------
        X : array or data frame of shape (n, features)
        epsilon, confidence : float or list of float, optional
            The miss probabilities, or the same levels as confidences. Give at most one.

        Returns
        -------
        array of shape (n, 2), or (n, 2, L) for a list of L levels
            The lower and upper ends. With too few rows they are infinite, and you are warned.

        Examples
        --------
        Nine guesses of 0 were off by 1 to 9. A tenth is off by more than 8 two times in ten.

        >>> model = ConformalRegressor("split", prediction=0).fit([[0]] * 9, range(1, 10))
        >>> model.predict_interval([[100]], epsilon=0.2)
        array([[ 92., 108.]])
        """
        if epsilon is None and confidence is None:
            epsilon, confidence = self.epsilon, self.confidence
        asked = self._of_intervals() | {"epsilon": epsilon, "confidence": confidence}
        given = {"weights": weights, "groups": groups}
        answers = self._forecast(X, None, given, needs_roles=True, **asked)
        self._warn_of_unbounded(answers)
        return intervals_of(answers.columns, answers.bounds, _are_many(epsilon, confidence))

    def predict_p(
        self, X: Any, y: Any, *, weights: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Floats:
        """The p-value of each target, of shape (n,). A small one marks a surprising row.

        Parameters
        ----------
        X : array or data frame of shape (n, features)
        y : array of shape (n,), or the name of a column of X
        weights, groups : arrays of shape (n,), optional
            As for `fit`.

        Examples
        --------
        Nine guesses were off by 1 to 9. Of ten rows, one that is off by 50 is the strangest.

        >>> model = ConformalRegressor("split", prediction=0, epsilon=0.2)
        >>> model = model.fit([[0]] * 9, range(1, 10))
        >>> model.predict_p([[100], [100]], [100, 150])
        array([1. , 0.1])
        """
        self._require_target(y)
        return (
            self._forecast(X, y, {"weights": weights, "groups": groups}).columns["p_value"].copy()
        )

    def predict_quantiles(
        self,
        X: Any,
        quantiles: Levels,
        *,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Floats:
        """Quantiles of the predictive distribution: of shape (n, Q), or (n,) for one number.

        Parameters
        ----------
        X : array or data frame of shape (n, features)
        quantiles : float or list of float
            Probabilities between 0 and 1.
        weights, groups : arrays of shape (n,), optional
            As for `fit`.

        Examples
        --------
        >>> model = ConformalRegressor("split", prediction=0, epsilon=0.2)
        >>> model = model.fit([[0]] * 9, range(1, 10))
        >>> model.predict_quantiles([[100]], [0.25, 0.75]).round(1)
        array([[102., 108.]])
        """
        given = {"weights": weights, "groups": groups}
        answers = self._forecast(X, None, given, quantiles=numbers_in("quantiles", quantiles))
        columns = [column for name, column in answers.columns.items() if name.startswith("q_")]
        if count := np.isinf(columns).any(axis=0).sum():
            warn(
                f"{count} of {len(columns[0])} rows have an infinite quantile. The quantile at p or "
                "1 - p needs about 1/p calibration rows, also in each group or segment"
            )
        return np.column_stack(columns) if _are_many(quantiles) else columns[0].copy()

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:  # type: ignore[override]
        """R squared of the point predictions."""
        layout, table = self._state().layout, self._table(X)
        target = (
            table[table.name_of("y", y)] if isinstance(y, str) else table.beside(layout.target, y)
        )
        points = self._forecast(
            X, y if isinstance(y, str) else None, {}, needs_roles=False
        ).columns["prediction"]
        return float(r2_score(target.numbers(), points, sample_weight=sample_weight))

    def evaluate(
        self,
        X: Any,
        y: Any,
        *,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
    ) -> Result:
        """Answers and scores rows without learning them, as `cpreg predict` does.

        Parameters
        ----------
        X : array or data frame of shape (n, features)
        y : array of shape (n,), or the name of a column of X
        weights, groups, clusters : arrays of shape (n,), optional
            As for `fit`.

        Examples
        --------
        >>> model = ConformalRegressor("split", prediction=0, epsilon=0.2)
        >>> model = model.fit([[0]] * 9, range(1, 10))
        >>> model.evaluate([[100], [100]], [100, 150]).levels[0].misses
        1
        """
        fitted = self._state()
        given = {"weights": weights, "groups": groups, "clusters": clusters}
        table, rows = self._read(fitted, X, y, given)
        asked = {it: getattr(self, it) for it in _ASKED_OF_RESULTS}
        answers = fitted.model.forecast(
            rows, self._asking(self._of_intervals() | asked), diagnosed=True
        )
        return self._result(answers, fitted.layout, table, rows)

    def run(
        self,
        X: Any,
        y: Any,
        *,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        ids: ArrayLike | None = None,
    ) -> Result:
        """Predicts each row and then learns it, going on from whatever has been learned.

        A row without a target is not learned. With ids it waits for a later row with its id and
        a target, whose features may be left out.

        Parameters
        ----------
        X : array or data frame of shape (n, features)
        y : array of shape (n,), or the name of a column of X
        weights, groups, clusters, ids : arrays of shape (n,), optional
            As for `fit`.

        Examples
        --------
        >>> X = np.random.default_rng(0).normal(size=(1000, 2))
        >>> result = ConformalRegressor("iid", epsilon=0.1).run(X[:, :1], X.sum(axis=1))
        >>> result.intervals.shape, round(result.levels[0].misses / 1000, 1)
        ((1000, 2), 0.1)
        """
        return self._answer(
            X, y, {"weights": weights, "groups": groups, "clusters": clusters, "ids": ids}, "step"
        )

    def issue(
        self,
        X: Any,
        *,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        ids: ArrayLike | None = None,
    ) -> Result:
        """Predicts rows whose targets will come later. They wait under the result's `tickets`.

        Parameters
        ----------
        X : array or data frame of shape (n, features)
        weights, groups, clusters, ids : arrays of shape (n,), optional
            As for `fit`.

        Examples
        --------
        >>> model = ConformalRegressor("iid").fit([[1], [2], [3]], [2.0, 4.0, 6.0])
        >>> tickets = model.issue([[4], [5]]).tickets
        >>> model.reveal(tickets[0], 8.1).y, model.rows_waiting_
        (array([8.1]), 1)
        """
        return self._answer(
            X,
            None,
            {"weights": weights, "groups": groups, "clusters": clusters, "ids": ids},
            "issue",
        )

    def reveal(self, tickets: ArrayLike, y: ArrayLike) -> Result:
        """Scores the intervals that were issued under these tickets, and learns their rows.

        Parameters
        ----------
        tickets : int or array of int
            From the result of `issue`, in any order.
        y : float or array of float
            The target of each.

        Examples
        --------
        >>> model = ConformalRegressor("iid").fit([[1], [2], [3]], [2.0, 4.0, 6.0])
        >>> tickets = model.issue([[4], [5]]).tickets
        >>> len(model.reveal(tickets, [8.1, 9.9])), model.rows_waiting_
        (2, 0)
        """
        layout, model = self._state()
        self._check_same_estimator()
        numbers = _tickets(tickets)
        targets = Column.of(layout.target, y if np.ndim(y) else [y], len(numbers)).numbers()
        rows = Rows(len(numbers), np.empty(0), [], targets)
        answers = model.answer(rows, self._settings(layout), "reveal", numbers)
        return self._result(answers, layout, None, rows)

    def cancel(self, tickets: ArrayLike) -> int:
        """Forgets rows whose targets will never come, and returns how many were waiting.

        Parameters
        ----------
        tickets : int or array of int
            From the result of `issue`.

        Examples
        --------
        >>> model = ConformalRegressor("iid").fit([[1], [2], [3]], [2.0, 4.0, 6.0])
        >>> model.cancel(model.issue([[4], [5]]).tickets)
        2
        """
        return self._state().model.cancel(_tickets(tickets))

    def tune(self) -> Self:
        """Has "auto" choose its model again, on all its rows. Other models do not change.

        With `postpone_tuning`, other threads go on asking and teaching the old model meanwhile.
        Call it by the clock or by `tuning_due_`. To call it because of misses ends the guarantee.

        Examples
        --------
        >>> X = np.random.default_rng(0).normal(size=(100, 2))
        >>> model = ConformalRegressor(postpone_tuning=True).fit(X[:60], X[:60, 0] ** 2)
        >>> model.partial_fit(X[60:], X[60:, 0] ** 2).tuning_due_, model.tune().tuning_due_
        (True, False)
        """
        tell(self._state().model.tune())
        return self

    def merge(self, other: "ConformalRegressor") -> Self:
        """Learns the rows that another model with the same columns and keywords has learned.

        Parameters
        ----------
        other : ConformalRegressor
            It is not changed.

        Examples
        --------
        >>> model = ConformalRegressor("iid").fit([[1], [2], [3]], [2.0, 4.0, 6.0])
        >>> model.merge(ConformalRegressor("iid").fit([[4]], [8.0])).rows_seen_
        4
        """
        if not isinstance(other, ConformalRegressor):
            raise TypeError(f"only a ConformalRegressor can be merged, not {type(other).__name__}")
        if other is self:
            raise ValueError("a model cannot be merged with itself: it would have each row twice")
        wrapped = [it for model in (self, other) if (it := model._state().layout.wrapped)]
        if not all(it.is_prefit for it in wrapped):
            raise ValueError(
                "a model that has fitted its own estimator cannot be merged, since its errors are "
                "those of that fit; fit one estimator, and give it to both with prefit=True"
            )
        if len(wrapped) == 2 and not are_same(wrapped[0].estimator, wrapped[1].estimator):
            raise ValueError("models with different estimators cannot be merged")
        self._state().model.merge(other._state().model, prepares=True)
        return self

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the state file that `cpreg.load` and the command read. It replaces it whole.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> import cpreg
        >>> model = ConformalRegressor("iid").fit([[1], [2], [3]], [2.0, 4.0, 6.0])
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     model.save(f"{folder}/state.json")
        ...     cpreg.load(f"{folder}/state.json").rows_seen_
        3
        """
        try:
            self._as_keywords_say().save(path)
        except OSError as error:
            raise type(error)(f"cannot save the state to {path}: {error}") from None

    def inspect(self) -> str:
        """What `cpreg inspect` prints: the settings, the counts of rows and the coefficients."""
        return self._as_keywords_say().inspect()

    @property
    def estimator_(self) -> Any:
        """The fitted clone of `estimator`, or with `prefit` the estimator itself."""
        wrapped = self._state().layout.wrapped
        if wrapped is None:
            raise AttributeError("the model was fitted without an estimator")
        return wrapped.estimator

    @property
    def tuning_due_(self) -> bool:
        """Whether the rows have grown enough for `tune` to pay. It needs `postpone_tuning`."""
        return self._state().model.is_tuning_due()

    @property
    def rows_seen_(self) -> int:
        """The number of rows taken so far, learned or not."""
        return self._state().model.rows_seen_and_waiting()[0]

    @property
    def rows_waiting_(self) -> int:
        """The number of rows that wait for a target, or for the end of the delay."""
        return self._state().model.rows_seen_and_waiting()[1]

    def _as_keywords_say(self) -> _native.Model:
        """The fitted model, with any keywords that have been set since."""
        layout, model = self._state()
        self._warn_if_columns_changed()
        try:
            self._check_same_estimator()
            return model.configured(self._settings(layout), only_answers=False)
        except ValueError as error:
            warn(f"the model is as it was fitted, not as its keywords now say: {error}")
        with suppress(ValueError):
            return model.configured(self._settings(layout), only_answers=True)
        return model

    def _require_target(self, y: Any) -> None:
        if y is None:
            name = type(self).__name__
            raise ValueError(f"{name} requires y to be passed, but the target y is None")

    @staticmethod
    def _learn(call: Call, is_all: bool) -> tuple[list[Notice], list[Notice]]:
        """Returns what to tell of the rows learned and skipped. `is_all` says that no others come."""
        rows = call.rows
        if is_all and rows.length == 0:
            raise ValueError("there are no rows to learn: X has 0 sample(s)")
        if "id" not in call.layout.roles and rows.targets is not None:
            for position in np.flatnonzero(np.isnan(rows.targets))[:1]:
                raise ValueError(
                    f"{place(int(position), call.layout.target)}: the target is missing (NaN or "
                    "None); leave such rows out, or give them ids to wait under"
                )
        try:
            told, skipped = call.model.learn(rows, call.settings)
        except ValueError as error:
            raise ValueError(renumbered(str(error), call.positions)) from None
        told = [(it[0], renumbered(it[1], call.positions), *it[2:]) for it in told]
        if is_all and skipped == rows.length:
            raise ValueError('every row lacks a feature, so missing="skip" leaves none to learn')
        text = f"{skipped} of the rows lack a feature, and were not learned"
        return told, [("warning", text, True, None)] if skipped else []

    def _of_intervals(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ASKED_OF_INTERVALS}

    def _asking(self, questions: Mapping[str, Any]) -> Settings:
        always = {name: getattr(self, name) for name in _ASKED}
        return settings({**always, **questions})

    def _forecast(
        self, X: Any, y: Any, given: Mapping[str, Any], needs_roles: bool = True, **questions: Any
    ) -> _native.Answers:
        fitted = self._state()
        _, rows = self._read(fitted, X, y, given, needs_roles)
        answers = fitted.model.forecast(rows, self._asking(questions))
        tell(answers.events)
        return answers

    def _answer(
        self, X: Any, y: Any, given: Mapping[str, Any], verb: Literal["step", "issue"]
    ) -> Result:
        def act(call: Call) -> tuple[Call, _native.Answers]:
            return call, call.model.answer(call.rows, call.settings, verb, [])

        if (
            self.estimator is not None
            and not self._is_prefit()
            and not self.__sklearn_is_fitted__()
        ):
            raise ValueError(
                "the estimator cannot predict before it is fitted: call fit on earlier rows first, "
                "or give a fitted one with prefit=True"
            )
        call, answers = self._go_on(X, y, given, act)
        return self._result(answers, call.layout, call.table, call.rows)

    def _result(
        self, answers: _native.Answers, layout: Layout, table: Table | None, rows: Rows
    ) -> Result:
        kept: dict[str, Any] = {}
        if "id" in rows.roles:
            kept[layout.roles["id"]] = rows.roles["id"]
        if table is not None:
            kept.update((it, table[it].objects()) for it in [*kept, *layout.keep] if it in table)
        result = Result(
            answers, _are_many(self.epsilon, self.confidence), kept, table and table.data
        )
        tell(answers.events)
        return result

    def _warn_of_unbounded(self, answers: _native.Answers) -> None:
        layout, model = self._state()
        if not any(answers.unbounded):
            return
        for count, (epsilon, *_) in zip(answers.unbounded, answers.levels, strict=True):
            if count == 0:
                continue
            needed, in_use, unit, each = model.units_needed(epsilon)
            more = "; a new or rare category can need more" if in_use >= needed else ""
            if self.model == "split" and layout.wrapped and not layout.wrapped.is_prefit:
                more += f"; the estimator was fitted on the other {unit}s"
            need = f"at least {needed} learned {unit}s{each}, and the model has {in_use}{more}"
            if layout.segments and in_use >= needed:
                need = "more rows in a segment; a model that is fitted with it leaves that one out"
            warn(
                f"{count} of {len(answers.columns['y'])} intervals at epsilon {epsilon} are unbounded. That level "
                f"needs {need if needed < 2**63 else 'a model that is fitted with it'}"
            )


def _are_many(*levels: Any) -> bool:
    return any(not isinstance(it, float | None) and np.ndim(it) > 0 for it in levels)


def _tickets(tickets: ArrayLike) -> list[int]:
    numbers = np.atleast_1d(tickets)
    if numbers.size and (numbers.ndim != 1 or numbers.dtype.kind not in "iu" or numbers.min() < 0):
        raise ValueError("tickets must be the numbers that issue gave; ids are revealed by run")
    return [int(number) for number in numbers]
