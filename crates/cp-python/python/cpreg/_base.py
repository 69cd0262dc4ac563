"""How the estimator keeps its keywords, and meets a table. Its verbs are in `_estimator`."""

import copy
import copyreg
import threading
import weakref
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from cpreg import _native
from cpreg._column import Inferred
from cpreg._keywords import TableKeywords
from cpreg._leak import warn_if_seen
from cpreg._notices import warn
from cpreg._options import Settings, settings
from cpreg._rows import Records, Rows, Table, are_named, table_of
from cpreg._table import ROLES, Layout
from cpreg._wrapped import Places, Wrapped, are_same, table_for

T = TypeVar("T")

# scikit-learn takes attributes with these names for methods, so they are stored under others.
_STORED_AS = {"score": "_score", "transform": "_transform"}
_SETTINGS = [*_native.OPTIONS, "confidence"]
_COLUMN_OPTIONS = ("features", "ignore", "keep", "categorical")

# For each model, what keeps two threads from both giving it its first rows.
_STARTING: "weakref.WeakKeyDictionary[Base, threading.RLock]" = weakref.WeakKeyDictionary()


def _from_bytes(state: bytes) -> _native.Model:
    return _native.Model.from_bytes(state)


copyreg.pickle(_native.Model, lambda model: (_from_bytes, (model.to_bytes(),)))


class Fitted(NamedTuple):
    layout: Layout
    model: _native.Model


class Call(NamedTuple):
    """Some rows, the table that they come from, and the model that they are for."""

    layout: Layout
    model: _native.Model
    table: Table
    rows: Rows
    settings: Settings
    # Where the rows are in the table, if they are not all of it.
    positions: Places | None = None


