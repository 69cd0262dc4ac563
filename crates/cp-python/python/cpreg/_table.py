"""Arrays and data frames as rows for the extension."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.utils import check_array

from cpreg._cells import Kind
from cpreg._column import Column, Floats, as_array
from cpreg._notices import warn

# The columns that a keyword of the model can name, and an argument of a call can give instead.
ROLES = {"id": "ids", "weights": "weights", "group": "groups"}


@dataclass(frozen=True)
class Rows:
    """What src/rows.rs reads. NaN stands for a missing value."""

    length: int
    numbers: Floats
    texts: list[list[str] | None]
    targets: Floats | None = None
    weights: Floats | None = None
    ids: list[str | None] | None = None
    groups: list[str | None] | None = None


class Table:
    """A data frame or a two-dimensional array. Columns without names are x0, x1 and so on."""

    def __init__(self, X: Any) -> None:
        is_plain = type(X) is np.ndarray and X.ndim == 2 and X.size > 0 and X.dtype.kind in "fiu"
        found = X if is_plain else nw.from_native(X, pass_through=True)
        if isinstance(found, nw.LazyFrame):
            raise TypeError("X is lazy; collect it first, or use cpreg.dask for a Dask frame")
        is_frame = isinstance(found, nw.DataFrame)
        if not (is_plain or is_frame):
            found = check_array(
                X if issparse(X) else as_array(X),
                dtype=None,
                ensure_all_finite=False,
                ensure_min_samples=0,
                input_name="X",
            )
        self.data: nw.DataFrame[Any] | NDArray[Any] = found
        self.has_names = is_frame and any(isinstance(name, str) for name in found.columns)
        self.length, width = self.data.shape
        labels = found.columns if self.has_names else (f"x{at}" for at in range(width))
        self.rename([str(label) for label in labels])

    def rename(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._places = {name: at for at, name in enumerate(self.names)}

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __getitem__(self, name: str) -> Column:
        at, data = self._places[name], self.data
        return Column(name, data[:, at])

    def name_of(self, option: str, column: object) -> str:
        """The name of a column that an option gives by name or by position."""
        if isinstance(column, int | np.integer) and 0 <= column < len(self.names):
            return self.names[column]
        if isinstance(column, str) and column in self:
            return column
        raise ValueError(f"{option}: there is no column {column!r} among {self.names!r:.300}")

    def names_of(self, option: str, columns: Any) -> list[str]:
        if columns is None:
            return []
        return [self.name_of(option, it) for it in (columns if np.ndim(columns) else [columns])]

    def unused(self, name: str) -> str:
        """A name like this one that no column has."""
        return self.unused(name + "_") if name in self else name


@dataclass(frozen=True)
class Layout:
    """What a model does with each column."""

    target: str
    features: dict[str, Kind]
    # The names of the columns of an array, and whether they came from a frame.
    inputs: list[str]
    has_names: bool
    # The column of each role that the model has.
    roles: dict[str, str]
    keep: list[str] = field(default_factory=list)
    # If a frame must have just the features, in order, then what else it may have.
    extras: frozenset[str] | None = None

    @classmethod
    def of(
        cls, table: Table, y: Any, options: Mapping[str, Any], given: Mapping[str, Any]
    ) -> "Layout":
        """That of a new model. `given` has the arrays of the roles."""
        if isinstance(y, str):
            target = table.name_of("y", y)
        else:
            name = getattr(y, "name", None)
            target = table.unused(name if name and isinstance(name, str) else "y")
        roles = {}
        for role, argument in ROLES.items():
            column = options[role]
            if column is not None and (given.get(argument) is None or not isinstance(column, str)):
                roles[role] = table.name_of(role, column)
            elif given.get(argument) is not None:
                roles[role] = column or table.unused(role)
        chosen, ignore, keep, categorical = (
            table.names_of(option, options[option])
            for option in ("features", "ignore", "keep", "categorical")
        )
        apart = {target, *(roles[role] for role in ("id", "weights") if role in roles)}
        if wrong := apart.intersection(chosen):
            raise ValueError(f"features: {min(wrong)!r} is the target, the id or the weight")
        others = {*apart, *ignore, *keep}
        names = chosen or table.names
        names = [name for name in names if name not in (ignore if chosen else others)]
        return cls(
            target=target,
            features={it: "category" if it in categorical else _kind(table[it]) for it in names},
            inputs=[name for name in table.names if name != target or not table.has_names],
            has_names=table.has_names,
            roles=roles,
            keep=keep,
            extras=None if chosen else frozenset({*others, *roles.values()} - {*names}),
        )

    def is_bare(self, table: Table) -> bool:
        """Whether a frame has ids and no features, as one that brings late labels may."""
        return self.roles.get("id") in table and not any(name in table for name in self.features)

    def rows(self, table: Table, y: Any, given: Mapping[str, Any], needs_roles: bool) -> Rows:
        """The rows of a table whose columns have this layout's names."""
        beside: dict[str, Column] = {}
        is_bare = self.is_bare(table)
        for role, argument in ROLES.items():
            name, values = self.roles.get(role), given.get(argument)
            if name is None:
                if values is not None:
                    raise ValueError(f"{argument} is given, but the model was made without any")
            elif values is not None:
                beside[role] = Column.of(name, values, table.length)
            elif name in table:
                beside[role] = table[name]
            elif role != "id" and needs_roles and not is_bare:
                raise ValueError(f"the model needs the column {name!r}, or the argument {argument}")
            elif role == "weights":
                beside[role] = Column(name, np.ones(table.length))
        target: Column | None
        if isinstance(y, str):
            target = table[table.name_of("y", y)]
        else:
            target = None if y is None else Column.of(self.target, y, table.length)
        numbers, texts = self._features(table, is_bare)
        return Rows(
            table.length,
            numbers.reshape(-1),
            texts,
            targets=target.numbers() if target else None,
            weights=beside["weights"].numbers() if "weights" in beside else None,
            ids=beside["id"].texts() if "id" in beside else None,
            groups=beside["group"].texts() if "group" in beside else None,
        )

    def _features(self, table: Table, is_bare: bool) -> tuple[Floats, list[list[str] | None]]:
        data, shape = table.data, (table.length, len(self.features))
        texts: list[list[str] | None] = [None] * len(self.features)
        if is_bare:
            return np.full(shape, math.nan), texts
        if (
            isinstance(data, np.ndarray)
            and data.dtype.kind in "fiu"
            and table.names == list(self.features)
            and "category" not in self.features.values()
        ):
            return np.require(data, np.float64, ["C", "A"]), texts
        numbers = np.empty(shape)
        for at, (name, kind) in enumerate(self.features.items()):
            if name not in table:
                raise ValueError(f"X lacks the column {name!r}, which is a feature of the model")
            if kind == "category":
                texts[at], numbers[:, at] = table[name].coded()
            else:
                numbers[:, at] = table[name].days() if kind == "date" else table[name].numbers()
        return numbers, texts


def _kind(column: Column) -> Kind:
    kind = column.kind()
    if kind == "category" and column.values.dtype not in (nw.Categorical, nw.Enum):
        distinct = len(column.coded()[0])
        if distinct > max(20, len(column.values) / 2):
            warn(
                f"the column {column.name!r} has {distinct} different texts in "
                f"{len(column.values)} rows, and each becomes a category; convert it to numbers "
                "or dates, or name it in ignore, keep or categorical"
            )
    return kind
