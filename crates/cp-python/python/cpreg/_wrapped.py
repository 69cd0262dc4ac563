"""The user's own estimator: what it is shown, and on which rows it is fitted."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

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

# From this many rows or clusters on, "auto" can spare most of them for the estimator.
_PLENTY = 20_000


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
        return cls(estimator, is_prefit, frozenset(apart))

    def shown(self, table: Table) -> Any:
        """X as the user gave it, less the withheld columns."""
        own = [at for at, name in enumerate(table.names) if name not in self.withheld]
        if len(own) == len(table.names):
            return table.source
        part = table.data[:, own]
        return part if isinstance(part, np.ndarray) else part.to_native()

    def predict(self, table: Table) -> Floats:
        return _predict(self.estimator, self.shown(table), table.length, self.limits)

    def fit(
        self, table: Table, rows: Rows, target: str, options: dict[str, Any]
    ) -> tuple[Self, Rows, Places]:
        """Fits a clone, on none of the rows that the model will rank.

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
        units = _units(rows, is_learned)
        count, seed = int(units.max(initial=-1)) + 1, options.get("seed", 0)
        shares_rows = options["model"] == "auto" and count < _PLENTY
        if shares_rows:
            lots = np.array(_native.tuning_rows(seed, count), dtype=bool)
        else:
            share = 0.6 if count < _PLENTY else 0.75
            lots = np.random.default_rng(seed).permutation(count) < share * count
        if lots.sum() < 2 or lots.all():
            raise ValueError(
                f"X has {rows.length} sample(s), in {count} rows or clusters, which is too few both "
                "to fit the estimator and to rank its errors"
            )
        trains = is_learned & lots[units]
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
            folds = (np.cumsum(lots) % _FOLDS)[units]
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


def _units(rows: Rows, is_learned: NDArray[np.bool_]) -> Places:
    """The number of each row, or of its cluster, in the order in which the model meets them."""
    names = rows.roles.get("cluster")
    if names is None:
        return np.cumsum(is_learned, dtype=np.intp) - 1
    met: dict[Any, int] = {}
    pairs = zip(names, is_learned, strict=True)
    return np.array([met.setdefault(it, len(met)) if ok else -1 for it, ok in pairs], dtype=np.intp)


def _predict(estimator: Any, X: Any, length: int, limits: tuple[float, float]) -> Floats:
    found = np.asarray(estimator.predict(X) if length else [], dtype=np.float64)
    if found.shape not in ((length,), (length, 1)):
        raise ValueError(
            f"the estimator must predict one number for each of {length} rows, but its "
            f"predictions have the shape {found.shape}"
        )
    # One that is not finite stays so, and is refused with its row.
    return np.where(np.isfinite(found), np.clip(found, *limits), found).reshape(-1)