class Base(RegressorMixin, BaseEstimator, TableKeywords):  # type: ignore[misc]
    _fitted: Fitted

    # For pickles that are older than these.
    _fitted_columns: str | None = None
    _fitted_estimator: tuple[Any, bool] | None = None

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(_STORED_AS.get(name, name), value)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The keywords of the model, `score` and `transform` among them."""
        found = {it: getattr(self, _STORED_AS.get(it, it)) for it in self._get_param_names()}
        if deep and hasattr(self.estimator, "get_params") and not isinstance(self.estimator, type):
            found |= {f"estimator__{name}": it for name, it in self.estimator.get_params().items()}
        return found

    def __sklearn_clone__(self) -> Self:
        """An unfitted twin. A prefit estimator stays fitted in it."""
        if not self.prefit:
            twin: Self = super().__sklearn_clone__()
            return twin
        bare = copy.copy(self)
        bare.estimator, bare.prefit = None, False
        twin = bare.__sklearn_clone__()
        twin.estimator, twin.prefit = self.estimator, self.prefit
        return twin

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        usual = "use" if self.model in ("auto", "iid", "split") else "error"
        tags.input_tags.allow_nan = (self.missing or usual) != "error"
        tags.input_tags.sparse = True
        if self.estimator is not None:
            with suppress(AttributeError):
                theirs = get_tags(self.estimator).input_tags
                tags.input_tags.allow_nan &= theirs.allow_nan
                tags.input_tags.sparse = theirs.sparse
        return tags

    def _state(self) -> Fitted:
        if not hasattr(self, "_fitted"):
            check_is_fitted(self)
        return self._fitted

    def _adopt(self, fitted: Fitted) -> Self:
        self.n_features_in_ = len(fitted.layout.inputs)
        if fitted.layout.wrapped and not fitted.layout.inputs:
            self.n_features_in_ = getattr(fitted.layout.wrapped.estimator, "n_features_in_", 0)
        if fitted.layout.has_names:
            self.feature_names_in_ = np.array(fitted.layout.inputs, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        self._fitted, self._fitted_columns = fitted, self._columns()
        self._fitted_estimator = self._estimator_now()
        return self

    def _is_prefit(self) -> bool:
        return self.prefit or isinstance(self.estimator, FrozenEstimator)

    def _estimator_now(self) -> tuple[Any, bool]:
        """A prefit estimator itself, or else a copy that later calls of `set_params` leave alone."""
        is_given = self.estimator is None or self._is_prefit()
        return self.estimator if is_given else clone(self.estimator, safe=False), self._is_prefit()

    def _check_same_estimator(self) -> None:
        if self._fitted_estimator and not are_same(self._fitted_estimator, self._estimator_now()):
            raise ValueError(
                f"estimator={self.estimator!r:.200} contradicts the state, which was fitted with "
                "another estimator or prefit; set it back, or call fit again"
            )

    def _columns(self) -> str:
        return repr([getattr(self, name) for name in _COLUMN_OPTIONS])

    def _warn_if_columns_changed(self) -> None:
        if self._fitted_columns not in (None, self._columns()):
            warn(
                "the model is as it was fitted: a change of features, ignore, keep or categorical "
                "counts only from the next fit"
            )

    def _settings(self, layout: Layout) -> Settings:
        options = {name: getattr(self, _STORED_AS.get(name, name)) for name in _SETTINGS}
        for role in ROLES:
            if role in layout.roles and not isinstance(options[role], str):
                options[role] = layout.roles[role]
        if self.segments is not None and layout.segments:
            given = [self.segments] if np.ndim(self.segments) == 0 else list(self.segments)  # type: ignore[arg-type]
            if len(given) == len(layout.segments):
                pairs = zip(given, layout.segments, strict=True)
                options["segments"] = [it if isinstance(it, str) else name for it, name in pairs]
        return settings(options)

    def _match(self, X: Any, table: Table, layout: Layout, target: object) -> None:
        """Gives a table the model's names for its columns, or says why they do not fit."""
        if isinstance(table, Records):
            return layout.check_keys(table, target)
        if table.has_names and (layout.has_names or all(it in table for it in layout.features)):
            if layout.extras is None or layout.is_bare(table):
                return
            own = [name for name in table.names if name not in layout.extras and name != target]
            if own == list(layout.features):
                return
        may_go_by_place = layout.extras is None or not (table.has_names or layout.has_names)
        if not may_go_by_place or len(table.names) != len(layout.inputs):
            data = X if table.has_names else table.data
            validate_data(self, data, reset=False, skip_check_array=True)
        layout.check_labels(table)
        table.rename(layout.inputs)

    def _table(self, X: Any) -> Table:
        layout = self._state().layout
        return Table.opaque(X) if layout.wrapped and not layout.inputs else table_of(X)

    def _read(
        self, fitted: Fitted, X: Any, y: Any, given: Mapping[str, Any], needs_roles: bool = True
    ) -> tuple[Table, Rows]:
        table = self._table(X)
        self._match(X, table, fitted.layout, y if isinstance(y, str) else None)
        return table, fitted.layout.rows(table, y, given, needs_roles)

    def _blank(
        self, table: Table, y: Any, given: Mapping[str, Any], known: Mapping[str, Inferred]
    ) -> Fitted:
        """Makes a new model for a table. The estimator does not change."""
        self._check_estimator()
        names = ("model", "estimator", "segments", *ROLES, *_COLUMN_OPTIONS)
        layout = Layout.of(table, y, {name: getattr(self, name) for name in names}, given, known)
        if self.estimator is not None:
            apart = {name for role, name in layout.roles.items() if not ROLES[role].is_feature}
            apart |= {layout.target, *layout.keep} - {*layout.features}
            layout = replace(
                layout, wrapped=Wrapped.of(self.estimator, self._is_prefit(), table, apart)
            )
        features = [(name, kind, name in layout.literal) for name, kind in layout.features.items()]
        used = {layout.target, *layout.features, *layout.keep, *layout.roles.values()}
        had_unused, options = not used.issuperset(table.names), self._settings(layout)
        # 0, 1, 2 and so on say no more than the places do.
        labels = table.labels if are_named(table.labels) else []
        return Fitted(
            layout, _native.Model(layout.target, features, layout.keep, had_unused, labels, options)
        )

    def _check_estimator(self) -> None:
        if self.estimator is None:
            if self.prefit:
                raise ValueError("prefit=True needs estimator, the model that you have fitted")
        elif self.prediction is not None:
            raise ValueError("estimator cannot be used with prediction; give one of them")
        elif self.model not in ("auto", "split"):
            raise ValueError(f'estimator is for model="auto" and "split", not for "{self.model}"')

    def _start(self, X: Any, y: Any, given: Mapping[str, Any]) -> Call:
        """The first call of a new model."""
        table = table_of(X) if self.estimator is None else table_for(X)
        layout, model = self._blank(table, y, given, {})
        wrapped, options = layout.wrapped, self._settings(layout)
        if wrapped and not wrapped.is_prefit:
            given = {**given, "predictions": np.zeros(table.length)}
            rows = replace(layout, wrapped=None).rows(table, y, given, needs_roles=True)
            wrapped, rows, positions = wrapped.fit(table, rows, layout.target, options, model)
            return Call(replace(layout, wrapped=wrapped), model, table, rows, options, positions)
        rows = layout.rows(table, y, given, needs_roles=True)
        if wrapped and rows.targets is not None and "prediction" in rows.roles:
            warn_if_seen(wrapped.estimator, rows.targets, np.asarray(rows.roles["prediction"]))
        return Call(layout, model, table, rows, options)

    def _go_on(self, X: Any, y: Any, given: Mapping[str, Any], act: Callable[[Call], T]) -> T:
        """Acts on the fitted model, or on a new one, which is kept if that goes well."""
        is_new = not hasattr(self, "_fitted")
        with _STARTING.setdefault(self, threading.RLock()) if is_new else nullcontext():
            if not hasattr(self, "_fitted"):
                call = self._start(X, y, given)
                result = act(call)
                self._adopt(Fitted(call.layout, call.model))
                return result
        fitted = self._fitted
        self._warn_if_columns_changed()
        self._check_same_estimator()
        return act(Call(*fitted, *self._read(fitted, X, y, given), self._settings(fitted.layout)))
