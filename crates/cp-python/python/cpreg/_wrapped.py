"""The user's own estimator: what it is shown, and on which rows it is fitted."""

import re
from dataclasses import dataclass, replace
from pickle import PicklingError
from typing import Any, Self

import joblib
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.base import clone
from sklearn.utils import _safe_indexing, indexable

from cpreg import _native
from cpreg._column import Floats, place
from cpreg._rows import Rows, Table

Places = NDArray[np.intp]

_FOLDS = 5


def table_for(X: Any) -> Table:
    """X as a table, which has no columns if X is for the estimator alone."""
    if not issparse(X):
        try:
            return Table(X)
        except ValueError:
            if isinstance(X, np.ndarray) and X.dtype.kind == "c":
                raise
    return Table.opaque(X)


@dataclass(frozen=True)
class Wrapped:
    """An estimator, whose predictions are the model's column of predictions."""

    estimator: Any
    is_prefit: bool
    # The columns that it is not shown, such as the target.
    withheld: frozenset[str]
    # What its predictions are cut to, so that a transform can take them.
    limits: tuple[float, float] = (-np.inf, np.inf)
    # The columns that it takes, in its order, if they have names.
    columns: tuple[str, ...] = ()

    @classmethod
    def of(cls, estimator: Any, is_prefit: bool, table: Table, apart: set[str]) -> Self:
        """`apart` names the columns that are no features, unless a prefit one was fitted on them."""
        if not hasattr(estimator, "predict") or not (is_prefit or hasattr(estimator, "get_params")):
            raise TypeError(
                "estimator must be a scikit-learn regressor, or with prefit=True any object with "
                f"the method predict, but is {estimator!r:.100}"
            )
        if is_prefit and table.has_names:
            apart = apart - set(getattr(estimator, "feature_names_in_", ()))
        elif is_prefit and getattr(estimator, "n_features_in_", None) == len(table.names):
            apart = set()
        columns = [name for name in table.names if name not in apart and table.has_names]
        # A prefit one knows its own columns, unless it has changed their names.
        own = [*getattr(estimator, "feature_names_in_", ())] if is_prefit and columns else []
        is_known = own and all(name in table for name in own)
        return cls(
            estimator, is_prefit, frozenset(apart), columns=tuple(own if is_known else columns)
        )

    def shown(self, table: Table) -> Any:
        """X as the user gave it, less the withheld columns. Those with names come as they first did."""
        own = [at for at, name in enumerate(table.names) if name not in self.withheld]
        if self.columns and table.has_names:
            lacking = [name for name in self.columns if name not in table]
            # Only an estimator that picks its columns by name can do without some.
            if lacking and not _picks_columns(self.estimator):
                raise ValueError(f"X lacks the column {lacking[0]!r}, which the estimator takes")
            places = {name: at for at, name in enumerate(table.names)}
            own = [places[name] for name in self.columns if name in places]
        return table.part(own)

    def predict(self, table: Table) -> Floats:
        return _predict(self.estimator, self.shown(table), table.length, self.limits)

    def fit(
        self, table: Table, rows: Rows, target: str, options: dict[str, Any], model: _native.Model
    ) -> tuple[Self, Rows, Places]:
        """Fits a clone, on none of the rows or clusters that the new `model` will calibrate on.

        Returns it, the rows for the model to learn with their predictions, and their positions.
        """
        assert rows.targets is not None
        for position in np.flatnonzero(~np.isfinite(rows.targets))[:1]:
            raise ValueError(
                f"{place(int(position), target)}: the target is missing (NaN or None) or infinite, "
                "so the estimator cannot be fitted to it; leave such rows out"
            )
        has_gap = np.asarray(np.isnan(rows.features()).any(axis=1))
        is_learned = ~(has_gap & (options.get("missing") == "skip"))
        # The salt of a row is the sum of the bits of its values, in single precision.
        with np.errstate(over="ignore"):
            values = np.column_stack([rows.targets, rows.features()])[is_learned].astype(np.float32)
        salts = np.nan_to_num(values).view(np.uint32).sum(axis=1, dtype=np.uint64).tolist()
        names: Any = np.array(rows.roles.get("cluster", [None] * rows.length), dtype=object)[
            is_learned
        ]
        trains = np.zeros(rows.length, dtype=bool)
        trains[is_learned], shares_rows = model.reserve(names.tolist(), salts)
        # The estimator's rows, numbered by their clusters if they have any.
        met: dict[Any, int] = {}
        own = zip(np.flatnonzero(trains), names[trains[is_learned]], strict=True)
        units = [met.setdefault(name or at, len(met)) for at, name in own]
        if len(met) < 2 or trains[is_learned].all():
            raise ValueError(
                f"X has {rows.length} sample(s), whose rows or clusters are too few both to fit "
                "the estimator and to rank its errors"
            )
        (X,), y, predictions = indexable(self.shown(table)), rows.targets, np.zeros(rows.length)
        limits = self.limits
        if "transform" in options:
            limits = (
                y[trains].min(),
                y[trains].max() if options["transform"] == "logit" else np.inf,
            )

        def fitted(on: NDArray[np.bool_], to_predict: NDArray[np.bool_]) -> Any:
            estimator, at = clone(self.estimator), np.flatnonzero(to_predict)
            estimator.fit(_safe_indexing(X, np.flatnonzero(on)), y[on])
            predictions[at] = _predict(estimator, _safe_indexing(X, at), len(at), limits)
            return estimator

        whole = replace(self, estimator=fitted(trains, is_learned & ~trains), limits=limits)
        if shares_rows:
            # "auto" tunes on the estimator's rows, so it must see errors like those on new ones.
            folds = np.zeros(rows.length, dtype=np.intp)
            folds[trains] = np.array(units) % _FOLDS
            for fold in np.unique(folds[trains]):
                fitted(trains & (folds != fold), trains & (folds == fold))
        positions = np.flatnonzero(shares_rows | ~trains)
        rows = replace(rows, roles=rows.roles | {"prediction": predictions})
        return whole, rows.at(positions), positions


def renumbered(message: str, positions: Places | None) -> str:
    """A message about the rows at these positions, with the numbers that they have in X."""
    if positions is None:
        return message

    def number(found: re.Match[str]) -> str:
        at = int(positions[min(int(found[1]), len(positions)) - 1])
        return f"row {at + 1}" + (f" (position {at})" if found[2] else "")

    return re.sub(r"\brow (\d+)( \(position \d+\))?", number, message, count=1)


def are_same(one: Any, other: Any) -> bool:
    """Whether two estimators are alike. Those that cannot be pickled go by how they print."""
    if isinstance(one, tuple):
        return all(map(are_same, one, other))
    try:
        return one is other or bool(joblib.hash(one) == joblib.hash(other))
    except (PicklingError, AttributeError, TypeError):
        return repr(one) == repr(other)


def _picks_columns(estimator: Any) -> bool:
    return hasattr(estimator, "steps") or not hasattr(estimator, "n_features_in_")


def _predict(estimator: Any, X: Any, length: int, limits: tuple[float, float]) -> Floats:
    found = np.asarray(estimator.predict(X) if length else [], dtype=np.float64)
    if found.shape not in ((length,), (length, 1)):
        raise ValueError(
            f"the estimator must predict one number for each of {length} rows, but its "
            f"predictions have the shape {found.shape}"
        )
    # One that is not finite stays so, and is refused with its row.
    return np.where(np.isfinite(found), np.clip(found, *limits), found).reshape(-1)
